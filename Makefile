PYTHON ?= python3
BIN := .venv/bin
# Without a pin, pip may take a CUDA build of several gigabytes.
TORCH := torch==2.13.0

.PHONY: demo test lint

demo: .venv/.core
	$(BIN)/dronecell demo --force

# Compiling first keeps the test workers from each doing it.
test: .venv/.dev
	$(BIN)/dronecell run optimal --env DroneCellFleet-v0 --interference
	$(BIN)/pytest -n 2

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet '$(TORCH)'
	$(BIN)/pip install --quiet --editable '.[train,video,multi,cluster,dev]'
	touch $@
