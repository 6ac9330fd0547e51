"""A comparison's stored parts and bounds after an edit to what they rest on."""

import json
import sys
from pathlib import Path

import pytest

from dronecell_agents import compare

CHANNEL = """
import numpy as np
from pathlib import Path
{statement}

def path_loss(h, r):
    return OFFSET + float(Path("offset.txt").read_text()) + 20 * np.log10(np.hypot(h, r))
"""
AGENT = """
class Mine:
    def __init__(self, env):
        self.env = env

    def predict(self, observation):
        from .inner.numbers import CLIMB

        return [0, 0, CLIMB if self.env.unwrapped.state.seed else 0], None
"""
OPTIONS = {"episodes": 2, "steps": 3, "path_loss": "studied.channel:path_loss", "flight_bound": True}


def restart():
    for name in [name for name in sys.modules if name.startswith("studied")]:
        del sys.modules[name]


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    Path("studied/inner").mkdir(parents=True)
    Path("studied/__init__.py").touch()
    Path("studied/channel.py").write_text(CHANNEL.format(statement="from studied_between import OFFSET"))
    Path("studied_between.py").write_text("from studied.inner.numbers import OFFSET")
    Path("studied/agent.py").write_text(AGENT)
    Path("offset.txt").write_text("0")
    set_numbers()
    yield
    restart()


def set_numbers(offset=50, climb=0):
    Path("studied/inner/numbers.py").write_text(f"OFFSET, CLIMB = {offset}, {climb}")


@pytest.mark.parametrize("between", [None, {"flight_bound": False}, {"flight_bound": False, "force": True}])
@pytest.mark.parametrize(
    "edit", [lambda: set_numbers(offset=40), lambda: Path("offset.txt").write_text("-10")]
)
@pytest.mark.slow
def test_flight_bounds_follow_an_edited_module_or_data_file(edit, between):
    before = compare("optimal", out="out", **OPTIONS)
    edit()
    restart()
    if between:
        compare("optimal", out="out", **OPTIONS | between)
    after, fresh = compare("optimal", out="out", **OPTIONS), compare("optimal", **OPTIONS)
    assert after.flight_bounds == fresh.flight_bounds != before.flight_bounds
    assert after.agents["optimal"]["flight"] == fresh.agents["optimal"]["flight"] <= 1


def test_bounds_that_were_stored_without_flights_are_checked_too():
    before = compare("hover", out="out", **OPTIONS)
    for part in json.loads(Path("out/parts/index.json").read_text())["parts"]:
        Path(f"out/parts/{part}.json").unlink()
    Path("offset.txt").write_text("10")
    after = compare("hover", out="out", **OPTIONS)
    assert after.flight_bounds == compare("hover", **OPTIONS).flight_bounds != before.flight_bounds


def test_a_beaten_flight_bound_is_an_error():
    compare("optimal", out="out", **OPTIONS)
    (file,) = Path("out/parts").glob("flight-*.json")
    stored = json.loads(file.read_text())
    stored["bounds"][1] = 0.5
    file.write_text(json.dumps(stored))
    with pytest.raises(ValueError, match=r"in episode 1, more than the bound of 0\.5"):
        compare("optimal", out="out", **OPTIONS)


def distances():
    result = compare(["studied.agent:Mine", "hover"], out="out", episodes=2, steps=2)
    return result.reused, [episode.distance for episode in result.flown[0]["studied.agent:Mine"]]


def test_an_edit_that_spares_the_first_episode_is_noticed():
    assert distances() == (0, [0, 0])
    Path("studied/unused.py").write_text("x = 1")
    assert distances() == (2, [0, 0])
    set_numbers(climb=1)
    restart()
    assert distances() == (1, [0, 100]) and Path("out/replaced/1/results.json").exists()


def test_what_old_code_flew_never_counts_as_the_edited_codes(caplog):
    distances()
    set_numbers(climb=1)
    assert distances() == (1, [0, 0]) and "numbers.py was edited, and its old code" in caplog.text
    restart()
    assert distances() == (1, [0, 100])


def test_parts_that_record_no_imports_are_reused_only_if_they_have_none():
    distances()
    for file in Path("out/parts").iterdir():
        stored = json.loads(file.read_text())
        stored.pop("imports", None)
        file.write_text(json.dumps(stored))
    assert distances() == (1, [0, 0]) and len(list(Path("out/replaced/1/parts").iterdir())) == 1
