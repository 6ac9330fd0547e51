"""Training and flying agents that decide more than motion."""

import numpy as np
import pytest
from beamwidth import Beamwidth

from dronecell_agents import compare, make_agent, train
from dronecell_env import DroneCellEnv, Objective, Scenario

SMALL = Scenario(n_users=6, steps=8)


class SavePower(Objective):
    def value(self, links, state):
        return 1 - state.controls["power"].mean(axis=-1)


@pytest.mark.slow
def test_a_pointer_policy_learns_the_setting_that_pays(tmp_path):
    scenario = SMALL.replace(objective=SavePower(), controls=["power"], observation="users")
    train(tmp_path, scenario, timesteps=12_000, hyperparameters={"n_envs": 32, "batch_size": 256})
    metrics = {"power": lambda links, state: state.controls["power"][0]}
    figures = compare({"ours": tmp_path}, scenario, episodes=2, metrics=metrics).agents["ours"]
    assert figures["metrics"]["power"]["mean"] < 0.2  # it starts at 0.5


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"controls": [Beamwidth()], "observation": "layers"}, {}),
        ({"controls": ["power", "schedule"], "access": "tdma", "objective": "sum-rate", "n_drones": 2}, {}),
        ({"controls": ["power"], "action": "discrete"}, {}),
        ({"controls": ["power"]}, {"draw": {"max_path_loss": (95, 100)}}),
    ],
)
def test_a_run_flies_with_its_controls_and_not_without(settings, options, tmp_path):
    scenario = SMALL.replace(**settings)
    train(tmp_path, scenario, timesteps=300, hyperparameters={"n_envs": 4, "batch_size": 64}, **options)
    env = DroneCellEnv(scenario)
    assert env.action_space.contains(make_agent(tmp_path, env).predict(env.reset(seed=0)[0])[0])
    with pytest.raises(ValueError, match="trained with controls="):
        make_agent(tmp_path, DroneCellEnv(scenario.replace(controls=())))


def test_a_shipped_agent_flies_with_the_defaults():
    env = DroneCellEnv(controls=["power"])
    action = make_agent("ppo", env).predict(env.reset(seed=0)[0])[0]
    assert action[3] == 1 and np.any(action[:3])
