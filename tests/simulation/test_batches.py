import copy
import pickle
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from helpers import diagonal
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecVideoRecorder

import dronecell_env
from dronecell_agents import DroneCellVecEnv
from dronecell_env.envs.single import DroneCellEnv

# The battery ends episodes at different steps.
CASES = [
    ("DroneCell-v0", {"steps": 6, "battery": 8000}),
    ("DroneCellMoving-v0", {"steps": 6, "battery": 8000, "observation": "map", "action": "discrete"}),
    ("DroneCellFleet-v0", {"steps": 4, "observation": "nearest", "action": "waypoint"}),
    ("DroneCell-v0", {"steps": 4, "observation": "users", "users": diagonal, "mobility": "random-waypoint"}),
]


def same(ours, theirs):
    """Equal values, whatever the containers' number types."""
    if isinstance(theirs, dict):
        return ours.keys() == theirs.keys() and all(same(ours[key], theirs[key]) for key in theirs)
    if isinstance(theirs, tuple | list) or getattr(theirs, "dtype", None) == np.dtype(object):
        return len(ours) == len(theirs) and all(map(same, ours, theirs))
    return np.array_equal(ours, theirs)


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize(("env_id", "settings"), CASES)
def test_a_batch_is_its_single_environments(env_id, settings, mode):
    native = gym.make_vec(env_id, 5, autoreset_mode=mode, **settings)
    singles = gym.make_vec(env_id, 5, "sync", {"autoreset_mode": mode}, **settings)
    assert (native.observation_space, native.action_space) == (
        singles.observation_space,
        singles.action_space,
    )
    assert same(native.reset(seed=3), singles.reset(seed=3))
    native.action_space.seed(0)
    history = []
    for _ in range(25):
        actions = native.action_space.sample()
        ours, theirs = native.step(actions), singles.step(actions)
        assert same(ours, theirs)
        history.append((ours, theirs))
        if mode == AutoresetMode.DISABLED and (ended := ours[2] | ours[3]).any():
            assert same(*(env.reset(options={"reset_mask": ended}) for env in (native, singles)))
    assert all(same(*pair) for pair in history)


@pytest.mark.parametrize("observation", ["probes", "users", "map"])
def test_threads_change_nothing(observation):
    def run(threads):
        env = gym.make_vec("DroneCellMoving-v0", 1501, threads=threads, observation=observation, steps=3)
        assert env.simulation.threads == threads
        env.action_space.seed(0)
        steps = [env.reset(seed=0), env.step(env.action_space.sample())]
        env = pickle.loads(pickle.dumps(env))
        return steps + [env.step(env.action_space.sample()) for _ in range(6)]

    alone = run(1)
    assert all(data_equivalence(run(threads), alone, exact=True) for threads in (2, 4))


@pytest.mark.parametrize(("env_id", "settings"), CASES)
def test_the_sb3_batch_is_sb3s_own(env_id, settings):
    native = DroneCellVecEnv(env_id, 4, seed=3, **settings)
    theirs = make_vec_env(lambda: DroneCellEnv(env_id, **settings), 4, seed=3)
    assert same(native.reset(), theirs.reset())
    for _ in range(20):
        actions = np.array([native.action_space.sample() for _ in range(4)])
        steps = native.step(actions), copy.deepcopy(theirs.step(actions))
        for info in (*steps[0][3], *steps[1][3]):
            info.get("episode", {}).pop("t", None)
        assert same(*steps)
        assert same(native.reset_infos, theirs.reset_infos)


def test_each_drone_as_a_row():
    rows, fleet = (
        DroneCellVecEnv("DroneCellFleet-v0", 2, seed=0, per_drone=True),
        dronecell_env.parallel_env(reward="marginal"),
    )
    rows.reset(), fleet.reset(seed=1)
    for _ in range(8):
        observations, rewards, _, _ = rows.step(np.tile([0.1, 0.2, 1], (6, 1)))
        theirs = fleet.step(dict.fromkeys(fleet.agents, (0.1, 0.2, 1)))
    assert np.array_equal(observations[3:], list(theirs[0].values()))
    assert rewards[3:] == pytest.approx(list(theirs[1].values())) and rewards.any()


def test_the_sb3_batch_records_video(tmp_path):
    env = VecVideoRecorder(
        DroneCellVecEnv(n_envs=2, render_mode="rgb_array"), str(tmp_path), lambda step: step == 0, 2
    )
    env.reset()
    assert env.render().shape == (1200, 960, 3)
    for _ in range(3):
        env.step(np.zeros((2, 3)))
    env.close()
    assert [path.stat().st_size > 1000 for path in tmp_path.glob("*.mp4")] == [True]


def test_forking_after_threads_have_run(python):
    done = python("""
import gymnasium as gym, numpy as np, dronecell_env
from stable_baselines3.common.vec_env import SubprocVecEnv

def threaded():
    batch = gym.make_vec("DroneCell-v0", 1024, threads=2)
    batch.reset(seed=0)
    users = np.random.default_rng(0).uniform(0, 3000, (30_000, 2))
    return batch.step(np.ones((1024, 3)))[0][:2], dronecell_env.place(users).revenue

def make():
    assert threaded()[1] == revenue
    return gym.make("DroneCell-v0")

expected, revenue = threaded()
forked = gym.vector.AsyncVectorEnv([make] * 2, context="fork")
forked.reset(seed=0)
print(np.array_equal(forked.step(np.ones((2, 3), np.float32))[0], expected))
forked.close()
forked = SubprocVecEnv([make] * 2, start_method="fork")
forked.seed(0), forked.reset()
print(np.array_equal(forked.step(np.ones((2, 3)))[0], expected))
forked.close()
""")
    assert done.stdout == "True\nTrue\n"


def test_too_large_a_batch_is_refused_at_once():
    with pytest.raises(ValueError, match="past the limit of 4 GiB"):
        gym.make_vec("DroneCell-v0", 100_000, n_users=100_000)


@pytest.mark.parametrize("home", ["writable", "read-only"])
@pytest.mark.slow
def test_compiled_code_is_cached_for_a_read_only_install(python, tmp_path, home):
    """A file in the place of each cache folder stops even root from writing there."""
    package = shutil.copytree(
        Path(dronecell_env.__file__).parent,
        tmp_path / "dronecell_env",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    (package / "problem/channels/__pycache__").touch()
    (tmp_path / "read-only").touch()
    (tmp_path / "tmp").mkdir()
    variables = {
        "HOME": str(tmp_path / home),
        "XDG_CACHE_HOME": str(tmp_path / home),
        "TMPDIR": str(tmp_path / "tmp"),
        "NUMBA_CACHE_DIR": "",
    }
    code = """
from dronecell_env.problem.channels import compiled, paper
paper.Channel().path_loss(100, 0)
print(len(compiled.losses.stats.cache_hits))
"""
    assert [python(code, **variables).stdout for _ in range(2)] == ["0\n", "1\n"]
    assert list((tmp_path / ("tmp" if home == "read-only" else home)).rglob("*.nbc"))
    with (package / "power.py").open("a") as source:
        source.write("# another kernel's file has changed\n")
    assert python(code, **variables).stdout == "0\n"
