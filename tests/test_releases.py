"""What was released must keep working. The files in released/ are never rewritten, only added to."""

import inspect
import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import dronecell_agents
import dronecell_env
from dronecell_agents import compare, make_agent, train
from dronecell_env import Clustered, Crowd, RotaryWing, Scenario, Trace

RELEASED = Path(__file__).parent / "released"
IDS = ("DroneCell-v0", "DroneCellClustered-v0", "DroneCellMoving-v0", "DroneCellFleet-v0")
VARIANTS = {
    "defaults": {},
    "users": {"observation": "users", "action": "waypoint", "mobility": "gauss-markov", "n_users": 9},
    "nearest": {"observation": "nearest", "battery": 2e4, "energy_weight": 0.1, "interference": True},
    "map": {"observation": "map", "action": "discrete", "mobility": "random-waypoint"},
}


def record(env_id, variant):
    """Two short episodes from each of two seeds, flown with fixed actions."""
    env, rows = gym.make(env_id, steps=4, **VARIANTS[variant]), []
    for seed in (0, None, 12345, None):
        rows.append(env.reset(seed=seed)[0].ravel())
        for step in range(4):
            wave = np.sin(1.0 + step + 2 * np.arange(np.prod(env.action_space.shape, dtype=int)))
            action = (13 + 13 * wave).astype(int) if variant == "map" else wave
            observation, *outcome, info = env.step(action.reshape(env.action_space.shape))
            rows.append(
                [*outcome, info["covered"], info["coverage"], info["energy"], *info["position"].ravel()]
            )
        rows.append(observation.ravel())
    return np.concatenate(rows).astype(np.float32)


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("env_id", IDS)
def test_an_id_and_a_seed_give_the_same_episode(env_id, variant):
    with np.load(RELEASED / "episodes.npz") as stored:
        np.testing.assert_allclose(
            record(env_id, variant), stored[f"{env_id} {variant}"], rtol=1e-6, atol=1e-6
        )


SCENARIOS = {
    "defaults": {},
    "fleet": {
        "users": Clustered(3, 80),
        "environment": (9, 0.2, 1, 21),
        "n_drones": 2,
        "battery": 1e5,
        "power": RotaryWing(weight=25),
    },
    "crowd": {"users": Crowd([(0, 1), (200, 300.5)], [1, 2], "EPSG:32755")},
    "trace": {"users": Trace([0, 20, 5], ["a", "a", "b"], [(0, 0), (1, 1), (2, 2)])},
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_scenario_format_1(name):
    assert Scenario.load(RELEASED / f"scenario-1-{name}.toml") == Scenario(**SCENARIOS[name])


@pytest.mark.parametrize(
    "file", ["run-1/agent.npz", "run-1/checkpoints/step-000008192.zip", "set-policy-1.zip"]
)
def test_agent_format_1(file):
    env = gym.make_vec("DroneCell-v0", 4, steps=5, observation="users" if "set" in file else "probes")
    actions = make_agent(RELEASED / file, env).predict(env.reset(seed=0)[0])[0]
    assert actions == pytest.approx(
        np.array(json.loads((RELEASED / "actions.json").read_text())[file]), abs=1e-5
    )


def test_run_format_1_resumes(tmp_path):
    folder = shutil.copytree(RELEASED / "run-1", tmp_path / "run")
    assert not train(folder, resume=True).failures
    assert (folder / "checkpoints/step-000016384.zip").exists()


def test_comparison_format_1(tmp_path):
    folder = shutil.copytree(RELEASED / "comparison-1", tmp_path / "comparison")
    stored = json.loads((folder / "results.json").read_text())["agents"]
    # Equal times show that the stored parts were read, not flown again.
    again = compare(["optimal", "pso"], episodes=3, steps=8, out=folder).agents
    for name, figures in stored.items():
        assert {key: again[name][key] for key in figures} == figures
    fresh = compare(["optimal", "pso"], episodes=3, steps=8).agents
    assert [fresh[name]["episode"] for name in stored] == pytest.approx(
        [stored[name]["episode"] for name in stored]
    )


def public_interface():
    names = {dronecell_env: [], dronecell_agents: ["DroneCellVecEnv"]}
    return {
        f"{module.__name__}.{name}": list(inspect.signature(getattr(module, name)).parameters)
        for module, more in names.items()
        for name in [*module.__all__, *more]
    }


def test_public_names_keep_their_arguments():
    now = public_interface()
    for name, parameters in json.loads((RELEASED / "interface.json").read_text()).items():
        assert [parameter for parameter in now[name] if parameter in parameters] == parameters
