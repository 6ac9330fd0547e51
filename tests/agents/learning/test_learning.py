import csv
import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import A2C, PPO
from stable_baselines3.common.vec_env import VecNormalize

from dronecell_agents import DroneCellVecEnv, ProbePolicy, UserSetPolicy, compare, make_agent, train
from dronecell_agents.learning.trained import SHIPPED
from dronecell_env import Scenario


def own_agent(settings):
    return SHIPPED / ("ppo-fleet.npz" if "n_drones" in settings else "ppo-uniform.npz")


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
        "stable_baselines3 is missing; install the extra 'train'. In a clone, run: pip install '.[train]'. "
        "Without one, run: pip install 'dronecell[train] @ git+URL', with the repository's address",
    ]


def test_a_misfit_names_its_cause_and_the_remedy():
    for settings, cause in [
        ({"action": "waypoint"}, "action='velocity' (here 'waypoint')"),
        ({"battery": 1e5}, "battery=None (here 100000.0)"),
        ({"n_drones": 2}, "n_drones=3 (here 2)"),
    ]:
        with pytest.raises(ValueError, match="dronecell train") as refusal:
            make_agent(
                own_agent(settings), gym.make("DroneCell-v0", environment="suburban", steps=9, **settings)
            )
        assert f"does not fit this scenario: it was trained with {cause}, so" in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "works"),
    [
        ({"n_users": 77}, True),
        ({"environment": "dense-urban"}, True),
        ({"altitude": (10, 120)}, True),
        ({"environment": "high-rise"}, False),
        ({"max_path_loss": 90}, False),
        ({"altitude": (10, 3000)}, False),
    ],
)
def test_the_warning_tells_a_hopeless_scenario_from_another_one(settings, works, caplog):
    final = compare({"ppo": own_agent(settings)}, episodes=5, **settings).agents["ppo"]["final"]
    assert final > 0.4 if works else final < 0.05
    assert (
        "cannot be expected to work" not in caplog.text
    ) == works and f"{next(iter(settings))}=" in caplog.text


@pytest.mark.slow
def test_training_learns_and_numpy_flies_as_torch_does(tmp_path):
    (kept,) = train(tmp_path, "DroneCellClustered-v0", timesteps=90_000).runs.values()
    rows = list(csv.DictReader((tmp_path / "progress.csv").read_text().splitlines()))
    assert kept["final"] == max(float(row["final"]) for row in rows) > 0.7
    assert rows[0]["timesteps"] == "0" and float(rows[0]["final"]) < kept["final"] - 0.1
    assert json.loads((tmp_path / "run.json").read_text())["versions"]["torch"] == torch.__version__
    assert Scenario.load(tmp_path / "scenario.toml") == Scenario(users="clustered")
    assert list((tmp_path / "tensorboard").iterdir()) and (tmp_path / "curve.png").exists()
    batch = gym.make_vec("DroneCellClustered-v0", 50)
    observations = batch.reset(seed=0)[0]
    actions = [make_agent(path, batch).predict(observations)[0] for path in (tmp_path, tmp_path / "model")]
    assert actions[0] == pytest.approx(actions[1], abs=1e-5)
    with pytest.raises(ValueError, match=r"observation='probes' \(here 'users'\)"):
        make_agent(tmp_path / "model.zip", gym.make("DroneCell-v0", observation="users"))


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_agent(tmp_path):
    killed, whole, size = tmp_path / "killed", tmp_path / "whole", {"timesteps": 40_000, "steps": 10}
    process = subprocess.Popen(
        [sys.executable, "-c", f"import dronecell_agents as a; a.train({str(killed)!r}, seed=4, **{size})"]
    )
    while len(list(killed.glob("checkpoints/step-*"))) < 2 and process.poll() is None:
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


@pytest.mark.slow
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
        {"algorithm": "td3", "timesteps": 5400, "action": "waypoint"},
        {"algorithm": "a2c", "mobility": "groups"},
        {"algorithm": "recurrent-ppo", "n_drones": 2},
        {"observation": "users", "n_drones": 2, "battery": 9000},
        {"observation": "map"},
        {"observation": "nearest", "action": "discrete"},
    ],
)
@pytest.mark.slow
def test_every_recipe_trains_resumes_and_flies(tmp_path, options):
    options = {"timesteps": 2000, "steps": 8, "n_users": 10} | options
    assert not train(tmp_path, **options).failures
    progress = tmp_path / "progress.csv"
    lines = progress.read_text().splitlines()
    progress.write_text("\n".join(lines[:-1]))
    assert len(train(tmp_path, resume=True).runs) == 1 and len(progress.read_text().splitlines()) == len(
        lines
    )
    assert kept_as_flown(tmp_path)


