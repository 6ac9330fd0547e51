"""What the layer network reads: an observation in units that mean the same in every scenario.

An observation is a head of single numbers, and then blocks of probes. One matrix turns any scenario's head into
the columns below. Lengths are in sights (the reach of the probes), and altitudes in that of the widest footprint.
"""

from typing import Any, NamedTuple

import numpy as np

from dronecell_env import Scenario, observation_scales, observation_space, probe_offsets

Array = Any  # of NumPy or of torch
# A block holds the share here, the largest gain, and then the probes.
PROBES_START, N_PROBES = 2, 128
BLOCK = PROBES_START + N_PROBES
_NEIGHBOURS = 6  # the probes that make up a place's surroundings
BEST = 0.999  # a probe above this holds the largest gain


class Head(NamedTuple):
    """Each is a column (batch,). What a scenario does not have is 0."""

    x: Array
    y: Array
    altitude: Array
    footprint: Array
    served: Array
    spent: Array  # of the battery
    drift_x: Array
    drift_y: Array
    progress: Array
    earned: Array
    last_east: Array
    last_north: Array
    found: Array
    explored: Array
    best_earned: Array
    best_distance: Array
    best_east: Array
    best_north: Array
    best_up: Array
    # The rest are the scenario's constants.
    stride: Array
    radius: Array
    climb: Array
    lowest: Array
    highest: Array
    x_scale: Array  # from sights to the units of x
    y_scale: Array
    company: Array  # 1 − 1 ÷ the number of drones
    moving: Array
    has_best: Array
    horizon: Array  # a place that is this many steps away counts 1 / e


HEAD_SIZE = len(Head._fields)


def layer_names(scenario: Scenario) -> tuple[str, ...]:
    return observation_scales(scenario).layers if scenario.observation == "layers" else ("users",)


def explores(scenario: Scenario) -> bool:
    """Return whether the drone must look before it can know: for hidden users, or for the shadows of buildings."""
    return scenario.sensing is not None or scenario.buildings is not None


def head_matrix(scenario: Scenario) -> np.ndarray:
    """Return the matrix that maps the observation's first values, with a 1 appended, to the columns of Head."""
    if scenario.observation not in ("probes", "layers"):
        raise ValueError(f"this network needs observation='layers' or 'probes', not {scenario.observation!r}")
    scales = observation_scales(scenario)
    low, high = scenario.altitude
    size = observation_space(scenario, 1).shape[0] - BLOCK * len(layer_names(scenario))
    names = _head_names(scenario)
    unit = max(scenario.widest.altitude if scenario.widest else high, 1e-3 * high, 1e-9)
    x_scale, y_scale = 2 * scales.sight / np.maximum(np.ptp(scenario.area, axis=1), 1e-3 * scales.sight)
    problem = scenario.problem
    users_change = scenario.changing or scenario.sensing is not None
    best_place_moves = users_change or problem.objective.cumulative
    factors = {
        "altitude": (high - low) / 2 / unit,
        "spent": -1.0,
        "best_distance": scales.span / scales.sight,
    }
    constants = {
        "altitude": (high + low) / 2 / unit,
        "spent": scenario.battery is not None,
        "stride": scenario.speed * scenario.dt / scales.sight,
        "radius": scales.radius / scales.sight,
        "climb": scenario.climb_rate * scenario.dt / unit,
        "lowest": low / unit,
        "highest": high / unit,
        "x_scale": x_scale,
        "y_scale": y_scale,
        "company": 1 - 1 / scenario.n_drones,
        "moving": scenario.moving,
        "has_best": "best_earned" in names,
        "horizon": 9 if best_place_moves else 40,
    }
    matrix = np.zeros((size + 1, HEAD_SIZE), np.float32)
    for column, name in enumerate(Head._fields):
        matrix[-1, column] = constants.get(name, 0)
        if name in names:
            matrix[names.index(name), column] = factors.get(name, 1)
    return matrix


def _head_names(scenario: Scenario) -> list[str]:
    """Name the column of Head for each of the observation's first values, or "" if the network does not read it."""
    names = ["x", "y", "altitude", "footprint", "served"]
    if scenario.battery is not None:
        names += ["spent"]
    if scenario.moving:
        names += ["drift_x", "drift_y"]
    # It does not read the other drones, own columns, and the zones.
    names += [""] * (observation_scales(scenario).own_size - len(names))
    if scenario.observation == "layers":
        names += ["progress", "earned", "last_east", "last_north"]
        if scenario.sensing is not None:
            names += ["found", "explored"]
        if scenario.buildings is not None:
            names += ["best_earned", "best_distance", "best_east", "best_north", "best_up"]
    return names


def raw_head_size(matrix: Array) -> int:
    """Return how many of the observation's first values a `head_matrix` reads. Its last row holds the constants."""
    return len(matrix) - 1


def standard(xp: Any, matrix: Array, observation: Array) -> Array:
    """Convert an observation to the standard form, in which its first values are the columns of Head."""
    size = raw_head_size(matrix)
    return xp.hstack([observation[:, :size] @ matrix[:-1] + matrix[-1], observation[:, size:]])


def candidate_offsets() -> np.ndarray:
    """Return the offsets of the probes, and then of the drone's own place, in units of the probes' range."""
    offsets = probe_offsets(Scenario())
    return np.vstack([offsets / np.hypot(*offsets[-1]), (0, 0)])


def surroundings(places: np.ndarray, candidates: np.ndarray) -> np.ndarray:
    """Return a matrix (places, candidates) that takes the mean over the places nearest to each candidate."""
    apart = np.linalg.norm(places[:, None] - candidates, axis=2)
    near = apart <= np.sort(apart, axis=0)[_NEIGHBOURS]
    return near / near.sum(axis=0)


def probe_constants() -> dict[str, np.ndarray]:
    """Return the geometry of the candidates, and the altitudes to choose from."""
    offsets = candidate_offsets()
    distance = np.hypot(*offsets.T)
    # Points along the way to each candidate, each stood for by the candidate nearest to it.
    way = offsets * np.linspace(0.125, 1, 8)[:, None, None]
    passed = np.linalg.norm(offsets[:, None, None] - way, axis=3).argmin(axis=0)
    constants = {
        "offsets": offsets.T,
        "distance": distance,
        "bearings": offsets.T / np.maximum(distance, 1e-9),
        "around": surroundings(offsets, offsets),
        "on_the_way": (passed == np.arange(len(offsets))[:, None, None]).mean(axis=1),
        "levels": np.append(0.85 ** np.arange(14, 0, -1), [0.93, 1, 1.07, 1.15, 1.25, 1.4]),
    }
    return {name: np.array(value, np.float32, order="C") for name, value in constants.items()}
