"""Improving a fleet's positions under interference, one small move at a time. Nothing here is proved."""

import itertools
import math
import time

import numpy as np

from ..airspace import Airspace
from ..problem.links import Network
from ..users.crowd import Crowd

_DIRECTIONS = np.array([way for way in itertools.product((-1.0, 0.0, 1.0), repeat=3) if any(way)])
# Step lengths in widest radii, each with the softness in dB of the count that guides it.
_STAGES = ((0.5, 1.0), (0.25, 0.5), (0.1, 0.3), (0.04, 0.1), (0.015, 0.04), (0.005, 0.01))


def out_of_the_way(lone: np.ndarray, drones: int, airspace: Airspace) -> np.ndarray:
    """One drone at its best place, and the others low in the farthest corner: best for a tight crowd."""
    corner = max(itertools.product(*airspace.area), key=lambda corner: math.dist(corner, lone[:2]))
    away = np.array([*corner, airspace.altitude[0]])
    if airspace.obstacles is not None and not airspace.allows(away[None])[0]:
        away[:2] = airspace.obstacles.nearest_free(away[:2])
    return np.array([lone, *[away] * (drones - 1)])


def improve(
    starts: list[np.ndarray], crowd: Crowd, network: Network, airspace: Airspace, deadline: float
) -> np.ndarray:
    """Positions that cover no less than any start. A soft count gives a slope; the true count picks the result."""
    radio = network.radio
    if radio.widest is None:
        return starts[0]
    limit, threshold = radio.limit, radio.interference_ratio
    xy = crowd.xy

    def signals(places: np.ndarray) -> np.ndarray:
        return np.minimum(10 ** ((limit - radio.losses(places, xy)) / 10), 1e100)

    def revenue(places: np.ndarray) -> float:
        return float(network.revenue(places, xy, crowd.weights))

    best = max(starts, key=revenue)
    for positions in map(np.copy, starts):
        for length, softness in _STAGES:
            heard, settled, k = signals(positions), 0, 0
            while settled < len(positions) and time.monotonic() < deadline:
                moves = np.vstack([np.zeros(3), length * radio.widest.radius * _DIRECTIONS])
                trials = airspace.clip(positions[k] + moves)
                own, others = signals(trials), np.delete(heard, k, axis=0)
                strongest = np.maximum(own, others.max(axis=0))
                noise = 1 + threshold * (own + others.sum(axis=0) - strongest)
                scores = np.tanh(10 * np.log10(strongest / noise + 1e-30) / softness) @ crowd.weights
                if network.objective.values_links:  # a rate has a slope of its own
                    scores = network.offers(
                        limit - 10 * np.log10(strongest / noise + 1e-30), crowd.weights
                    ).sum(axis=1)
                scores[~airspace.allows(trials)] = -np.inf
                pick, settled = int(scores.argmax()), settled + 1
                if scores[pick] > scores[0] + 1e-3 * crowd.weights.mean():
                    positions[k], heard[k], settled = trials[pick], own[pick], 0
                k = (k + 1) % len(positions)
            best = max(best, positions.copy(), key=revenue)
    return best
