"""Files of format 2, as release 0.2.0 wrote them."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from dronecell_agents import compare, make_agent, train
from dronecell_env import Buildings, PowerLaw, Scenario, Shadowed, Zones

RELEASED = Path(__file__).parent / "released/0.2.0"
SQUARE = np.array([(0, 0), (40, 0), (40, 30), (0, 30)])
SCENARIOS = {
    "rate": {"objective": "sum-rate", "path_loss": PowerLaw(), "observation": "layers"},
    "search": {"sensing": 100, "memory": False, "capacity": 9, "path_loss": Shadowed()},
    "grid": {"buildings": "grid", "altitude": (100, 1000), "objective": "fair"},
    "city": {"buildings": Buildings([SQUARE], heights=[60]), "no_fly": Zones([SQUARE + 300])},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario(name):
    assert Scenario.load(RELEASED / f"scenario-{name}.toml") == Scenario(**SCENARIOS[name])


@pytest.mark.parametrize("file", ["run/agent.npz", "run/checkpoints/step-000000256.zip"])
def test_agent(file):
    env = gym.make_vec("DroneCellSearch-v0", 4, steps=4)
    actions = make_agent(RELEASED / file, env).predict(env.reset(seed=0)[0])[0]
    assert actions == pytest.approx(np.array(json.loads((RELEASED / "actions.json").read_text())), abs=1e-5)


def test_a_run_resumes(tmp_path):
    folder = shutil.copytree(RELEASED / "run", tmp_path / "run")
    assert not train(folder, resume=True).failures
    assert (folder / "checkpoints/step-000000512.zip").exists()


def test_a_comparison_is_read_and_not_flown_again(tmp_path):
    folder = shutil.copytree(RELEASED / "comparison", tmp_path / "comparison")
    stored = json.loads((folder / "results.json").read_text())["agents"]
    again = compare(list(stored), "DroneCellForecast-v0", episodes=2, steps=4, flight_bound=True, out=folder)
    assert again.reused == 2
    for name, figures in stored.items():
        assert {key: again.agents[name][key] for key in figures} == figures
