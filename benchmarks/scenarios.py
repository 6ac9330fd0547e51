"""How fast scenarios off the ids are, beside DroneCell-v0 with as many users.

Usage: python benchmarks/scenarios.py [rows] [sample] [training]

Speeds are steps of one drone a second, in a batch of 256 with random actions, resets included.
"""

import logging
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from stepping import batch, forest
from timing import report, seconds

from dronecell_env import (
    Backhaul,
    ChannelModel,
    Masts,
    Objective,
    PowerLaw,
    Process,
    RadioMap,
    Scenario,
    Shadowed,
    SumOverUsers,
)

sys.path.append(str(Path(__file__).parent.parent / "examples"))
from fading_and_failure import Fading, Failure
from worst_rate import WorstRate

ENVS, SAMPLE = 256, 100


class Idle(Process):
    ignores_drones = True


class LogRate(SumOverUsers):
    monotone, scale = True, 40

    def link_value(self, sinr, state):
        return state.weights * np.log1p(np.maximum(sinr, 0))


class BitsPerServedUser(Objective):
    scale = 1e6

    def value(self, links, state):
        return links.rate.sum(axis=-1) / (1 + (links.serving >= 0).sum(axis=-1))


class FreeSpace(ChannelModel):
    """With 6 dB more in the east."""

    def loss(self, drones, users):
        x, y = (users[..., None, :, axis] - drones[..., axis, None] for axis in range(2))
        return 43 + 10 * np.log10(x * x + y * y + drones[..., 2:] ** 2) + 6 * (users[..., None, :, 0] > 0)


def radio_map() -> RadioMap:
    x, y = np.linspace(-1450, 1450, 15), np.linspace(-1258, 1258, 13)
    places = np.stack(np.meshgrid(x, y, [10, 340, 670, 1000]), axis=-1).reshape(-1, 3)
    points = np.stack(np.meshgrid(np.linspace(-1450, 1450, 30), np.linspace(-1258, 1258, 26)), -1).reshape(
        -1, 2
    )
    return RadioMap(places, points, FreeSpace().loss(places, points).T)


ROWS = {
    "limits of 94 and 100 dB": Scenario(max_path_loss=(94, 100)),
    "one mast": Scenario(masts=[(0, 0, 30)]),
    "a process that does nothing": Scenario(processes=[Idle()]),
    "an own worst rate": Scenario(objective=WorstRate(), max_path_loss=125),
    "DroneCellOffload-v0": Scenario.of("DroneCellOffload-v0"),
    "the same with two drones": Scenario.of("DroneCellOffload-v0", n_drones=2),
    "the same with moving users": Scenario.of("DroneCellOffload-v0", mobility="groups"),
    "DroneCellSwarm-v0": Scenario.of("DroneCellSwarm-v0"),
    "the same with a battery": Scenario.of("DroneCellSwarm-v0", battery=1e5),
    "the same, with moving users": Scenario.of("DroneCellSwarm-v0", mobility="groups"),
}
MASTS = Masts([(0, 0, 30), (800, 500, 25), (-900, -300, 40)], throughput=20e6)
# Each kind of setting keeps its default with the odds _DEFAULT, and else takes one of its choices.
_DEFAULT = 2 / 3
CHOICES = {
    "users": {"clustered users": {"users": "clustered"}},
    "count": {"100 users": {"n_users": 100}, "20 users": {"n_users": 20}},
    "fleet": {
        "2 drones": {"n_drones": 2},
        "3 drones": {"n_drones": 3},
        "3 drones that interfere": {"n_drones": 3, "interference": True},
    },
    "mobility": {name: {"mobility": name} for name in ("random-waypoint", "gauss-markov", "groups")},
    "observation": {name: {"observation": name} for name in ("layers", "users", "nearest", "map")},
    "action": {name: {"action": name} for name in ("waypoint", "discrete")},
    "channel": {
        "a power law": {"path_loss": PowerLaw(2.2)},
        "shadowing": {"path_loss": Shadowed()},
        "an own function": {"path_loss": forest},
        "an own channel": {"path_loss": FreeSpace()},
        "a radio map": {"path_loss": radio_map()},
        "buildings": {"buildings": "grid", "altitude": (100, 1000)},
    },
    "objective": {
        "sum rate": {"objective": "sum-rate"},
        "fair service": {"objective": "fair"},
        "throughput": {
            "objective": "throughput",
            "masts": MASTS,
            "backhaul": Backhaul(),
            "demand": (1e6, 4e6),
        },
        "an own worst rate": {"objective": WorstRate()},
        "an own sum": {"objective": LogRate()},
        "an own ratio": {"objective": BitsPerServedUser()},
    },
    "links": {
        "two limits": {"max_path_loss": (94, 100)},
        "masts": {"masts": MASTS},
        "a capacity": {"capacity": 8},
        "user height": {"user_height": 1.5},
    },
    "process": {"fading": {"processes": [Fading()]}, "failure": {"processes": [Failure()]}},
    "knowledge": {
        "sensing": {"sensing": 102},
        "sensing without memory": {"sensing": 102, "memory": False},
        "local knowledge": {"sensing": 102, "comm_range": 1000},
    },
    "flight": {
        "a battery": {"battery": 1e5, "energy_weight": 0.1},
        "a no-fly zone": {"no_fly": [[(-300, -300), (300, -300), (0, 300)]]},
    },
}


