"""Scenarios and a comparison of format 4, and an agent of format 3, as release 0.4.0 wrote them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from recording_missions import COMPARED, SCENARIOS, first_actions

from dronecell_agents import compare
from dronecell_env import Scenario

RELEASED = Path(__file__).parent / "released/0.4.0"


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens_whole(name):
    assert Scenario.load(RELEASED / f"scenario-{name}.toml") == SCENARIOS[name]


@pytest.mark.parametrize("file", ["agent.npz", "model.zip"])
def test_a_mission_agent_acts_as_it_did(file):
    recorded = json.loads((RELEASED / "actions.json").read_text())["first"]
    assert first_actions(RELEASED / "run" / file) == pytest.approx(np.array(recorded), abs=1e-3)


def test_a_comparison_is_read_and_not_flown_again(tmp_path):
    folder = shutil.copytree(RELEASED / "comparison", tmp_path / "comparison")
    stored = json.loads((folder / "results.json").read_text())
    again = compare(list(stored["agents"]), out=folder, **COMPARED)
    assert again.reused == 2 and again.summaries[0]["gap"] == stored["gap"]
    for name, figures in stored["agents"].items():
        assert {key: again.agents[name][key] for key in figures} == figures
