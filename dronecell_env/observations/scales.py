"""The lengths that observations are measured in, and where the probes lie."""

import math
from typing import NamedTuple

import numpy as np

from ..scenario import Scenario

N_PROBES = 128
BASIC_FEATURES = 5


class Scales(NamedTuple):
    """What a network needs to know in order to read a scenario's observations."""

    own_size: int  # how many values describe the drone itself, at the start of a vector
    sight: float  # how far the probes and the map reach, in metres
    span: float  # what offsets are divided by
    radius: float  # of the footprint under a probe


def observation_scales(scenario: Scenario) -> Scales:
    """The sizes behind a scenario's observations: `own_size`, and `sight`, `span` and `radius` in metres."""
    width, depth = np.ptp(scenario.area, axis=1).tolist()
    radius = max(scenario.widest.radius if scenario.widest else 0.0, 1e-3)
    own_size = (
        BASIC_FEATURES + (scenario.battery is not None) + 2 * scenario.moving + 3 * (scenario.n_drones - 1)
    )
    return Scales(own_size, max(math.hypot(width, depth) / 2, 1.0), max(radius, width, depth), radius)


def probe_offsets(scenario: Scenario) -> np.ndarray:
    """Where the probes lie, in metres from the drone: (128, 2), on a spiral that is dense near its centre."""
    rank = np.arange(1, N_PROBES + 1)
    distance = observation_scales(scenario).sight * (rank / N_PROBES) ** 1.25
    angle = rank * math.pi * (3 - math.sqrt(5))
    return np.column_stack([distance * np.cos(angle), distance * np.sin(angle)])
