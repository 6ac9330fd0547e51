"""The fewest disks that cover a given weight: a set cover over the maximal sets, as an integer program.

minimise Σ_s y_s  subject to  u_k ≤ Σ of y_s over the sets that hold k,  and  Σ w_k·u_k ≥ the weight
"""

import math
import time

import numpy as np

from .. import scip
from .candidates import maximal_sets
from .geometric import best_centre
from .plane import Plane

_MAX_NONZEROS = 2_000_000


def fewest_sets(plane: Plane, needed: float, deadline: float) -> tuple[np.ndarray, int]:
    """Return a mask of users for each disk, and a number of disks that no cover can do without."""
    rounding = 1e-12 * plane.weights.sum()
    is_full = needed > plane.weights.sum() - plane.weights.min() + rounding
    sets, least = _greedy(plane, needed - rounding, is_full, deadline)
    if is_full:
        least = max(least, _far_apart(plane))
    if least == len(sets):
        return sets, least
    candidates = maximal_sets(plane, np.zeros(len(plane.weights)), 0.0, deadline)
    if candidates is None or candidates.sum() > _MAX_NONZEROS:
        return sets, least
    taken, proved = best_cover(candidates, None if is_full else plane.weights / needed, deadline)
    chosen = candidates[taken]
    covered = chosen.any(axis=0)
    is_cover = covered.all() if is_full else plane.weights @ covered >= needed - rounding
    if is_cover and len(chosen) < len(sets):
        sets = chosen
    return sets, max(least, proved)


def _greedy(plane: Plane, needed: float, is_full: bool, deadline: float) -> tuple[np.ndarray, int]:
    """Cover the users greedily, and bound how many disks are needed by the most that one could add."""
    left = plane.weights.copy()
    sets: list[np.ndarray] = []
    least = 1
    while True:
        missing = needed - (plane.weights - left).sum()
        is_done = not left.any() if is_full else missing <= 0
        if is_done:
            return np.array(sets), least
        disk = np.zeros(len(left), bool)
        if time.monotonic() < deadline:
            x, y, gap = best_centre(plane.weighted(left), deadline)
            disk = plane.under(x, y)
            if most := left @ disk + gap:
                least = max(least, math.ceil(missing / most - 1e-9))
        if not left @ disk:
            disk = plane.under(*plane.nearest_centre(int(left.argmax())))
        sets.append(disk)
        left[disk] = 0


def _far_apart(plane: Plane) -> int:
    """Return the size of a set of users of whom no two fit under one disk."""
    order = np.argsort(plane.x)
    x, y = plane.x[order], plane.y[order]
    count = 0
    while len(x):
        far = (x - x[0]) ** 2 + (y - y[0]) ** 2 > (2 * plane.outer) ** 2
        x, y = x[far], y[far]
        count += 1
    return count


def best_cover(sets: np.ndarray, shares: np.ndarray | None, deadline: float) -> tuple[np.ndarray, int]:
    """Return a mask of the fewest sets that cover everybody, or `shares` that add up to 1; and SCIP's bound."""
    from pyscipopt import quicksum

    model = scip.new_model()
    taken = [model.addVar(vtype="B", obj=1) for _ in sets]
    gains = []
    for user, in_sets in enumerate(sets.T):
        if time.monotonic() > deadline:
            return np.zeros(len(sets), bool), 0
        covered = 1 if shares is None else model.addVar(ub=1)
        model.addCons(quicksum(taken[i] for i in np.flatnonzero(in_sets)) >= covered)
        if shares is not None:
            gains.append(shares[user] * covered)
    if shares is not None:
        model.addCons(quicksum(gains) >= 1 - 1e-9)
    scip.optimize(model, deadline)
    return scip.chosen(model, taken), math.ceil(np.clip(model.getDualbound(), 0, len(sets)) - 1e-4)
