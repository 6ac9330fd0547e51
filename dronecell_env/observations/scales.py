"""The lengths that observations are measured in, and where the probes lie."""

import math
from typing import NamedTuple

import numpy as np

from ..actions import control_sizes
from ..scenario import Scenario

N_PROBES = 128
PROBE_BLOCK = 2 + N_PROBES  # the share here, the largest gain, and the probes
BASIC_FEATURES = 5  # x, y and altitude, and these two:
FOOTPRINT, SERVED = 3, 4
ZONE_RAYS = 8
MISSION_FEATURES = 4  # the time left, and the way to the end
_CELLS_PER_RADIUS, _MOST_CELLS = 4, 1024


class Scales(NamedTuple):
    """What a network needs to know in order to read a scenario's observations."""

    own_size: int  # how many values describe the drone itself, at the start of a vector
    sight: float  # how far the probes and the map reach, in metres
    span: float  # what offsets are divided by
    radius: float  # of the footprint under a probe
    layers: tuple[str, ...]  # the blocks of probes with which observation="layers" ends


def observation_scales(scenario: Scenario) -> Scales:
    """Return the sizes behind a scenario's observations.

    Args:
        scenario: the settings.

    Returns:
        A named tuple. `own_size` values describe the drone itself. `sight` is how far the probes and the map
        reach, `span` is what offsets are divided by, and `radius` is that of a probe, all in metres. `layers`
        names the blocks of the observation "layers".
    """
    width, depth = np.ptp(scenario.area, axis=1).tolist()
    radius = max(scenario.widest.radius if scenario.widest else 0.0, 1e-3)
    sight = max(math.hypot(width, depth) / 2, 1.0)
    return Scales(_own_size(scenario), sight, max(radius, width, depth), radius, _layers(scenario))


def _own_size(scenario: Scenario) -> int:
    """Count the values that describe the drone itself."""
    _, drone_columns = scenario.problem.shown_columns
    size = BASIC_FEATURES + 3 * (scenario.n_drones - 1) + len(drone_columns)
    size += sum(count for _, count in control_sizes(scenario))
    if scenario.battery is not None:
        size += 1
    if scenario.moving:
        size += 2
    if scenario.comm_range is not None:
        size += 2
    if scenario.has_mission:
        size += MISSION_FEATURES
    if scenario.has_zones:
        size += ZONE_RAYS
    return size


def _layers(scenario: Scenario) -> tuple[str, ...]:
    if not scenario.problem.allows("probes"):
        layers = ["pay"]
    else:
        layers = ["users"] if scenario.problem.objective.counts else ["near", "narrow"]
    if scenario.moving:
        layers += ["soon", "later"]
    if scenario.buildings is not None:
        layers.append("served")
    if scenario.comm_range is not None:
        layers += ["narrow", "jammed", "company"] if layers[0] == "users" else ["jammed", "company"]
    if scenario.sensing is not None and scenario.memory:
        layers.append("unexplored")
    return tuple(layers)


def explored_shape(scenario: Scenario) -> tuple[int, int]:
    """Return the rows and columns of `ground_cells`; none where no user is hidden."""
    if scenario.sensing is None:
        return 0, 0
    x, y = ground_cells(scenario)
    return len(y), len(x)


def ground_cells(scenario: Scenario) -> tuple[np.ndarray, np.ndarray]:
    """Return the x of each column and the y of each row of the cells in which explored ground is noted."""
    sides = np.ptp(scenario.area, axis=1)
    # With `comm_range` each drone keeps all cells, so they are larger.
    per_radius = _CELLS_PER_RADIUS if scenario.comm_range is None else _CELLS_PER_RADIUS / 2
    side = max(observation_scales(scenario).radius / per_radius, math.sqrt(sides.prod() / _MOST_CELLS))
    counts = np.ceil(sides / side).clip(1, _MOST_CELLS)
    x, y = (
        low + (np.arange(n) + 0.5) * (high - low) / n
        for (low, high), n in zip(scenario.area, counts, strict=True)
    )
    return x, y


def probe_offsets(scenario: Scenario) -> np.ndarray:
    """Return where the probes lie: on a spiral that is dense near its centre.

    Args:
        scenario: the settings, whose area sets the spiral's size.

    Returns:
        An array (128, 2), in metres from the drone.
    """
    rank = np.arange(1, N_PROBES + 1)
    distance = observation_scales(scenario).sight * (rank / N_PROBES) ** 1.25
    angle = rank * math.pi * (3 - math.sqrt(5))  # the golden angle spreads them evenly
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])
