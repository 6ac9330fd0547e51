"""The combinations that are slowest, beside an earlier commit's, in one run.

Usage: python benchmarks/slow_corners.py [fleet] [fair] [discrete] [search] [--against COMMIT]
"""

import subprocess
import sys

from releases import beside_an_earlier_commit, in_turn
from timing import report

# Each script prints its seconds, and then what it found.
COMPARE = """
import time
from dronecell_agents import compare
settings = {"n_drones": 3, "n_users": 100, "mobility": "groups", "objective": OBJECTIVE}
compare(AGENTS, "DroneCellCity-v0", episodes=1, steps=1, **settings)  # compiles
started = time.perf_counter()
flown = compare(AGENTS, "DroneCellCity-v0", episodes=EPISODES, steps=STEPS, **settings).flown[0]["kmeans"]
print((time.perf_counter() - started) / EPISODES, f"bound {sum(one.total_optimum for one in flown):,.0f}")
"""
DISCRETE = """
import time
from dronecell_agents import run
settings = {"buildings": "grid", "action": "discrete", "steps": 10}
run("optimal", **settings | {"steps": 1})  # compiles
started = time.perf_counter()
distances = [run("optimal", seed=seed, **settings)["optimal"]["distance"] for seed in range(5)]
print((time.perf_counter() - started) / 50, f"{sum(distances):,.0f} m flown")
"""


def once_each(name: str, versions: list[dict[str, str]], script: str, **constants: object) -> None:
    script = "".join(f"{key} = {value!r}\n" for key, value in constants.items()) + script
    printed = [
        subprocess.run(
            [sys.executable, "-c", script], env=one, check=True, capture_output=True, text=True
        ).stdout
        for one in versions
    ]
    (now, found_now), (then, found_then) = (line.strip().split(" ", 1) for line in printed)
    report(name, f"{float(now):.2f} s", f"before, {float(then):.2f} s", float(then) / float(now))
    print(f"    {found_now}; before, {found_then}", flush=True)


def fleet(versions: list[dict[str, str]]) -> None:
    for agents in (["kmeans"], ["optimal", "kmeans"]):
        name = f"an episode, {' and '.join(agents)}"
        once_each(name, versions, COMPARE, OBJECTIVE="coverage", AGENTS=agents, EPISODES=2, STEPS=60)


def fair(versions: list[dict[str, str]]) -> None:
    once_each(
        "a quarter of an episode of fair service",
        versions,
        COMPARE,
        OBJECTIVE="fair",
        AGENTS=["kmeans"],
        EPISODES=1,
        STEPS=15,
    )


def discrete(versions: list[dict[str, str]]) -> None:
    once_each("a discrete decision among buildings", versions, DISCRETE)


def search(versions: list[dict[str, str]]) -> None:
    work = {"a step of 1,024, DroneCellSearch-v0": ("batch('DroneCellSearch-v0', steps=61)", 61)}
    in_turn(versions, work, 15, one_core=False)


if __name__ == "__main__":
    beside_an_earlier_commit(fleet, fair, discrete, search)
