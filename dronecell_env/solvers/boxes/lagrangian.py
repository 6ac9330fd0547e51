"""A fleet's placement by block coordinate ascent, and its bound by Lagrangian relaxation, for a sum over users.

Let u_k(q) be the utility of user k's link from the place q. Relax the constraint that each user has one drone.
For any multipliers λ ≥ 0, no K drones earn more than

    Σ_k λ_k  +  K · max over q of Σ_k max(u_k(q) − λ_k, 0).

The maximum is a search for one drone, and subgradient steps lower the bound. With the utilities that the other
drones already give as λ, the same search moves one drone to its best place.
"""

import time

import numpy as np

from ...problem.claims import require_unbeaten
from ...problem.problem import Problem
from ...problem.state import Snapshot
from ..effort import Effort
from ..scip import least_gain
from .bounders import SumBounder
from .clearance import with_most_clearance
from .sampled import SampledPlaces, taken_users
from .search import Found, Search

# The effort is counted in rounds and not in seconds, so that the answer is the same on any machine.
_SWEEPS, _SUBGRADIENT_STEPS, _SEARCH_ROUNDS = 3, 12, 150
_GAP = 0.02  # of each search, where links have values or the bound is to be quick
# A quick bound searches again if the search found a place that beats the sample's best by more than this share.
_QUICK_SEARCHES, _MISSED_BY_THE_SAMPLE = 2, 0.1


def best_by_multipliers(
    problem: Problem, state: Snapshot, start: np.ndarray, known_bound: float, deadline: float, effort: Effort
) -> tuple[np.ndarray, float]:
    """Return a good fleet's positions, and a bound on any fleet's value.

    The returned bound is at most `known_bound`.
    """
    fleet = _Fleet(problem, state, start, deadline)
    utilities = problem.objective.marginal_utility(state)
    if fleet.counts:
        most_served = len(start) * (problem.capacity or len(utilities))
        known_bound = min(known_bound, float(np.sort(utilities)[::-1][:most_served].sum()))
    if effort is Effort.QUICK_BOUND:
        bound = fleet.quick_bound(known_bound)
    else:
        fleet.improve(known_bound)
        bound = known_bound if effort is Effort.PLACES else fleet.lowest_bound(known_bound)
    require_unbeaten(problem, fleet.value, bound)
    if fleet.counts and utilities.any():
        if bound < fleet.value + least_gain(utilities[utilities > 0]):
            return fleet.positions, fleet.value
        if (utilities % 1 == 0).all():
            bound = float(np.floor(bound * (1 + 1e-12)))
    return fleet.positions, bound


class _Fleet:
    def __init__(self, problem: Problem, state: Snapshot, start: np.ndarray, deadline: float) -> None:
        self.problem, self.state, self.deadline = problem, state, deadline
        airspace = problem.airspace
        self.counts = problem.allows("counts", state)
        self.gap = 0.0 if self.counts else _GAP
        self.positions = np.where(airspace.allows(start)[:, None], start, airspace.parking_place())
        self.value = float(self._earned(self.positions).sum())

    def _state_at(self, positions: np.ndarray) -> Snapshot:
        return self.state.take_drones(slice(len(positions))).replace(drones=positions)

    def _earned(self, positions: np.ndarray) -> np.ndarray:
        """Return what each user adds to the fleet's value."""
        if not len(positions):
            return np.zeros(len(self.state.users))
        return self.problem.user_values(self._state_at(positions))

    def _search(self, multipliers: np.ndarray, gap: float) -> tuple[SumBounder, Found]:
        bounder = SumBounder(self.problem, self._state_at(self.positions[:1]), multipliers)
        return bounder, Search(bounder).run(self.positions, gap, self.deadline, _SEARCH_ROUNDS)

    def improve(self, known_bound: float) -> None:
        """Move one drone at a time to its best place given the others, until none gains."""
        settled = 0
        for k in list(range(len(self.positions))) * _SWEEPS:
            if (
                settled == len(self.positions)
                or self.value >= known_bound
                or time.monotonic() > self.deadline
            ):
                return
            bounder, found = self._search(self._earned(np.delete(self.positions, k, axis=0)), self.gap)
            settled += 1
            moved = self.positions.copy()
            moved[k] = with_most_clearance(bounder, found) if self.counts else found.place
            if self._take_if_better(moved):
                settled = 1

    def quick_bound(self, known_bound: float) -> float:
        """Return a bound from one search. The positions and multipliers come from a sample of places."""
        if self.value >= known_bound:
            return known_bound
        drones = len(self.positions)
        sample = SampledPlaces(SumBounder(self.problem, self._state_at(self.positions[:1])), self.positions)
        self._take_if_better(sample.fleet(drones))
        multipliers = sample.multipliers(drones, self._earned(self.positions) / 2)
        for _ in range(_QUICK_SEARCHES):
            sample.refine(multipliers)
            multipliers = sample.multipliers(drones, multipliers)
            found = self._search(multipliers, _GAP)[1]
            known_bound = min(known_bound, float(multipliers.sum() + drones * found.bound))
            is_near_enough = found.value <= sample.totals(multipliers).max() * (1 + _MISSED_BY_THE_SAMPLE)
            sample.add(found.place[None])
            if is_near_enough:
                break
        sample.add(self.positions)
        self._take_if_better(sample.fleet(drones))
        return known_bound

    def _take_if_better(self, positions: np.ndarray) -> bool:
        value = float(self._earned(positions).sum())
        if is_better := value > self.value * (1 + 1e-9):
            self.positions, self.value = positions, value
        return is_better

    def lowest_bound(self, known_bound: float) -> float:
        """Lower the bound by subgradient steps on the multipliers.

        The first search is made even when the time is up.
        """
        problem, drones = self.problem, len(self.positions)
        multipliers = self._earned(self.positions) / 2
        direction = np.zeros(len(multipliers))
        for _ in range(_SUBGRADIENT_STEPS):
            if known_bound <= self.value * (1 + problem.objective.gap):
                break
            found = self._search(multipliers, self.gap)[1]
            bound = float(multipliers.sum() + drones * found.bound)
            known_bound = min(known_bound, bound)
            if time.monotonic() > self.deadline:
                break
            gains = (
                problem.link_utilities(problem.losses(self._state_at(found.place[None]))[0], self.state)
                - multipliers
            )
            # A multiplier that is 0 cannot fall.
            slope = drones * taken_users(gains, problem.capacity) - np.where(multipliers > 0, 1.0, 0.0)
            direction = 0.5 * direction + 0.5 * slope
            multipliers = np.maximum(
                multipliers + direction * (bound - self.value) / max(slope @ slope, 1), 0
            )
        return known_bound
