"""A good fleet with a true bound, for any sum over users. Both come from the search for one drone.

Give each user a price. A fleet earns at most the sum of the prices, plus for each drone the most that one drone
can earn above them. With what the other drones already give as the prices, the same search moves one drone.
"""

import time

import numpy as np

from ...problem.problem import Problem
from ...problem.state import Snapshot
from ..scip import least_gain
from .judges import SumJudge
from .room import roomiest
from .search import Found, Search

# The effort is counted in rounds and not in seconds, so that the answer is the same on any machine.
_SWEEPS, _PRICE_STEPS, _SEARCH_ROUNDS = 3, 12, 150
_GAP = 0.02  # of each search, where links have values


def best_places(
    problem: Problem, state: Snapshot, start: np.ndarray, ceiling: float, deadline: float
) -> tuple[np.ndarray, float]:
    """Positions, and a bound on the value of any. `ceiling` is a bound that is known already."""
    fleet, worth = _Fleet(problem, state, start, deadline), problem.objective.worth(state)
    if fleet.counts:
        room = len(start) * (problem.room or len(worth))
        ceiling = min(ceiling, float(np.sort(worth)[::-1][:room].sum()))
    fleet.improve(ceiling)
    bound = fleet.lowest_bound(ceiling)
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
        self.positions = np.where(airspace.allows(start)[:, None], start, airspace.parking_place())
        self.value = float(self._earned(self.positions).sum())

    def _with(self, positions: np.ndarray) -> Snapshot:
        return self.state.take_drones(slice(len(positions))).replace(drones=positions)

    def _earned(self, positions: np.ndarray) -> np.ndarray:
        """From each user."""
        return (
            self.problem.earnings(self._with(positions))
            if len(positions)
            else np.zeros(len(self.state.users))
        )

    def _search(self, prices: np.ndarray) -> tuple[SumJudge, Found]:
        judge = SumJudge(self.problem, self._with(self.positions[:1]), prices)
        return judge, Search(judge).run(
            self.positions, 0.0 if self.counts else _GAP, self.deadline, _SEARCH_ROUNDS
        )

    def improve(self, ceiling: float) -> None:
        """Move one drone at a time to its best place given the others, until none gains."""
        settled = 0
        for k in list(range(len(self.positions))) * _SWEEPS:
            if settled == len(self.positions) or self.value >= ceiling or time.monotonic() > self.deadline:
                return
            judge, found = self._search(self._earned(np.delete(self.positions, k, axis=0)))
            moved, settled = self.positions.copy(), settled + 1
            moved[k] = roomiest(judge, found) if self.counts else found.place
            if (value := float(self._earned(moved).sum())) > self.value * (1 + 1e-9):
                self.positions, self.value, settled = moved, value, 1

    def lowest_bound(self, ceiling: float) -> float:
        """Subgradient steps on the prices. The first search is made even when the time is up."""
        problem, drones, earned = self.problem, len(self.positions), self._earned(self.positions)
        prices, direction = earned / 2, np.zeros(len(earned))
        for _ in range(_PRICE_STEPS):
            if ceiling <= self.value * (1 + problem.objective.gap):
                break
            found = self._search(prices)[1]
            bound = float(prices.sum() + drones * found.bound)
            ceiling = min(ceiling, bound)
            if time.monotonic() > self.deadline:
                break
            gains = problem.offers(problem.losses(self._with(found.place[None]))[0], self.state) - prices
            taken = gains > 0
            taken[np.argsort(-gains, kind="stable")[problem.room or len(gains) :]] = False
            slope = drones * taken - 1.0 * (prices > 0)
            direction = 0.5 * direction + 0.5 * slope
            prices = np.maximum(prices + direction * (bound - self.value) / max(slope @ slope, 1), 0)
        return ceiling
