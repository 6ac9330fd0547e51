"""A good fleet with a true bound, for any radio and objective. Both come from the search for one drone.

Give each user a price. A fleet earns at most the sum of the prices, plus for each drone the most that one drone
can earn above them. With what the other drones already give as the prices, the same search moves one drone.
"""

import time

import numpy as np

from ...airspace import Airspace
from ...problem.links import Network
from ...users.crowd import Crowd
from ..scip import least_gain
from .room import roomiest
from .search import Found, Search

# The effort is counted in rounds and not in seconds, so that the answer is the same on any machine.
_SWEEPS, _PRICE_STEPS, _SEARCH_ROUNDS = 3, 12, 150
_GAP = 0.02  # of each search, where links have values


def best_places(
    crowd: Crowd, network: Network, airspace: Airspace, start: np.ndarray, ceiling: float, deadline: float
) -> tuple[np.ndarray, float]:
    """Positions, and a bound on the value of any. `ceiling` is a bound that is known already."""
    fleet = _Fleet(crowd, network, airspace, start, deadline)
    if not network.objective.values_links:
        room = len(start) * (network.capacity or len(crowd))
        ceiling = min(ceiling, float(np.sort(crowd.weights)[::-1][:room].sum()))
    fleet.improve(ceiling)
    bound = fleet.lowest_bound(ceiling)
    if not network.objective.values_links and crowd.weights.any():
        if bound < fleet.value + least_gain(crowd.weights[crowd.weights > 0]):
            return fleet.positions, fleet.value
        if (crowd.weights % 1 == 0).all():
            bound = float(np.floor(bound * (1 + 1e-12)))
    return fleet.positions, bound


class _Fleet:
    def __init__(
        self, crowd: Crowd, network: Network, airspace: Airspace, start: np.ndarray, deadline: float
    ) -> None:
        self.crowd, self.network, self.airspace, self.deadline = crowd, network, airspace, deadline
        self.positions = np.where(airspace.allows(start)[:, None], start, airspace.parking_place())
        self.value = float(self._earned(self.positions).sum())

    def _earned(self, positions: np.ndarray) -> np.ndarray:
        """From each user."""
        network, weights = self.network, self.crowd.weights
        if not len(positions):
            return np.zeros(len(weights))
        losses = network.radio.losses(positions, self.crowd.xy, up_to=network.radio.limit)
        return network.values(*network.serve(losses, weights), weights)

    def _search(self, prices: np.ndarray) -> tuple[Search, Found]:
        search = Search(self.network, self.airspace, self.crowd.xy, self.crowd.weights, prices)
        gap = _GAP if self.network.objective.values_links else 0.0
        return search, search.run(self.positions, gap, self.deadline, _SEARCH_ROUNDS)

    def improve(self, ceiling: float) -> None:
        """Move one drone at a time to its best place given the others, until none gains."""
        settled = 0
        for k in list(range(len(self.positions))) * _SWEEPS:
            if settled == len(self.positions) or self.value >= ceiling or time.monotonic() > self.deadline:
                return
            search, found = self._search(self._earned(np.delete(self.positions, k, axis=0)))
            moved, settled = self.positions.copy(), settled + 1
            moved[k] = found.place if self.network.objective.values_links else roomiest(search, found)
            if (value := float(self._earned(moved).sum())) > self.value * (1 + 1e-9):
                self.positions, self.value, settled = moved, value, 1

    def lowest_bound(self, ceiling: float) -> float:
        """Subgradient steps on the prices. The first search is made even when the time is up."""
        network, drones, earned = self.network, len(self.positions), self._earned(self.positions)
        prices, direction = earned / 2, np.zeros(len(earned))
        for _ in range(_PRICE_STEPS):
            if ceiling <= self.value * (1 + network.objective.gap):
                break
            found = self._search(prices)[1]
            bound = float(prices.sum() + drones * found.bound)
            ceiling = min(ceiling, bound)
            if time.monotonic() > self.deadline:
                break
            gains = (
                network.offers(network.radio.losses(found.place[None], self.crowd.xy)[0], self.crowd.weights)
                - prices
            )
            taken = gains > 0
            taken[np.argsort(-gains, kind="stable")[network.capacity or len(gains) :]] = False
            slope = drones * taken - 1.0 * (prices > 0)
            direction = 0.5 * direction + 0.5 * slope
            prices = np.maximum(prices + direction * (bound - self.value) / max(slope @ slope, 1), 0)
        return ceiling
