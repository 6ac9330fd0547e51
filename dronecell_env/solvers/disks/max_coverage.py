"""The maximal covering location problem for K disks: local search, Lagrangian relaxation, then an integer program.

For multipliers 0 ≤ λ_k ≤ w_k, where w are the users' weights, no K disks cover more than

    Σ_k (w_k − λ_k)  +  K · max over disks D of Σ over k in D of λ_k.

The geometric solver finds that disk exactly. The same sum shows which sets cannot be part of a better answer
(reduced-cost fixing), so that few are left for SCIP.
"""

import time
from typing import Any

import numpy as np

from .. import scip
from .candidates import maximal_sets
from .geometric import best_centre
from .plane import Plane

_SUBGRADIENT_ROUNDS = 40
_MAX_NONZEROS = 400_000


class _Search:
    def __init__(self, plane: Plane, drones: int, deadline: float) -> None:
        self.plane, self.drones, self.deadline = plane, drones, deadline
        self.weights = plane.weights
        self.sets = np.zeros((drones, len(self.weights)), bool)
        self.revenue, self.bound = 0.0, float(self.weights.sum())
        self.rounding = 1e-12 * self.bound
        self.least_gain = scip.least_gain(self.weights)
        self.exhausted = False  # whether more search could not lower the bound
        self.multipliers, self.pace = self.weights * 0.5, 1.0
        # The multipliers behind the lowest bound, their highest sum under one disk, and that bound.
        self.best_multipliers, self.top_cost, self.lagrangian_bound = self.weights * 0, 0.0, self.bound
        self.pool: list[np.ndarray] = []
        self.rng = np.random.default_rng(0)

    @property
    def wanted(self) -> float:
        """The least revenue that would be an improvement."""
        return self.revenue + self.least_gain

    @property
    def goes_on(self) -> bool:
        return self.bound >= self.wanted and not self.exhausted and time.monotonic() < self.deadline

    def best_disk(self, weights: np.ndarray) -> tuple[np.ndarray, float]:
        """Return the users under the best disk for these weights, and a bound on their weight."""
        x, y, gap = best_centre(self.plane.weighted(weights), self.deadline)
        disk = self.plane.under(x, y)
        return disk, float(weights @ disk + gap)

    def take_if_better(self, sets: np.ndarray) -> None:
        revenue = float(self.weights @ sets.any(axis=0))
        if revenue > self.revenue:
            self.sets, self.revenue = sets.copy(), revenue

    def climb(self, sets: np.ndarray, first: int = 0) -> None:
        """Move one drone at a time to its best place given the others, until none gains."""
        settled, k = 0, first
        # Even out of time, each drone is given a place.
        while settled < self.drones and (self.goes_on or not sets[k].any()):
            free = self.weights * ~np.delete(sets, k, axis=0).any(axis=0)
            disk = self.best_disk(free)[0]
            settled += 1
            if free @ disk > free @ sets[k] + self.rounding:
                sets[k], settled = disk, 1
            self.take_if_better(sets)
            k = (k + 1) % self.drones

    def shake(self) -> None:
        """Climb again, after putting some drones on disks that the subgradient steps found."""
        sets = self.sets.copy()
        for k in self.rng.choice(self.drones, self.rng.integers(1, min(self.drones, 3) + 1), replace=False):
            sets[k] = self.pool[self.rng.integers(len(self.pool))]
        self.climb(sets, first=(k + 1) % self.drones)

    def tighten_bound(self, rounds: int) -> None:
        """Lower the bound by subgradient steps along a running mean, which zigzags less than a single step."""
        direction, before = np.zeros_like(self.weights), self.lagrangian_bound
        for _ in range(rounds):
            if not self.goes_on:
                return
            disk, top_cost = self.best_disk(self.multipliers)
            self.pool = [*self.pool[-500:], disk]
            bound = float((self.weights - self.multipliers).sum() + self.drones * top_cost)
            if bound < self.lagrangian_bound:
                self.best_multipliers = self.multipliers
                self.top_cost = top_cost
                self.lagrangian_bound = bound
                self.bound = min(self.bound, bound)
            slope = self.drones * disk - 1.0
            direction = 0.7 * direction + 0.3 * slope
            step = self.pace * max(bound - self.revenue, 0) / (slope @ slope)
            self.multipliers = np.clip(self.multipliers - step * direction, 0, self.weights)
        if self.lagrangian_bound > before - 0.01 * (before - self.revenue):
            self.pace *= 0.7

    def prove(self) -> None:
        """Solve the maximum-coverage program over the sets that could improve, unless they are too many."""
        least_cost = self.top_cost - (self.lagrangian_bound - self.wanted) - self.rounding
        sets = maximal_sets(self.plane, self.best_multipliers, least_cost, self.deadline)
        if sets is None or sets.sum() > _MAX_NONZEROS:
            return
        if not len(sets):
            self.bound = self.revenue
        elif program := coverage_program(sets, self.weights, self.drones, self.deadline):
            self._solve(sets, *program)
            self.exhausted = True

    def _solve(self, sets: np.ndarray, model: Any, taken: list[Any], covered: dict[int, Any]) -> None:
        from pyscipopt import quicksum

        unit, blur = scip.weight_unit(self.weights), scip.blur(self.weights)
        for _ in range(scip.MOST_NEAR_TIES):
            model.setObjlimit((self.wanted - blur) / unit)
            finished = scip.optimize(model, self.deadline)
            if model.getStatus() == "infeasible":
                self.bound = self.revenue
                return
            picked = sets[scip.chosen(model, taken)]
            idle = np.zeros((self.drones - len(picked), len(self.weights)), bool)
            self.take_if_better(np.vstack([picked, idle]))
            self.bound = min(self.bound, max(model.getDualbound() * unit + blur, self.revenue))
            if not (finished and self.goes_on):
                return
            # A better answer may hide in the blur, and covers somebody whom this one does not.
            model.freeTransform()
            model.addCons(quicksum(covered[user] for user in covered if not picked[:, user].any()) >= 1)


