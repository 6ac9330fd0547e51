"""A sample of places, on which a fleet and Lagrange multipliers can be tried far faster than by a search."""

import numpy as np

from .bounders import SumBounder

_PLACES, _FEWEST_PLACES, _MOST_LINKS = 1200, 100, 1_000_000
_FIRST_SPREAD, _LATER_SPREAD = 0.25, 0.04  # as shares of a drone's reach
_SWEEPS, _SUBGRADIENT_STEPS = 3, 30
# Places within about this share of the best one also move the multipliers, which keeps those from zigzagging.
_SOFTNESS = 0.02


class SampledPlaces:
    """Link utilities at sampled places. `bounder` is for one drone, and the sample must hold the `known` places."""

    def __init__(self, bounder: SumBounder, known: np.ndarray) -> None:
        self._bounder, self._problem = bounder, bounder.problem
        self._rng = np.random.default_rng(0)
        users = bounder.state.users
        self.places = np.empty((0, 3))
        self._utilities = np.empty((0, len(users)))
        self._count = int(np.clip(_MOST_LINKS // max(len(users), 1), _FEWEST_PLACES, _PLACES))
        self._box = bounder.root()
        self.add(known)
        if self._box is not None:
            over_users = users[self._rng.choice(self._box.users, self._count)]
            altitudes = self._rng.uniform(self._box.lows[0, 2], self._box.highs[0, 2], self._count)
            self._add_around(np.column_stack([over_users, altitudes]), _FIRST_SPREAD)

    def add(self, places: np.ndarray) -> None:
        problem, state = self._problem, self._bounder.state
        places = places[problem.airspace.allows(places)]
        losses = problem.losses_that_matter(state.replace(drones=places[:, None]))[:, 0]
        self.places = np.vstack([self.places, places])
        self._utilities = np.vstack([self._utilities, problem.link_utilities(losses, state)])

    def totals(self, multipliers: np.ndarray) -> np.ndarray:
        """Return one drone's sum of reduced utilities at each place, for these multipliers."""
        return self._problem.total(np.maximum(self._utilities - multipliers, 0))

    def refine(self, multipliers: np.ndarray) -> None:
        """Keep the places that have the highest reduced utility, and sample again around the best of them."""
        order = np.argsort(-self.totals(multipliers), kind="stable")
        kept = order[: self._count // 3]
        self.places, self._utilities = self.places[kept], self._utilities[kept]
        best = self.places[: self._count // 10]
        self._add_around(np.resize(best, (self._count // 2, 3)), _LATER_SPREAD)

    def _add_around(self, centres: np.ndarray, share_of_reach: float) -> None:
        if self._box is not None:
            spread = share_of_reach * min(self._bounder.reach, self._box.size[:2].max())
            places = centres + self._rng.normal(0, spread, centres.shape)
            self.add(places.clip(self._box.lows[0], self._box.highs[0]))

    def fleet(self, drones: int) -> np.ndarray:
        """Place the drones greedily: each in turn takes the place that adds most to those of the others."""
        chosen: dict[int, int] = {}
        for drone in list(range(drones)) * _SWEEPS:
            chosen.pop(drone, None)
            of_others = self._utilities[list(chosen.values())].max(axis=0, initial=0)
            chosen[drone] = int(self.totals(of_others).argmax())
        return self.places[list(chosen.values())]

    def multipliers(self, drones: int, start: np.ndarray) -> np.ndarray:
        """Find multipliers that give a low bound on these places.

        They rise for users whom the best places share.
        """
        highest = self._utilities.max(axis=0)
        # Single precision is faster, and any multipliers give a true bound. The unit keeps them in its range.
        unit = self._utilities.max(initial=1e-300)
        utilities = (self._utilities / unit).astype(np.float32)
        multipliers = start
        for step in range(_SUBGRADIENT_STEPS):
            gains = np.maximum(utilities - (multipliers / unit).astype(np.float32), 0)
            totals = self._problem.total(gains)
            closeness = (totals - totals.max()) / (_SOFTNESS * max(totals.max(), 1e-30))
            best = closeness > -10
            mix = np.exp(closeness[best])
            times_taken = drones * mix @ taken_users(gains[best], self._problem.capacity) / mix.sum()
            multipliers = np.clip(
                multipliers + (times_taken - 1) * 0.3 * highest / np.sqrt(1 + step), 0, highest
            )
        return multipliers


def taken_users(gains: np.ndarray, capacity: int | None) -> np.ndarray:
    """Return the mask of the users whom one drone takes, given its gains (..., users)."""
    if capacity is None:
        return gains > 0
    ranks = np.argsort(np.argsort(-gains, axis=-1, kind="stable"), axis=-1)
    return (gains > 0) & (ranks < capacity)
