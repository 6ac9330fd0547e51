"""Improving a fleet's positions under interference, one small move at a time. Nothing here is proved."""

import itertools
import math
import time

import numpy as np

from ..airspace import Airspace
from ..problem.problem import Problem
from ..problem.state import Snapshot

# Staying comes first.
_DIRECTIONS = np.array(sorted(itertools.product((-1.0, 0.0, 1.0), repeat=3), key=any))
# Step lengths in widest radii, each with the softness in dB of the count that guides it.
_STAGES = ((0.5, 1.0), (0.25, 0.5), (0.1, 0.3), (0.04, 0.1), (0.015, 0.04), (0.005, 0.01))


def keep_apart(
    problem: Problem, state: Snapshot, free: np.ndarray, lone: np.ndarray, deadline: float
) -> np.ndarray:
    """It starts from the best fleet that is `free` of interference, and from the best place of a `lone` drone."""
    starts = [free, _out_of_the_way(lone, len(free), problem.airspace)]

    def value(positions: np.ndarray) -> float:
        return float(problem.value(state.replace(drones=positions)))

    best = max(starts, key=value)
    widest = problem.radio.widest
    if widest is None:
        return best
    for positions in starts:
        for length, softness in _STAGES:
            stride = length * widest.radius
            positions = _climb(problem, state.replace(drones=positions), stride, softness, deadline)
            best = max(best, positions, key=value)
    return best


def _out_of_the_way(lone: np.ndarray, drones: int, airspace: Airspace) -> np.ndarray:
    """One drone at its best place, and the others low in the farthest corner: best for a tight crowd."""
    corner = max(itertools.product(*airspace.area), key=lambda corner: math.dist(corner, lone[:2]))
    away = np.array([*corner, airspace.altitude[0]])
    if airspace.obstacles is not None and not airspace.allows(away[None])[0]:
        away[:2] = airspace.obstacles.nearest_free(away[:2])
    return np.vstack([lone, np.tile(away, (drones - 1, 1))])


def _climb(problem: Problem, state: Snapshot, stride: float, softness: float, deadline: float) -> np.ndarray:
    """A count has no slope, so a soft count guides the moves. A rate has a slope of its own."""
    positions, losses = state.drones.copy(), problem.losses(state)
    worth = problem.objective.worth(state)
    counts = problem.allows("counts", state)
    alone = state.take_drones(slice(1))
    settled, k = 0, 0
    while settled < len(positions) and time.monotonic() < deadline:
        trials = problem.airspace.clip(positions[k] + stride * _DIRECTIONS)
        tried = np.repeat(losses[None], len(trials), axis=0)
        tried[:, k] = problem.losses_from(trials, alone)
        own_loss = problem.associate(state, tried).own_loss
        if counts:
            scores = np.tanh((problem.budget.limits(state) - own_loss) / softness) @ worth
        else:
            scores = problem.offers(own_loss, state).sum(axis=1) / problem.objective.scale
        scores[~problem.airspace.allows(trials)] = -np.inf
        pick = int(scores.argmax())
        settled += 1
        if scores[pick] > scores[0] + 1e-3 * worth.mean():
            positions[k], losses = trials[pick], tried[pick]
            settled = 0
        k = (k + 1) % len(positions)
    return positions
