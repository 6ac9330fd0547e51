"""The fewest drones that cover a given weight, where footprints are no disks: set cover by column generation.

The linear relaxation over the sets found so far has a value z, and a dual value y_k for each user. The search for
one drone finds the set S with the highest Σ y_k. By Farley's bound, every cover needs at least

    z ÷ max(Σ over S of y_k, 1)  drones.
"""

import math
import time

import numpy as np

from ...problem.links import NOBODY
from ...problem.problem import Problem
from ...problem.state import Snapshot
from ..disks.set_cover import best_cover
from .one_by_one import one_more, with_fleet

_MOST_SETS = 400


def fewest_places(
    problem: Problem, state: Snapshot, fleet: np.ndarray, needed: float, deadline: float
) -> tuple[np.ndarray, int]:
    """Return a fleet that covers what is `needed`, no larger than this one, and a lower bound on its size."""
    places, least = fleet, 1
    while least < len(fleet) and len(places) < _MOST_SETS and time.monotonic() < deadline:
        count, multipliers = _relaxation(_sets(problem, state, places), state.weights / needed)
        place, most = one_more(problem, state.replace(weights=multipliers), fleet[:0], places, deadline)
        least = max(least, math.ceil(count / max(most, 1) - 1e-4))
        if multipliers @ _sets(problem, state, place[None])[0] <= 1 + 1e-6:
            break
        places = np.vstack([places, place])
    if least < len(fleet):
        sets = _sets(problem, state, places)
        chosen = best_cover(sets, state.weights / needed, deadline)[0]
        if chosen.sum() < len(fleet) and state.weights @ sets[chosen].any(axis=0) >= needed:
            return places[chosen], least
    return fleet, least


def _sets(problem: Problem, state: Snapshot, places: np.ndarray) -> np.ndarray:
    """Return the mask of the users that each place covers: (places, users)."""
    return problem.associate(with_fleet(state, places[:1]).replace(drones=places[:, None])).serving != NOBODY


def _relaxation(sets: np.ndarray, shares: np.ndarray) -> tuple[float, np.ndarray]:
    """Solve the set cover's linear relaxation, and return its value and each user's dual value.

    The sets must cover users whose shares add up to 1.
    """
    from scipy import optimize, sparse

    count, users = sets.shape
    holds = sparse.csr_array(sets.T, dtype=float)
    rows = sparse.bmat([[-holds, sparse.eye(users)], [None, -shares[None]]])
    solved = optimize.linprog(
        np.append(np.ones(count), np.zeros(users)),
        rows,
        np.append(np.zeros(users), -1),
        bounds=[(0, None)] * count + [(0, 1)] * users,
    )
    if not solved.success:
        return 0.0, np.zeros(users)
    return solved.fun, np.maximum(-solved.ineqlin.marginals[:users], 0) * (shares > 0)
