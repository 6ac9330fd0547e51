"""What `scenario.radio`, `.network` and `.airspace` promise, and how settings that no id has are flown.

`python tests/recording_members.py FOLDER` records the installed dronecell into a new folder of tests/released/.
"""

import json
import sys
from pathlib import Path

import numpy as np
import recording

from dronecell_env import Buildings, PowerLaw, Scenario

METHODS = {
    "radio": ("losses", "footprint"),
    "network": ("serving", "revenue"),
    "airspace": ("clip", "allows"),
}
BLOCK = np.array([(10.5, 20.5), (160.5, 20.5), (160.5, 130.5), (10.5, 130.5)])
SCENARIOS = {
    "the paper's": {},
    "sum rate": {"objective": "sum-rate", "bandwidth": 2e6},
    "fair": {"objective": "fair"},
    "capacity": {"capacity": 3},
    "interference": {"interference": True, "sinr_threshold": 3},
    "power law": {"path_loss": PowerLaw(2.2), "no_fly": [BLOCK - 300]},
    "city": {"buildings": Buildings([BLOCK, BLOCK - 250], [90, 300]), "altitude": (100, 800)},
}
EPISODES = [
    {"id": "DroneCellRate-v0", "n_drones": 2, "interference": True},
    {"id": "DroneCellRate-v0", "capacity": 4},
    {"id": "DroneCellFair-v0", "n_drones": 2, "capacity": 4, "battery": 6e4},
    {"id": "DroneCellFair-v0", "sensing": 104, "mobility": "groups"},
    {"id": "DroneCellCity-v0", "n_drones": 2, "objective": "sum-rate"},
    {"id": "DroneCellFleet-v0", "path_loss": "power-law", "max_path_loss": 95, "observation": "layers"},
]
FLIGHTS = {
    "DroneCellRate-v0": ("optimal", "ppo", "grid", "pso", "greedy", "kmeans", "centroid", "hindsight"),
    "DroneCellFair-v0": ("optimal", "ppo", "grid", "greedy", "kmeans", "hindsight", "lookahead"),
    "DroneCellCity-v0": ("optimal", "ppo", "grid", "pso", "greedy", "kmeans"),
    "DroneCellSearch-v0": ("optimal", "ppo", "pso", "kmeans"),
}


def signatures():
    scenario = Scenario()
    return {
        f"{owner}.{name}": recording._parameters(getattr(getattr(scenario, owner), name))
        for owner, names in METHODS.items()
        for name in names
    }


def answers(name):
    """What each documented member gives, for one fleet and for a batch of two."""
    scenario, rng = Scenario(**SCENARIOS[name]), np.random.default_rng(0)
    users, worth = rng.uniform(-500, 500, (2, 12, 2)), rng.integers(4, size=(2, 12)) / 2
    drones = rng.uniform((-400, -400, 150), (400, 400, 600), (2, 3, 3))
    places = rng.uniform((-320, -320, -50), (200, 200, 1200), (20, 3))
    radio, network, airspace = scenario.radio, scenario.network, scenario.airspace
    found = {
        "radio.losses": radio.losses(drones, users),
        "radio.footprint": radio.footprint([100, 400, 5000]),
        "network.serving": network.serving(drones[0], users[0]),
        "network.serving by worth": network.serving(drones, users, worth),
        "network.revenue": network.revenue(drones[0], users[0], worth[0]),
        "network.revenue of places": network.revenue(drones[0][:, None], users[0], worth[0]),
        "network.revenue of a batch": network.revenue(drones, users, worth),
        "airspace.box": airspace.box,
        "airspace.clip": airspace.clip(places),
        "airspace.allows": airspace.allows(places),
    }
    return {member: np.asarray(value, float).tolist() for member, value in found.items()}


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    episodes = {json.dumps(case): recording.whole_episodes(case) for case in EPISODES}
    np.savez_compressed(folder / "whole-episodes.npz", **episodes)
    recorded = {
        "member-signatures": signatures(),
        "member-answers": {name: answers(name) for name in SCENARIOS},
        "flights": recording.flights(FLIGHTS),
    }
    for name, content in recorded.items():
        lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
