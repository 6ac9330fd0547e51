"""Local processes and a real Dask cluster must give what this process gives, or say why not."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from distributed import Client

from dronecell_agents import Agent, cluster, compare, train
from dronecell_agents.learning.trained import SHIPPED


class Origin(Agent):
    """Fails where told to, and leaves a mark each time that it is made."""

    def __init__(self, env):
        super().__init__(env)
        if marks := os.environ.get("MARKS"):
            Path(marks, f"{os.getpid()}-{time.monotonic_ns()}").touch()
            time.sleep(0.3)
        if self.scenario.n_users == 13:
            raise RuntimeError("unlucky")
        if self.scenario.n_users == 17:
            os.kill(os.getpid(), signal.SIGKILL)

    def target(self, state):
        return np.zeros(2)


def untimed(comparison):
    return [
        {name: [replace(e, decision_seconds=0) for e in episodes] for name, episodes in flown.items()}
        for flown in comparison.flown
    ]


def test_processes_give_the_same_and_a_failure_loses_nothing_else():
    agents, options = ["pso", "test_workers:Origin"], {"episodes": 3, "steps": 5}
    here = compare(agents, vary={"n_users": [13, 5]}, **options)
    spread = compare(agents, vary={"n_users": [17, 13, 5]}, jobs=2, **options)
    assert untimed(spread)[1:] == untimed(here)
    assert [list(flown) for flown in spread.flown] == [["pso"], ["pso"], agents]
    assert [one.error.split(":")[0] for one in spread.failures] == ["BrokenProcessPool", "RuntimeError"]
    assert here.failures[0].part == "test_workers:Origin n_users=13"


def test_what_a_notebook_cell_defines_reaches_other_processes(tmp_path):
    cell = """
import gymnasium as gym
from dronecell_agents import Agent, compare

class First(Agent):
    def target(self, state):
        return state.users[0]