def kept_as_flown(folder):
    """Whether the saved model, flown one episode at a time, scores what the batch of its validation scored."""
    (kept,) = train(folder, resume=True).runs.values()
    env = gym.make("DroneCell-v0", scenario=folder / "scenario.toml")
    agent, total = make_agent(folder, env), 0
    episodes = int(kept["validation_episodes"])
    for seed in range(1 << 62, (1 << 62) + episodes):
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            observation, reward, terminated, truncated, _ = env.step(agent.predict(observation)[0])
            total, ended = total + reward, terminated or truncated
    return kept["return"] == pytest.approx(total / episodes)


def test_a_released_run_resumes_as_if_it_had_begun_today(tmp_path):
    old = shutil.copytree(Path(__file__).parents[2] / "released/run-1", tmp_path / "old")
    train(old, resume=True)
    train(tmp_path / "new", old / "scenario.toml", timesteps=16384)
    last = "checkpoints/step-000016384.zip"
    assert weights(old / last) == pytest.approx(weights(tmp_path / "new" / last), abs=2e-3)
    rows = list(csv.DictReader((old / "progress.csv").read_text().splitlines()))
    assert [(row["timesteps"], bool(row["return"])) for row in rows] == [("8192", False), ("16384", True)]


def test_training_waits_while_windows_holds_its_progress_file(tmp_path, monkeypatch):
    replace, refusals = Path.replace, []

    def held(path, target):
        if Path(target).name == "progress.csv" and Path(target).exists() and len(refusals) < 2:
            refusals.append(target)
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", held)
    assert len(train(tmp_path, timesteps=100, steps=2).runs) == 1 and len(refusals) == 2


@pytest.mark.parametrize("policy", [ProbePolicy, UserSetPolicy])
def test_the_policies_stay_on_their_device_and_refuse_what_they_cannot_use(policy):
    env = DroneCellVecEnv(n_envs=4, seed=0, observation="probes" if policy is ProbePolicy else "users")
    moved = PPO(policy, env, n_steps=16).policy.to("meta")
    observations = torch.empty(4, *env.observation_space.shape, device="meta")
    actions = [moved(observations, deterministic)[0] for deterministic in (False, True)]
    outputs = [*actions, *moved.evaluate_actions(observations, actions[0])[:2]]
    assert {output.device.type for output in outputs} == {"meta"}
    with pytest.raises(ValueError, match="use_sde=True cannot apply"):
        PPO(policy, env, use_sde=True)
    with pytest.raises(ValueError, match="norm_obs=False"):
        PPO(policy, VecNormalize(env), n_steps=16).learn(64)
    assert PPO(policy, VecNormalize(env, norm_obs=False), n_steps=16).learn(64).num_timesteps == 64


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


def test_an_agent_flies_without_the_code_that_it_was_trained_on(tmp_path, caplog):
    (tmp_path / "spot.py").write_text(
        "def one(rng, scenario):\n    return rng.random((40, 2))\n"
        "def loss(h, r):\n    return 40 + (h + r) / 10\n"
        "def stay(rng, users, scenario):\n    return users[None].repeat(scenario.steps, 0)\n"
    )
    (tmp_path / "own.toml").write_text(
        'steps = 2\nusers = "spot:one"\npath_loss = "spot:loss"\nmobility = "spot:stay"'
    )
    assert not train(tmp_path / "run", tmp_path / "own.toml", timesteps=100).failures
    files = [tmp_path / "run/agent.npz", tmp_path / "run/model.zip"]
    assert not compare(files, tmp_path / "own.toml", episodes=1).failures and not caplog.text
    (tmp_path / "spot.py").unlink()
    del sys.modules["spot"]
    assert not compare(files, episodes=1, steps=2, mobility="groups").failures
    assert "path_loss=loss (here None)" in caplog.text
