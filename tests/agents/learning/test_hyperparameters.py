import json
import math

import gymnasium as gym
import pytest
import torch
from stable_baselines3 import DQN, PPO, TD3

from dronecell_agents import compare, train

SMALL = {"n_envs": 2, "n_steps": 16, "batch_size": 32}


def halving(left):
    return 0.1 * left / 2


def checkpoints(folder, algorithm=PPO):
    return [algorithm.load(file) for file in sorted(folder.glob("checkpoints/*.zip"))]


def rates(folder):
    return [model.policy.optimizer.param_groups[0]["lr"] for model in checkpoints(folder)]


@pytest.mark.parametrize(
    ("given", "used"),
    [
        ({}, [3e-3, 2e-3, 1e-3]),
        ({"learning_rate": 1e-4}, [1e-4] * 3),
        ({"learning_rate": halving}, [0.05, 0.1 / 3, 0.05 / 3]),
    ],
)
def test_the_learning_rate_is_the_one_used_and_survives_a_resume(tmp_path, given, used):
    train(tmp_path, timesteps=96, steps=4, hyperparameters=SMALL | given)
    lines = (tmp_path / "progress.csv").read_text().splitlines()
    (tmp_path / "progress.csv").write_text("\n".join(lines[:-2]))
    with pytest.raises(ValueError, match=r"began with learning_rate=.*not 0.5"):
        train(tmp_path, resume=True, hyperparameters={"learning_rate": 0.5})
    train(tmp_path, resume=True, hyperparameters={"n_envs": 2})
    assert rates(tmp_path) == pytest.approx(used)


def test_a_network_of_ones_own_is_built(tmp_path, caplog):
    given = SMALL | {"policy_kwargs.net_arch": [7, 5], "policy_kwargs": {"activation_fn": torch.nn.ELU}}
    train(tmp_path, timesteps=32, steps=4, hyperparameters=given | {"gamma": 0.5})
    (model,) = checkpoints(tmp_path)
    first, activation, second, _ = model.policy.mlp_extractor.policy_net
    assert (first.out_features, second.out_features, type(activation)) == (7, 5, torch.nn.ELU)
    assert (model.gamma, model.n_envs, model.policy.log_std_init) == (0.5, 2, -0.5)
    assert "so MlpPolicy is trained" in caplog.text
    assert json.loads((tmp_path / "run.json").read_text())["recipe"]["hyperparameters"]["gamma"] == 0.5
    with pytest.raises(ValueError, match=r"began with policy_kwargs.net_arch=\[7, 5\]"):
        train(tmp_path, resume=True, hyperparameters={"policy_kwargs": {"net_arch": [7]}})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"learning_rate": lambda left: left}, "cannot be stored"),
        ({"learning_rate": -1}, "at least 0"),
        ({"normalize_advantage": "no"}, "true or false"),
        ({"policy": "ProbePolicy", "policy_kwargs": {"net_arch": [8]}}, "fixed network"),
        ({"policy": "MLP"}, "unknown policy"),
        ({"tau": 0.1}, "unknown hyperparameter 'tau'"),
        ({"n_envs": 0}, "n_envs must be at least 1"),
    ],
)
def test_bad_hyperparameters_are_refused_before_a_folder_is_made(tmp_path, given, message):
    with pytest.raises(ValueError, match=message):
        train(tmp_path / "run", hyperparameters=given)
    assert not (tmp_path / "run").exists()


def test_exploration_follows_its_hyperparameters(tmp_path):
    given = {"n_envs": 4, "exploration_fraction": 1, "exploration_initial_eps": 0.8}
    train(tmp_path / "dqn", algorithm="dqn", timesteps=64, steps=4, hyperparameters=given)
    explored = [model.exploration_rate for model in checkpoints(tmp_path / "dqn", DQN)]
    assert explored == pytest.approx([0.8, 0.6, 0.4, 0.2])
    train(tmp_path / "td3", algorithm="td3", timesteps=1, steps=4, hyperparameters={"action_noise": 0.07})
    assert "sigma=[0.07 0.07 0.07]" in repr(checkpoints(tmp_path / "td3", TD3)[0].action_noise)


class Homing(gym.Wrapper):
    """Pays for nearing the middle, which any algorithm that works learns in a few updates. A step earns up to 1."""

    def step(self, action):
        before = math.hypot(*self.unwrapped.state.drones[0, :2])
        observation, _, *rest, info = self.env.step(action)
        return observation, (before - math.hypot(*info["position"][:2])) / 200, *rest, info


@pytest.mark.parametrize("algorithm", ["a2c", "recurrent-ppo", "sac", "td3", "dqn"])
@pytest.mark.slow
def test_every_algorithm_learns(tmp_path, algorithm):
    def make():
        action = "discrete" if algorithm == "dqn" else "velocity"
        return Homing(gym.make("DroneCell-v0", steps=4, observation="nearest", n_nearest=1, action=action))

    given = {
        "n_envs": 8,
        "learning_rate": 0.01,
        "gamma": 0.1,
        "policy_kwargs": {"net_arch": [16]},
    }
    given |= (
        {"learning_starts": 100, "batch_size": 64} if algorithm in ("sac", "td3", "dqn") else {"n_steps": 4}
    )
    given |= {"policy_delay": 1, "action_noise": 1, "gradient_steps": 2} if algorithm == "td3" else {}
    given |= {"batch_size": 32} if algorithm == "recurrent-ppo" else {}
    assert not train(tmp_path, make, algorithm=algorithm, timesteps=800, hyperparameters=given).failures
    untrained = float((tmp_path / "progress.csv").read_text().splitlines()[1].split(",")[-1])
    assert untrained < 1 and compare(tmp_path, make, episodes=10).agents[str(tmp_path)]["return"] > 2


def test_a_resumed_run_fills_its_replay_buffer_before_it_learns_again(tmp_path):
    train(
        tmp_path, algorithm="td3", timesteps=64, steps=4, hyperparameters={"n_envs": 4, "learning_starts": 20}
    )
    lines = (tmp_path / "progress.csv").read_text().splitlines()
    (tmp_path / "progress.csv").write_text("\n".join(lines[:-2]))
    train(tmp_path, resume=True)
    _, second, third, fourth = (model.policy.parameters_to_vector() for model in checkpoints(tmp_path, TD3))
    assert (second == third).all() and (third != fourth).any()
