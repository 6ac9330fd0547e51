import json
import logging
import subprocess
import sys
import time

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO

from dronecell_agents import DroneCellVecEnv, ProbePolicy, UserSetPolicy, compare, make_agent, train
from dronecell_env import Scenario


def weights(path):
    return PPO.load(path).policy.parameters_to_vector()


@pytest.mark.parametrize(
    ("env_id", "least"),
    [
        ("DroneCell-v0", 0.9),
        ("DroneCellClustered-v0", 0.96),
        ("DroneCellMoving-v0", 0.88),
        ("DroneCellFleet-v0", 0.92),
    ],
)
def test_the_shipped_agents_fly_well(env_id, least, caplog):
    assert compare(["ppo"], env_id, episodes=50, seed=99).agents["ppo"]["final"] > least
    assert not caplog.records


def test_the_shipped_agent_needs_no_torch_and_only_the_observation(python):
    done = python("""
import sys
sys.modules["torch"] = sys.modules["stable_baselines3"] = None
import gymnasium as gym, dronecell_env, dronecell_agents
observation = gym.make("DroneCell-v0").reset(seed=0)[0]
print(dronecell_agents.make_agent("ppo", gym.make("DroneCell-v0")).predict(observation)[0][2] > 0.5)
try:
    dronecell_agents.train("run")
except ImportError as error:
    print(error)
""")
    assert done.stdout.splitlines() == [
        "True",
        "stable_baselines3 is missing; in the dronecell checkout, run: pip install '.[train]'",
    ]


def test_an_agent_says_how_a_scenario_differs(caplog):
    with pytest.raises(ValueError, match=r"does not fit.*action='velocity' \(here 'waypoint'\)"):
        make_agent("ppo", gym.make("DroneCell-v0", action="waypoint"))
    with pytest.raises(ValueError, match=r"n_drones=3 \(here 2\)"):
        make_agent("ppo", gym.make("DroneCellFleet-v0", n_drones=2))
    with caplog.at_level(logging.WARNING):
        make_agent("ppo", gym.make("DroneCell-v0", n_users=77))
    assert "n_users=40 (here 77)" in caplog.text


def test_training_learns_and_numpy_flies_as_torch_does(tmp_path):
    (kept,) = train(tmp_path, "DroneCellClustered-v0", timesteps=90_000).runs.values()
    assert kept["final"] > 0.7
    assert json.loads((tmp_path / "run.json").read_text())["versions"]["torch"] == torch.__version__
    assert Scenario.load(tmp_path / "scenario.toml") == Scenario(users="clustered")
    assert list((tmp_path / "tensorboard").iterdir()) and (tmp_path / "curve.png").exists()
    batch = gym.make_vec("DroneCellClustered-v0", 50)
    observations = batch.reset(seed=0)[0]
    actions = [make_agent(path, batch).predict(observations)[0] for path in (tmp_path, tmp_path / "model")]
    assert actions[0] == pytest.approx(actions[1], abs=1e-5)
    with pytest.raises(ValueError, match=r"observation='probes' \(here 'users'\)"):
        make_agent(tmp_path / "model.zip", gym.make("DroneCell-v0", observation="users"))


def test_a_killed_run_resumes_to_the_same_agent(tmp_path):
    killed, whole, size = tmp_path / "killed", tmp_path / "whole", {"timesteps": 40_000, "steps": 10}
    process = subprocess.Popen(
        [sys.executable, "-c", f"import dronecell_agents as a; a.train({str(killed)!r}, seed=4, **{size})"]
    )
    while not (killed / "progress.csv").exists() and process.poll() is None:
        time.sleep(0.02)
    process.kill()
    process.wait()
    last = "checkpoints/step-000040960.zip"
    assert not (killed / last).exists()
    with pytest.raises(FileExistsError, match="--resume"):
        train(killed)
    with pytest.raises(ValueError, match="began with steps=10"):
        train(killed, resume=True, steps=11)
    train(killed, resume=True), train(whole, seed=4, **size)
    assert np.array_equal(weights(killed / last), weights(whole / last))
    written = (killed / last).stat().st_mtime_ns
    assert len(train(killed, resume=True).runs) == 1 and (killed / last).stat().st_mtime_ns == written


