PYTHON ?= python3
BIN := .venv/bin
# A torch that is in .venv already is kept. To choose one: make test TORCH=torch==2.9.1
TORCH ?= torch>=2.3

.PHONY: demo test test-slow lint docs

demo: .venv/.core
	$(BIN)/dronecell demo --force

# Compiling first keeps the test workers from each doing it.
test: .venv/.dev
	$(BIN)/dronecell compare optimal ppo --env DroneCellMoving-v0 --episodes 2 >/dev/null
	$(BIN)/pytest -n 2 -m 'not slow'

test-slow: .venv/.slow
	$(BIN)/pytest -n 2 -m slow

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/.slow
	$(BIN)/mkdocs build --strict

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.core: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --editable .
	touch $@

.venv/.dev: pyproject.toml | $(BIN)/python
	@echo "The tests need torch. On Linux, pip's usual build has CUDA, and is a download of about 3 GB."
	@echo "To avoid that, press Ctrl-C, install a CPU build of torch into .venv, and run make again."
	$(BIN)/pip install '$(TORCH)'
	$(BIN)/pip install --editable '.[train,video,multi,cluster,files,dev]'
	touch $@

.venv/.slow: .venv/.dev
	$(BIN)/pip install --editable '.[examples,docs]'
	touch $@