def sampled(count: int, seed: int = 0) -> dict[str, Scenario]:
    """Distinct combinations that Scenario accepts, by name."""
    rng, found = np.random.default_rng(seed), {}
    while len(found) < count:
        chosen = {}
        for choices in CHOICES.values():
            if rng.random() > _DEFAULT:
                name = list(choices)[rng.integers(len(choices))]
                chosen[name] = choices[name]
        try:
            found[", ".join(chosen)] = Scenario(**{k: v for one in chosen.values() for k, v in one.items()})
        except ValueError:
            continue
    return found


def speeds(scenario: Scenario) -> tuple[float, float]:
    """Steps of one drone a second, over whole episodes: the scenario's, and DroneCell-v0's."""
    ours, peer = batch(envs=ENVS, steps=61, scenario=scenario), batch(envs=ENVS, n_users=scenario.n_users)
    batch(envs=ENVS, steps=2, scenario=scenario)()  # compiles
    times = seconds(ours, peer, repeats=3)
    return ENVS * 61 * scenario.n_drones / times[0], ENVS * 610 / times[1]


def show(name: str, ours: float, peer: float) -> None:
    report(name, f"{ours:,.0f}/s", f"DroneCell-v0, {peer:,.0f}/s; times as slow", peer / ours)


def rows() -> None:
    for name, scenario in ROWS.items():
        show(name, *speeds(scenario))


def sample() -> None:
    found = {name: speeds(scenario) for name, scenario in sampled(SAMPLE).items()}
    slowness = {name: peer / ours for name, (ours, peer) in found.items()}
    within = sum(times <= 150 for times in slowness.values())
    print(
        f"{within} of {SAMPLE} are at most 150 times as slow; the median is {np.median([*slowness.values()]):.0f}"
    )
    for name in sorted(slowness, key=slowness.get, reverse=True)[: max(5, SAMPLE - within)]:
        print(name)
        show("", *found[name])


def training(steps: int = 300_000) -> None:
    """The seconds that `train` takes for a step, validation included."""
    from dronecell_agents import train

    def per_step(scenario: Scenario, timesteps: int = steps) -> float:
        with tempfile.TemporaryDirectory() as folder:
            started = time.perf_counter()
            (run,) = train(f"{folder}/run", scenario, timesteps=timesteps).runs.values()
            return (time.perf_counter() - started) / run["trained_timesteps"]

    usual = Scenario.of("DroneCellClustered-v0")
    for name, scenario in {
        "worst_rate.py": usual.replace(objective=WorstRate(), max_path_loss=125),
        "fading_and_failure.py": usual.replace(n_drones=2, processes=[Fading(), Failure()]),
    }.items():
        per_step(scenario, 1000), per_step(usual, 1000)  # compiles
        ours, peer = per_step(scenario), per_step(usual)
        report(
            f"train, {name}",
            f"{ours * 1e6:.0f} µs",
            f"DroneCellClustered-v0, {peer * 1e6:.0f} µs",
            ours / peer,
        )


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    for part in (rows, sample, training):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
