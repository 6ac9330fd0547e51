"""Today's code beside an earlier commit's, in one run.

Usage: python benchmarks/releases.py [steps] [comparisons] [commands] [training] [--against COMMIT]
"""

import argparse
import compileall
import csv
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from timing import report

ROOT = Path(__file__).resolve().parent.parent
TASKS = ("", "Clustered", "Moving", "Fleet", "Rate", "Fair", "City", "Search", "Forecast", "Offload", "Swarm")
IDS = [f"DroneCell{task}-v0" for task in TASKS]
# Reads a line of Python that gives a function, and prints how long a call of that function takes.
WORKER = """
import functools, sys, time, gymnasium as gym, numpy as np, dronecell_env
from dronecell_agents import compare
from stepping import batch, stepper
made = functools.cache(lambda line: eval(line))
for line in sys.stdin:
    call, started = made(line), time.perf_counter()
    call()
    print(time.perf_counter() - started, flush=True)
"""
COMMAND = "from dronecell_agents.cli import main; main()"
FIRST_RUN = """
import gymnasium as gym, dronecell_env
env = gym.make("DroneCell-v0")
env.reset(seed=0), env.step(env.action_space.sample()), dronecell_env.place(env.unwrapped.state.users)
"""
MILLION = """
import numpy as np, dronecell_env
users = np.random.default_rng(0).uniform((-1450, -1258), (1450, 1258), (1_000_000, 2))
assert dronecell_env.place(users, dronecell_env.Scenario()).optimal
"""


def variables_for(tree: Path, folder: Path) -> dict[str, str]:
    """An environment in which Python imports the packages of `tree`."""
    folder.mkdir()
    for package in ("dronecell_env", "agents"):
        compileall.compile_dir(tree / package, quiet=1)  # as pip does when it installs
    (folder / "dronecell_env").symlink_to(tree / "dronecell_env")
    (folder / "dronecell_agents").symlink_to(tree / "agents")
    return os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT / 'benchmarks'}"}


def in_turn(
    versions: list[dict[str, str]], work: dict[str, tuple[str, int]], repeats: int, one_core: bool
) -> None:
    """`work` has, by name, a line for the workers and the count of what one call of it does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    workers = [subprocess.Popen([sys.executable, "-c", WORKER], env=one, **pipes) for one in versions]
    if one_core and hasattr(os, "sched_setaffinity"):  # on a shared machine, cores differ in speed
        for worker in workers:
            os.sched_setaffinity(worker.pid, {min(os.sched_getaffinity(0))})

    def once(worker: subprocess.Popen, line: str) -> float:
        print(line, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    for name, (line, count) in work.items():
        times = [[once(worker, line) for worker in workers] for _ in range(1 + repeats)]
        now, then = np.median(times[1:], axis=0) / count
        ratio = np.median([before / today for today, before in times[1:]])  # the machine's speed drifts
        report(name, f"{now * 1e6:,.1f} µs", f"before, {then * 1e6:,.1f} µs", ratio)
    for worker in workers:
        worker.communicate()


def steps(versions: list[dict[str, str]]) -> None:
    alone = {f"a step of one, {env_id}": (f"stepper(gym.make({env_id!r}), 600)", 600) for env_id in IDS}
    in_turn(versions, alone, 15, one_core=True)
    batches = {f"a step of 256, {env_id}": (f"batch({env_id!r}, 256, steps=61)", 61) for env_id in IDS}
    in_turn(versions, batches, 15, one_core=False)


def comparisons(versions: list[dict[str, str]]) -> None:
    """The time for each episode of three agents, with its optima."""
    work = {}
    for task, env_id in zip(TASKS, IDS, strict=True):
        episodes = 100 if task in ("", "Clustered") else 20
        line = f"lambda: compare(['optimal', 'ppo', 'kmeans'], {env_id!r}, episodes={episodes})"
        work[f"compare, {env_id}"] = line, episodes
    in_turn(versions, work, 11, one_core=True)


def process_seconds(variables: dict[str, str], *arguments: str, cold: bool = False) -> float:
    with tempfile.TemporaryDirectory() as cache:
        started = time.perf_counter()
        variables = variables | ({"NUMBA_CACHE_DIR": cache} if cold else {})
        subprocess.run([sys.executable, "-c", *arguments], env=variables, check=True, capture_output=True)
        return time.perf_counter() - started


def commands(versions: list[dict[str, str]]) -> None:
    flown = ("ppo", "optimal ppo kmeans centroid", "ppo --env DroneCellMoving-v0")
    work = {f"compare {words}": (COMMAND, "compare", *words.split(), "--episodes", "500") for words in flown}
    work |= {"the first run": (FIRST_RUN,), "place, a million users": (MILLION,)}
    for name, arguments in work.items():
        cold = arguments == (FIRST_RUN,)
        times = [[process_seconds(one, *arguments, cold=cold) for one in versions] for _ in range(3)]
        now, then = np.median(times, axis=0)
        report(name, f"{now:.1f} s", f"before, {then:.1f} s", then / now)


def seconds_to_learn(variables: dict[str, str], seed: int, score: float = 0.96) -> float:
    """From the start of `dronecell train` until a checkpoint has this validation score."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", COMMAND, "train", "--out", f"{folder}/run", "--seed", str(seed)]
        started, progress = time.perf_counter(), Path(folder, "run/progress.csv")
        with subprocess.Popen(
            command, env=variables, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as process:
            while process.poll() is None:
                rows = csv.DictReader(progress.read_text().splitlines()) if progress.exists() else ()
                if any(float(row["final"]) >= score for row in rows):
                    process.kill()
                    return time.perf_counter() - started
                time.sleep(0.2)
    return float("inf")


def training(versions: list[dict[str, str]]) -> None:
    times = np.array([[seconds_to_learn(one, seed) for one in versions] for seed in range(3)])
    print("seconds for each seed, now and before:", times.round(1).tolist())
    now, then = np.median(times, axis=0)
    report("train, until final is 0.96", f"{now:.0f} s", f"before, {then:.0f} s", then / now)


def beside_an_earlier_commit(*parts: Callable[[list[dict[str, str]]], None]) -> None:
    """Run the parts that the command line names, or all. Each gets the variables for today's code and for that."""
    by_name, parser = {part.__name__: part for part in parts}, argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=list(by_name))
    parser.add_argument("--against", default="af023c3")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        old = Path(scratch, "old")
        subprocess.run(["git", "clone", "--quiet", ROOT, old], check=True)
        subprocess.run(["git", "-C", old, "checkout", "--quiet", asked.against], check=True)
        both = [variables_for(ROOT, Path(scratch, "now")), variables_for(old, Path(scratch, "then"))]
        for one in both:  # fills the cache
            process_seconds(one, FIRST_RUN)
        for name in asked.parts:
            by_name[name](both)


if __name__ == "__main__":
    beside_an_earlier_commit(steps, comparisons, commands, training)
