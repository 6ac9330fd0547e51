"""Holds today's code to what recording.py recorded from each release."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import recording

from dronecell_agents import compare
from dronecell_env import Crowd

RELEASED = Path(__file__).parent / "released"


def recorded(name):
    files = sorted(RELEASED.glob(f"*/{name}.json"))
    assert files
    return [item for file in files for item in json.loads(file.read_text()).items()]


@pytest.mark.parametrize(
    "file", sorted(RELEASED.glob("*/whole-episodes.npz")), ids=lambda file: file.parent.name
)
def test_whole_episodes(file):
    with np.load(file) as stored:
        assert any(rows[-1, 1] for rows in stored.values()) and any(rows[-1, 2] for rows in stored.values())
        for case, rows in stored.items():
            now = recording.whole_episodes(json.loads(case))
            np.testing.assert_allclose(now[:, :-3], rows[:, :-3], rtol=1e-6, atol=1e-6, err_msg=case)
            np.testing.assert_allclose(now[:, -3:], rows[:, -3:], rtol=1e-6, atol=2e-5, err_msg=case)


def test_calls_keep_their_meaning():
    now = recording.interface()
    for name, before in recorded("interface"):
        assert all(parameter in now[name] for parameter in before), name
        by_place = [parameter for parameter in before if parameter[1].startswith("POSITIONAL")]
        assert now[name][: len(by_place)] == by_place, name
        added = [parameter for parameter in now[name] if parameter not in before]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_flags_keep_their_spellings_and_defaults():
    now = recording.flags()
    for command, flags in recorded("flags"):
        assert {flag: now[command].get(flag) for flag in flags} == flags


@pytest.mark.parametrize(("name", "keys"), recorded("json-keys"))
def test_json_keeps_its_keys(name, keys):
    assert set(keys) <= set(recording.json_keys(recording.COMMANDS[name]))


@pytest.mark.parametrize(("env_id", "flights"), recorded("flights"))
def test_agents_fly_as_they_did(env_id, flights):
    now = recording.flights({env_id: list(flights)})[env_id]
    assert now == {name: pytest.approx(flight, abs=1e-2) for name, flight in flights.items()}


def test_the_parts_of_a_stored_sweep_keep_their_keys(tmp_path):
    folder = shutil.copytree(RELEASED / "0.1.0/sweep", tmp_path / "sweep")
    stored = json.loads((folder / "results.json").read_text())["cases"]
    vary = {"users": ["clustered", Crowd([(0, 0), (900, 50)], [1, 2])], "battery": [None, 5e3]}
    again = compare(["optimal", "kmeans"], episodes=2, steps=4, vary=vary, out=folder).summaries
    # The parts with a battery are found too. They left its lost steps out, so they are kept aside and flown anew.
    assert len(list((folder / "replaced/1/parts").iterdir())) == 4
    for before, now in zip(stored[::2], again[::2], strict=True):
        for name, figures in before["agents"].items():  # equal times show that nothing was flown anew
            assert {key: now["agents"][name][key] for key in figures} == figures