def best_sets(plane: Plane, drones: int, deadline: float) -> tuple[np.ndarray, float]:
    """Return a mask of users for each drone, and how much more weight others might cover: 0 if proved."""
    search = _Search(plane, drones, deadline)
    search.climb(search.sets.copy())
    effort = 1
    while search.goes_on:
        for _ in range(effort):
            search.tighten_bound(_SUBGRADIENT_ROUNDS)
            if search.goes_on:
                search.shake()
        # Listing the sets looks at every close pair of users, so it waits until it costs no more than the rest.
        if search.goes_on and 200_000 * effort >= len(plane.weights) ** 2:
            search.prove()
        effort *= 2
    if search.bound < search.wanted:
        return search.sets, 0.0
    is_whole = (plane.weights % 1 == 0).all()
    bound = np.floor(search.bound + search.rounding) if is_whole else search.bound
    return search.sets, bound - search.revenue


def coverage_program(
    sets: np.ndarray, weights: np.ndarray, drones: int, deadline: float
) -> tuple[Any, list[Any], dict[int, Any]] | None:
    """Build SCIP's model, and return it with its variable for each set and each user; or None if the time is up."""
    from pyscipopt import SCIP_PARAMSETTING, quicksum

    model, unit = scip.new_model(), scip.weight_unit(weights)
    model.setPresolve(SCIP_PARAMSETTING.OFF)
    model.setSeparating(SCIP_PARAMSETTING.OFF)
    model.setHeuristics(SCIP_PARAMSETTING.FAST)
    taken = [model.addVar(vtype="B") for _ in sets]
    covered = {}
    model.addCons(quicksum(taken) <= drones)
    for user in np.flatnonzero(sets.any(axis=0)).tolist():
        if time.monotonic() > deadline:
            return None
        covered[user] = model.addVar(ub=1, obj=weights[user] / unit)
        model.addCons(covered[user] <= quicksum(taken[i] for i in np.flatnonzero(sets[:, user])))
    model.setMaximize()
    return model, taken, covered
