"""A good fleet with a true bound, for any sum over users. Both come from the search for one drone.

Give each user a price. A fleet earns at most the sum of the prices, plus for each drone the most that one drone
can earn above them. With what the other drones already give as the prices, the same search moves one drone.
"""

import time

import numpy as np

from ...problem.problem import Problem
from ...problem.state import Snapshot
from ..effort import Effort
from ..scip import least_gain
from .judges import SumJudge
from .room import roomiest
from .sampled import SampledPlaces, taken_users
from .search import Found, Search

# The effort is counted in rounds and not in seconds, so that the answer is the same on any machine.
_SWEEPS, _PRICE_STEPS, _SEARCH_ROUNDS = 3, 12, 150
_GAP = 0.02  # of each search, where links have values or the bound is to be quick
# A quick bound searches again if the search found a place that beats the sample's best by more than this share.
_QUICK_SEARCHES, _MISSED_BY_THE_SAMPLE = 2, 0.1


def best_places(
    problem: Problem, state: Snapshot, start: np.ndarray, ceiling: float, deadline: float, effort: Effort
) -> tuple[np.ndarray, float]:
    """Positions, and a bound on the value of any. `ceiling` is a bound that is known already."""
    fleet, worth = _Fleet(problem, state, start, deadline), problem.objective.worth(state)
    if fleet.counts:
        room = len(start) * (problem.room or len(worth))
        ceiling = min(ceiling, float(np.sort(worth)[::-1][:room].sum()))
    if effort is Effort.QUICK_BOUND:
        bound = fleet.quick_bound(ceiling)
    else:
        fleet.improve(ceiling)
        bound = ceiling if effort is Effort.PLACES else fleet.lowest_bound(ceiling)
    if fleet.counts and worth.any():
        if bound < fleet.value + least_gain(worth[worth > 0]):
            return fleet.positions, fleet.value
        if (worth % 1 == 0).all():
            bound = float(np.floor(bound * (1 + 1e-12)))
    return fleet.positions, bound


class _Fleet:
    def __init__(self, problem: Problem, state: Snapshot, start: np.ndarray, deadline: float) -> None:
        self.problem, self.state, self.deadline = problem, state, deadline
        self.counts, airspace = problem.allows("counts", state), problem.airspace
        self.gap = 0.0 if self.counts else _GAP
        self.positions = np.where(airspace.allows(start)[:, None], start, airspace.parking_place())
        self.value = float(self._earned(self.positions).sum())

    def _with(self, positions: np.ndarray) -> Snapshot:
        return self.state.take_drones(slice(len(positions))).replace(drones=positions)

    def _earned(self, positions: np.ndarray) -> np.ndarray:
        """From each user."""
        if not len(positions):
            return np.zeros(len(self.state.users))
        return self.problem.earnings(self._with(positions))

    def _search(self, prices: np.ndarray, gap: float) -> tuple[SumJudge, Found]:
        judge = SumJudge(self.problem, self._with(self.positions[:1]), prices)
        return judge, Search(judge).run(self.positions, gap, self.deadline, _SEARCH_ROUNDS)

    def improve(self, ceiling: float) -> None:
        """Move one drone at a time to its best place given the others, until none gains."""
        settled = 0
        for k in list(range(len(self.positions))) * _SWEEPS:
            if settled == len(self.positions) or self.value >= ceiling or time.monotonic() > self.deadline:
                return
            judge, found = self._search(self._earned(np.delete(self.positions, k, axis=0)), self.gap)
            moved, settled = self.positions.copy(), settled + 1
            moved[k] = roomiest(judge, found) if self.counts else found.place
            if self._offer(moved):
                settled = 1

    def quick_bound(self, ceiling: float) -> float:
        """Positions and prices come from a sample of places. Any prices give a true bound, in one search."""
        if self.value >= ceiling:
            return ceiling
        drones = len(self.positions)
        sample = SampledPlaces(SumJudge(self.problem, self._with(self.positions[:1])), self.positions)
        self._offer(sample.fleet(drones))
        prices = sample.prices(drones, self._earned(self.positions) / 2)
        for _ in range(_QUICK_SEARCHES):
            sample.refine(prices)
            prices = sample.prices(drones, prices)
            found = self._search(prices, _GAP)[1]
            ceiling = min(ceiling, float(prices.sum() + drones * found.bound))
            is_near_enough = found.value <= sample.totals(prices).max() * (1 + _MISSED_BY_THE_SAMPLE)
            sample.add(found.place[None])
            if is_near_enough:
                break
        sample.add(self.positions)
        self._offer(sample.fleet(drones))
        return ceiling

    def _offer(self, positions: np.ndarray) -> bool:
        """Take them if they earn more."""
        value = float(self._earned(positions).sum())
        if is_better := value > self.value * (1 + 1e-9):
            self.positions, self.value = positions, value
        return is_better

    def lowest_bound(self, ceiling: float) -> float:
        """Subgradient steps on the prices. The first search is made even when the time is up."""
        problem, drones, earned = self.problem, len(self.positions), self._earned(self.positions)
        prices, direction = earned / 2, np.zeros(len(earned))
        for _ in range(_PRICE_STEPS):
            if ceiling <= self.value * (1 + problem.objective.gap):
                break
            found = self._search(prices, self.gap)[1]
            bound = float(prices.sum() + drones * found.bound)
            ceiling = min(ceiling, bound)
            if time.monotonic() > self.deadline:
                break
            gains = problem.offers(problem.losses(self._with(found.place[None]))[0], self.state) - prices
            slope = drones * taken_users(gains, problem.room) - 1.0 * (prices > 0)
            direction = 0.5 * direction + 0.5 * slope
            prices = np.maximum(prices + direction * (bound - self.value) / max(slope @ slope, 1), 0)
        return ceiling
