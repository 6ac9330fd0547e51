"""How far to trust the city model: our channels beside a ray tracer, in a square kilometre of Munich.

DRONECELL_SAMPLES names the folder with munich.npz, munich-buildings.csv, ottawa.npz and ottawa-cases.json.
"""

import itertools
import json
import os
from pathlib import Path

import numpy as np
from objectives import timed
from stepping import batch
from timing import report, seconds

from dronecell_env import Scenario, fewest_drones, load_buildings, load_radio_map, place

SAMPLES = Path(os.environ["DRONECELL_SAMPLES"])
LIMITS, ALTITUDES, CROWDS, USERS = (90, 95, 100), ((120, 600), (120, 200)), 5, 40
MUNICH, CITY = load_radio_map(SAMPLES / "munich.npz"), load_buildings(SAMPLES / "munich-buildings.csv")
MODELS = {
    "the paper's": {},
    "the city": {"buildings": CITY},
    "the city, users 1.5 m up": {"buildings": CITY, "user_height": 1.5},
}


def links() -> None:
    is_free = np.load(SAMPLES / "munich.npz")["los"].T
    for height in (0, 1.5):
        radio = Scenario(buildings=CITY, user_height=height, environment=(9.61, 0.16, 0, 100)).radio
        offsets = MUNICH.places[:, None] - np.column_stack(
            [MUNICH.points, np.full(len(MUNICH.points), height)]
        )
        free_space = 40.41 + 20 * np.log10(np.linalg.norm(offsets, axis=2))
        is_clear = radio.losses(MUNICH.places, MUNICH.points) < free_space + 50
        print(f"users {height} m up: line of sight agrees on {np.mean(is_clear == is_free):.1%} of the links")
    excess = (MUNICH.loss_db.T - free_space)[~is_free]
    traced = excess[np.isfinite(excess)]
    print(
        f"of the blocked links, {np.isinf(excess).mean():.0%} have no path. The others lose a median of "
        f"{np.median(traced):.1f} dB more than free space, "
        f"and {np.mean(abs(traced - 20) < 5):.0%} of them 15 to 25 dB"
    )


def placements() -> None:
    """Each model's choice is counted by the ray tracer, as a share of the best of the table's places."""
    rng, shares = np.random.default_rng(0), {name: [] for name in MODELS}
    crowds = [rng.choice(MUNICH.points, USERS, replace=False) for _ in range(CROWDS)]
    for users, limit, altitude in itertools.product(crowds, LIMITS, ALTITUDES):
        traced = Scenario(path_loss=MUNICH, max_path_loss=limit, altitude=altitude)
        places, weights = MUNICH.places[traced.airspace.allows(MUNICH.places)][:, None], np.ones(USERS)
        counts = traced.network.revenue(places, users, weights)
        for name, settings in MODELS.items():
            model = Scenario(max_path_loss=limit, altitude=altitude, area=traced.area, **settings)
            optimum = traced.network.revenue(place(users, model).positions, users, weights)
            promised = model.network.revenue(places, users, weights)
            shares[name].append(np.array([optimum, counts[promised == promised.max()].mean()]) / counts.max())
    for name, rows in shares.items():
        optimum, of_the_table = np.mean(rows, axis=0)
        print(
            f"{name:26} its optimum earns {optimum:.2f}, and its best places of the table {of_the_table:.2f}"
        )


def speed() -> None:
    ottawa = load_radio_map(SAMPLES / "ottawa.npz")
    ours, peer = (
        seconds(batch("DroneCell-v0", steps=61, path_loss=ottawa), batch("DroneCell-v0", steps=61)) / 61
    )
    report(
        "a step of 1,024 in Ottawa",
        f"{ours * 1e6:,.0f} µs",
        f"DroneCell-v0, {peer * 1e6:,.0f} µs",
        peer / ours,
    )
    for limit in LIMITS:
        taken, best = timed(place, MUNICH.points, Scenario(path_loss=MUNICH, max_path_loss=limit))
        print(f"Munich at {limit} dB: {best.revenue:.0f} points, in {taken:.2f} s")
    taken, fewest = timed(fewest_drones, MUNICH.points, Scenario(path_loss=MUNICH))
    print(f"Munich: {fewest.count} drones, at least {fewest.lower_bound}, in {taken:.2f} s")
    radio = {"path_loss": ottawa, "bandwidth": 20e6, "max_path_loss": 200, "sinr_threshold": -114}
    for case in json.loads((SAMPLES / "ottawa-cases.json").read_text()):
        scenario = Scenario(objective="throughput", demand=case["demand"], backhaul=case["backhaul"], **radio)
        taken, fewest = timed(fewest_drones, ottawa.points[case["points"]], scenario)
        print(
            f"Ottawa: {fewest.count} drones, at least {fewest.lower_bound}, in {taken:.2f} s; "
            f"the authors' placer needs {case['published_placer']}"
        )


if __name__ == "__main__":
    links()
    placements()
    speed()