def test_a_sweep_on_processes_equals_one_run_here(tmp_path):
    sweep = train(tmp_path / "sweep", seed=[0, 1], vary={"n_users": [9]}, jobs=2, timesteps=8000, steps=10)
    assert [folder.name for folder in sweep.runs] == ["n_users=9_seed=0", "n_users=9_seed=1"]
    train(tmp_path / "one", seed=1, n_users=9, timesteps=8000, steps=10)
    other, same = (weights(folder / "model.zip") for folder in sweep.runs)
    again = {"resume": True, "seed": 1, "vary": {"n_users": [9]}}
    assert list(train(tmp_path / "sweep", **again).runs) == list(sweep.runs)[1:]
    with pytest.raises(ValueError, match="no run with seed 2"):
        train(tmp_path / "sweep", resume=True, seed=2)
    assert np.array_equal(same, weights(tmp_path / "one/model.zip")) and not np.array_equal(same, other)


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "sac", "timesteps": 5400},
        {"algorithm": "dqn", "timesteps": 5400, "n_drones": 2},
        {"observation": "users", "n_drones": 2, "battery": 9000},
        {"observation": "map"},
        {"observation": "nearest", "action": "discrete"},
    ],
)
def test_every_recipe_trains_resumes_and_flies(tmp_path, options):
    options = {"timesteps": 2000, "steps": 8, "n_users": 10} | options
    assert not train(tmp_path, **options).failures
    progress = tmp_path / "progress.csv"
    lines = progress.read_text().splitlines()
    progress.write_text("\n".join(lines[:-1]))
    assert len(train(tmp_path, resume=True).runs) == 1 and len(progress.read_text().splitlines()) == len(
        lines
    )
    assert (
        0 <= compare([tmp_path], tmp_path / "scenario.toml", episodes=2).agents[str(tmp_path)]["episode"] <= 1
    )


def test_any_sb3_model_flies_by_its_path(tmp_path):
    env = gym.make("DroneCellFleet-v0")
    model = A2C("MlpPolicy", env)
    model.save(tmp_path / "joint")
    observation = env.reset(seed=0)[0]
    assert np.array_equal(
        make_agent(tmp_path / "joint", env).predict(observation)[0],
        model.predict(observation, deterministic=True)[0],
    )
    with pytest.raises(ValueError, match=r"does not fit.*\(423,\).*\(135,\)"):
        make_agent(tmp_path / "joint.zip", gym.make("DroneCell-v0"))
    for name in ("junk.zip", "junk.npz"):
        (tmp_path / name).write_text("junk")
        with pytest.raises(ValueError, match=name):
            make_agent(tmp_path / name, env)


def test_the_set_policy_ignores_the_users_order():
    env = DroneCellVecEnv(n_envs=20, seed=0, observation="users")
    policy, observations = PPO(UserSetPolicy, env, seed=0).policy, env.reset()
    shuffled = observations.copy()
    shuffled[:, 5:] = (
        observations[:, 5:].reshape(20, 3, 40)[:, :, np.random.default_rng(0).permutation(40)].reshape(20, -1)
    )
    (actions, values), (same_actions, same_values) = (
        policy(torch.tensor(x), deterministic=True)[:2] for x in (observations, shuffled)
    )
    assert torch.allclose(actions, same_actions, atol=1e-4) and torch.allclose(values, same_values, atol=1e-4)
    assert actions.std(0)[0] > 0.05


def test_the_pointers_density_matches_torchs_mixture():
    env = DroneCellVecEnv(n_envs=20, seed=0)
    policy = PPO(ProbePolicy, env, seed=0, policy_kwargs={"log_std_init": -1}).policy
    ours = policy.get_distribution(torch.tensor(env.reset()))
    logits, east, north, up = ours.choices
    means = torch.stack([east, north, up[:, None].expand_as(east)], dim=2)
    kinds = torch.distributions
    theirs = kinds.MixtureSameFamily(
        kinds.Categorical(logits=logits), kinds.Independent(kinds.Normal(means, ours.log_std.exp()), 1)
    )
    draws = torch.stack([ours.get_actions() for _ in range(2000)])
    assert torch.allclose(ours.log_prob(draws[0]), theirs.log_prob(draws[0]), atol=1e-4)
    assert torch.allclose(draws.mean(0), theirs.mean, atol=0.07) and torch.allclose(
        draws.std(0), theirs.stddev, atol=0.05
    )


@pytest.mark.parametrize("file", ["agent.npz", "model.zip"])
def test_an_agent_flies_without_the_layout_it_was_trained_on(tmp_path, file):
    (tmp_path / "spot.py").write_text("def one(rng, scenario):\n    return rng.random((40, 2))\n")
    (tmp_path / "own.toml").write_text('steps = 2\n[users]\nfunction = "spot:one"\n')
    assert not train(tmp_path / "run", tmp_path / "own.toml", timesteps=100).failures
    (tmp_path / "spot.py").unlink()
    del sys.modules["spot"]
    assert not compare([tmp_path / "run" / file], episodes=1, steps=2).failures
