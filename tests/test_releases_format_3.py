"""Files of format 3 and a radio map of format 1, as release 0.3.0 wrote them."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from fading_and_failure import Fading
from parts import small_map
from worst_rate import WorstRate

from dronecell_agents import compare, make_agent, train
from dronecell_env import Scenario

RELEASED = Path(__file__).parent / "released/0.3.0"
EXPERIMENTS = RELEASED.with_name("0.3.0-experiments")
SCENARIOS = {
    "offload": Scenario.of("DroneCellOffload-v0", max_path_loss=(94, 100), user_height=1.5),
    "swarm": Scenario.of("DroneCellSwarm-v0"),
    "parts": Scenario(objective=WorstRate(), processes=[Fading(sigma=3.0)], max_path_loss=125),
    "map": Scenario(path_loss=small_map()),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens_whole(name):
    assert Scenario.load(RELEASED / f"scenario-{name}.toml") == SCENARIOS[name]


@pytest.mark.parametrize("file", ["run/agent.npz", "run/checkpoints/step-000000128.zip"])
def test_an_agent_that_was_trained_on_a_draw(file, caplog):
    env = gym.make_vec("DroneCell-v0", 4, environment="suburban")
    actions = make_agent(EXPERIMENTS / file, env).predict(env.reset(seed=0)[0])[0]
    assert actions == pytest.approx(
        np.array(json.loads((EXPERIMENTS / "actions.json").read_text())), abs=1e-5
    )
    assert not caplog.records


def test_a_run_with_a_draw_resumes(tmp_path):
    folder = shutil.copytree(EXPERIMENTS / "run", tmp_path / "run")
    assert train(folder, resume=True).runs[folder]["trained_timesteps"] == 256


def test_a_comparison_is_read_and_not_flown_again(tmp_path):
    folder = shutil.copytree(EXPERIMENTS / "comparison", tmp_path / "comparison")
    stored = json.loads((folder / "results.json").read_text())
    again = compare(list(stored["agents"]), "DroneCellOffload-v0", episodes=2, steps=4, out=folder)
    assert again.reused == 2 and again.summaries[0]["gap"] == stored["gap"]
    for name, figures in stored["agents"].items():
        assert {key: again.agents[name][key] for key in figures} == figures