gym.register("Cell-v0", lambda: gym.make("DroneCell-v0", steps=9, n_users=7).unwrapped)
make = lambda: gym.wrappers.TransformReward(gym.make("Cell-v0"), lambda reward: reward + 1)
there, here = (compare([First, "ppo"], make, episodes=2, jobs=jobs).agents["First"]["return"] for jobs in (2, 1))
assert there == here > 9
"""
    done = subprocess.run([sys.executable, "-c", cell], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("was trained with n_users=40") == 1  # a worker's warning, said here and once


@contextmanager
def dask(folder, workers):
    """A real scheduler and its workers on the loopback address, without dashboards."""
    (folder / "marks").mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", folder]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *local, "--scheduler-file", folder / "at.json"],
            cwd=folder,
            env=os.environ | {"MARKS": str(folder / "marks")},
            stderr=subprocess.DEVNULL,
        )
        for role in [["scheduler", "--port", "0"]] + [worker] * workers
    ]
    try:
        with Client(scheduler_file=folder / "at.json", timeout=60, set_as_default=False) as client:
            if workers:
                client.wait_for_workers(workers, timeout=60)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    """The scheduler's address, the workers' processes, and the folder that they were started in."""
    folder = tmp_path_factory.mktemp("workers")
    with dask(folder, 2) as (address, processes):
        yield address, processes[1:], folder


def test_dask_gives_the_same_though_a_worker_is_killed(workers, tmp_path):
    address, processes, folder = workers
    killed = []

    def kill_one_at_work():
        for _ in range(6000):
            for process in processes:
                if list(folder.glob(f"marks/{process.pid}-*")):
                    return killed.append(process.kill())
            time.sleep(0.01)

    killer = threading.Thread(target=kill_one_at_work)
    killer.start()
    agents, options = ["test_workers:Origin", "pso"], {"episodes": 2, "seed": range(4), "steps": 5}
    spread = compare(agents, scheduler=address, **options)
    killer.join()
    assert killed and len(list(folder.glob("marks/*"))) > 4  # its part was flown again
    assert not spread.failures and untimed(spread) == untimed(compare(agents, **options))


@pytest.mark.slow
def test_an_own_id_trains_on_dask_as_here(workers, tmp_path, monkeypatch):
    def doubled():
        return gym.wrappers.TransformReward(gym.make("DroneCell-v0", steps=10), lambda reward: 2 * reward)

    monkeypatch.setitem(gym.registry, "Doubled-v0", gym.envs.registration.EnvSpec("Doubled-v0", doubled))
    small = {"timesteps": 600, "hyperparameters": {"n_envs": 8, "batch_size": 256}}
    there, here = (
        train(tmp_path / str(bool(at)), "Doubled-v0", scheduler=at, **small) for at in (workers[0], None)
    )
    assert (
        [row["return"] for row in there.runs.values()] == [row["return"] for row in here.runs.values()] != []
    )


def test_relative_paths_and_own_modules_mean_the_callers(workers, tmp_path, monkeypatch):
    address, _, theirs = workers
    adapter = "from dronecell_agents import make_agent\ndef load(env):\n    return make_agent({!r}, env)\n"
    for folder, kind in ((tmp_path, "uniform"), (theirs, "clustered")):
        (folder / "mine.npz").write_bytes((SHIPPED / f"ppo-{kind}.npz").read_bytes())
    (theirs / "adapter.py").write_text(adapter.format("random"))
    monkeypatch.chdir(tmp_path)
    for loaded in ("mine.npz", "centroid"):  # the second time, the worker has imported the first already
        (tmp_path / "adapter.py").write_text(
            adapter.format(loaded) + "#" * len(loaded) * (loaded == "centroid")
        )
        monkeypatch.delitem(sys.modules, "adapter", raising=False)
        there, here = (
            compare(["mine.npz", "adapter:load"], episodes=2, scheduler=at) for at in (address, None)
        )
        assert not there.failures and untimed(there) == untimed(here)
    del sys.modules["adapter"]


def test_a_worker_that_sees_other_files_refuses(tmp_path, monkeypatch):
    """As on another machine, where the caller's folder does not exist."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(cluster, "_IMPORTED", {})
    (tmp_path / "elsewhere.py").write_text("value = 1\n")
    caller = replace(cluster._Caller.here(), folder=str(tmp_path / "none"), modules={"elsewhere": "another"})
    with pytest.raises(ValueError, match=r"the module elsewhere on a worker .* differs"):
        caller.run(__import__, "elsewhere")
    del sys.modules["elsewhere"]
    with pytest.raises(ValueError, match="a worker has dronecell"):
        replace(caller, version="0.0").run(len, b"")

    def swap(done, total):
        Path("mine.npz").write_bytes((SHIPPED / "ppo-clustered.npz").read_bytes())

    Path("mine.npz").write_bytes((SHIPPED / "ppo-uniform.npz").read_bytes())
    (failure,) = compare("mine.npz", episodes=1, seed=[0, 1], progress=swap).failures
    assert "is not what it was" in failure.error


def test_no_workers_and_a_dead_scheduler_are_named(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [caplog.handler])
    monkeypatch.setattr(cluster, "_ANSWER_SECONDS", 1)
    with dask(tmp_path, 0) as (address, (scheduler,)):

        def kill_once_told():
            for _ in range(3000):
                if "has no workers" in caplog.text:
                    break
                time.sleep(0.01)
            time.sleep(0.3)
            scheduler.kill()

        killer = threading.Thread(target=kill_once_told)
        killer.start()
        with pytest.raises(ConnectionError, match=f"lost the Dask scheduler at {address}"):
            compare("hover", episodes=1, scheduler=address)
        killer.join()
        assert "has no workers" in caplog.text and "Traceback" not in caplog.text
        with pytest.raises(ConnectionError, match="no Dask scheduler answers"):
            compare("hover", episodes=1, scheduler=address)
