"""Records episodes of scenarios off the ids, and with own parts.

Usage, with a release on the path: PYTHONPATH=RELEASE:tests:examples python tests/recording_variants.py FOLDER
"""

import itertools
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import parts
from age_of_information import Age, Freshness, Recharging
from bits_per_joule import BitsPerJoule
from fading_and_failure import Fading
from hills import Hills
from own_channel import forest
from worst_rate import WorstRate

from dronecell_env import Backhaul, Masts, Objective, PowerLaw, Scenario, Shadowed

STEPS, EPISODE = 14, 9  # so each recording passes a reset
OBSERVED_STEPS = (0, 4, 9, 13)
PER_UNIT = 30_000  # observations are stored as whole multiples of 1 ÷ this


class LeastReceived(Objective):
    """Reads how the maximum flow is shared out."""

    scale = 1e6

    def value(self, links, state):
        return np.sqrt(links.received).mean(axis=-1) * 1e3 + links.load[..., 0] / 10 + links.mast.max(axis=-1)


MASTS = Masts([(0, 0, 30), (500, 400, 20), (-300, 350, 45), (9000, 0, 30)], 112, 3e6)
PARTS = {
    "limits": {"max_path_loss": (94, 100)},
    "mast": {"masts": [(0, 0, 30)]},
    "masts": {"masts": MASTS, "backhaul": Backhaul(5e6), "demand": (1e6, 3e6), "objective": "throughput"},
    "received": {"masts": MASTS, "backhaul": 4e6, "demand": (1e6, 3e6), "objective": LeastReceived()},
    "power law": {"path_loss": PowerLaw(2.3, beamwidth=140), "max_path_loss": 105},
    "shadowed": {"path_loss": Shadowed(0.8), "max_path_loss": 106},
    "forest": {"path_loss": forest, "max_path_loss": 112},
    "hills": {"path_loss": Hills()},
    "radio map": {"path_loss": parts.small_map(), "altitude": (100, 200), "max_path_loss": 92},
    "city": {"buildings": "grid", "altitude": (100, 400)},
    "raised": {"user_height": 1.5},
    "zone": {"no_fly": [[(-200, -200), (300, -100), (0, 400)]]},
    "fleet": {"n_drones": 2},
    "interference": {"n_drones": 3, "interference": True, "sinr_threshold": -2},
    "capacity": {"capacity": 4},
    "sum rate": {"objective": "sum-rate"},
    "fair": {"objective": "fair"},
    "worst rate": {"objective": WorstRate(), "max_path_loss": 125},
    "log rate": {"objective": parts.LogRate()},
    "worst loss": {"objective": parts.WorstLoss()},
    "bits per joule": {"objective": BitsPerJoule()},
    "fading": {"processes": [Fading(), parts.Limits()]},
    "blinking": {"processes": [parts.Blinking(), parts.Crowding()]},
    "ageing": {"processes": [Age(), Recharging()], "battery": 1e5, "objective": Freshness()},
    "battery": {"battery": 2e4, "energy_weight": 0.1},
    "moving": {"mobility": "groups"},
    "hidden": {"sensing": 104},
    "forgetful": {"sensing": 104, "memory": False},
    "local": {"sensing": 104, "comm_range": 600},
    "range": {"comm_range": 600},
}
CASES = [
    *("limits", "mast", "masts", "received", "hills", "worst rate", "log rate", "fading", "ageing"),
    *("masts, fleet", "masts, moving", "masts, interference, hidden", "received, fleet", "mast, fleet, fair"),
    *("power law, limits", "shadowed, worst rate", "forest, fading, moving", "raised, limits, sum rate"),
    *("radio map, fleet", "radio map, interference, sum rate", "city, limits, fleet", "city, raised, hidden"),
    *("zone, fleet, battery", "capacity, fleet, limits", "capacity, interference, sum rate, limits"),
    *("capacity, fleet, log rate", "capacity, hidden, fleet", "capacity, bits per joule, fleet"),
    *(
        "blinking, interference",
        "blinking, fleet, hidden, moving",
        "fair, hidden, moving",
        "worst loss, hidden",
    ),
    *("forgetful, moving, sum rate", "local, interference, battery", "local, interference, moving"),
    *("local, fleet, fading", "local, interference, blinking", "local, fleet, fair", "local, fleet, city"),
    *("range, interference, sum rate", "range, fleet, masts, moving", "local, forgetful, fleet, zone"),
]
OBSERVATIONS = ("layers", "probes", "users", "nearest", "map")


def cases():
    """Every case as layers, and with one other observation."""
    others = itertools.cycle(OBSERVATIONS[1:])
    return [f"{observation}, {case}" for case in CASES for observation in (OBSERVATIONS[0], next(others))]


def scenario_of(case):
    observation, *names = case.split(", ")
    settings = {"users": "clustered", "n_users": 21, "area": ((-900, 900), (-700, 700)), "n_nearest": 8}
    settings |= {"climb_rate": 12, "steps": EPISODE, "observation": observation}
    for name in names:
        settings |= PARTS[name]
    return Scenario(**settings)


def flown(scenario, seed=5, envs=2, steps=STEPS):
    """The rewards, each user's drone, and the observations of a batch, with a row for each step."""
    batch = gym.make_vec("DroneCell-v0", envs, scenario=scenario)
    rng = np.random.default_rng(seed)
    rows = [(np.zeros(envs), batch.reset(seed=seed)[0], batch.links.serving)]
    for _ in range(steps):
        action = rng.uniform(-1, 1, (envs, scenario.n_drones, 3)) + np.array([0, 0, 0.5])
        observation, reward, *_ = batch.step(action.reshape(envs, -1))
        rows.append((reward, observation, batch.links.serving))
    return dict(
        zip(("rewards", "observations", "serving"), map(np.array, zip(*rows, strict=True)), strict=True)
    )


def recorded(case):
    arrays = flown(scenario_of(case))
    seen = arrays["observations"][OBSERVED_STEPS, (0, 1, 0, 1)]
    arrays["observations"] = seen if seen.dtype == np.uint8 else np.round(seen * PER_UNIT).astype(np.int16)
    return arrays | {"serving": arrays["serving"].astype(np.int8)}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    stored = {f"{case}: {name}": array for case in cases() for name, array in recorded(case).items()}
    np.savez_compressed(folder / "variants.npz", **stored)
