"""A rule for a swarm whose drones jam each other."""

import functools
import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot

from ..agent import Agent
from .planner import cell_middles, squared_distances, under_any

_AROUND = np.array([(0, 0), *((np.cos(angle), np.sin(angle)) for angle in np.arange(8) * np.pi / 4)])
_NEAR = np.vstack([0.2 * _AROUND, 0.55 * _AROUND[1:]])  # in radii; the first is the drone's own place
_LEVELS = 48


class Spread(Agent):
    """Each drone heads for known users and unexplored ground, away from the others, and flies as low as suffices.

    Args:
        separation: the distance that it keeps from other drones, in widest radii.
        centring: how much less a user counts at the edge of its reach than in the middle.
        bonus: what it expects of unexplored ground, as a multiple of the hidden users spread evenly over it.
        fading: how fast that bonus falls as the episode runs out.
        travel: the share of a place's value that each step on the way costs.
        reach: the radius within which it counts users, in widest radii.
        margin: its footprint is so many times as wide as those users need.
        lowest: its least altitude, as a share of the widest footprint's.
        highest: its greatest.
        searching: the one at which it searches.
        doubt: what a user counts for whom a drone that is out of touch has reported as its own.
    """

    replans = True

    def __init__(
        self,
        env: Any,
        separation: float = 1.38,
        centring: float = 0.28,
        bonus: float = 2.6,
        fading: float = 1.4,
        travel: float = 0.083,
        reach: float = 0.75,
        margin: float = 0.87,
        lowest: float = 0.61,
        highest: float = 0.79,
        searching: float = 0.54,
        doubt: float = 0.1,
    ) -> None:
        super().__init__(env)
        self.radius = max(self.radius, 1e-3)
        self.separation, self.reach = separation * self.radius, reach * self.radius
        self.centring, self.travel, self.margin = centring, travel, margin
        self.bonus, self.fading = bonus, fading
        self.levels = (self.altitude * np.linspace(lowest, highest, _LEVELS)).clip(*self.scenario.altitude)
        self.footprints = np.maximum.accumulate(self.scenario.radio.footprint(self.levels))
        self.searching, self.doubt = searching * self.altitude, doubt

    def begin(self, state: Snapshot) -> None:
        # Where each drone was when last seen, if it served users then.
        self.settled: dict[int, np.ndarray] = {}

    def _remembered(self, state: Snapshot) -> np.ndarray:
        """Return the last known places of drones that are out of touch, so that their users are left to them."""
        if self.drone is None or state.serving is None:
            return np.empty((0, 2))
        own, in_range = state.drones[self.drone], 0.9 * (self.scenario.comm_range or 0)
        self.settled = {
            k: place
            for k, place in self.settled.items()
            if not state.active[k] and math.dist(place, own) > in_range
        }
        unseen = np.reshape([place[:2] for place in self.settled.values()], (-1, 2))
        for k in set(state.serving.tolist()) - {-1, self.drone}:
            if state.active[k]:
                self.settled[k] = state.drones[k]
        return unseen

    def target(self, state: Snapshot) -> np.ndarray:
        """Place the drones in view one after another, those that cover most first. All in touch then plan alike."""
        scenario = self.scenario
        low, high = np.transpose(scenario.area)
        utilities = scenario.problem.objective.marginal_utility(state)
        if state.serving is not None:
            # A drone that is out of touch may still have those that it last reported.
            utilities = utilities * np.where((state.serving < 0) | state.active[state.serving], 1, self.doubt)
        users, utilities = state.users[utilities > 0], utilities[utilities > 0]
        targets = state.drones.copy()
        cells = _cells(scenario.area, self.radius, None if state.explored is None else state.explored.shape)
        hope = self._hope(state, utilities, len(cells))
        near = (state.drones[:, None, :2] + self.radius * _NEAR).clip(low, high)
        cells_to_users = self._counting(cells, users)
        cells_around = _around(cells.tobytes(), self.radius)
        chosen = self._remembered(state)
        utilities = utilities * ~under_any(chosen, users, self.radius)
        room = self._room(cells, chosen)
        for drone in self._order(state, users, utilities):
            places = np.vstack([near[drone], cells])
            known = np.append(self._counting(near[drone], users) @ utilities, cells_to_users @ utilities)
            near_to_cells = squared_distances(near[drone], cells) <= self.radius**2
            unknown = np.append(near_to_cells @ hope, cells_around @ hope)
            steps = np.hypot(*(places - state.drones[drone, :2]).T) / (scenario.speed * scenario.dt)
            values = (known + unknown + 1e-9) * np.append(self._room(near[drone], chosen), room)
            best = (values * np.exp(-self.travel * steps)).argmax()

            to_users = squared_distances(places[best, None], users)[0]
            served = (to_users <= self.reach**2) & (utilities > 0)
            targets[drone, :2] = places[best]
            is_serving = known[best] > unknown[best]
            targets[drone, 2] = self._altitude(to_users[served]) if is_serving else self.searching
            if drone == self.drone:
                break
            utilities = utilities * ~served
            hope = hope * (squared_distances(places[best, None], cells)[0] > self.radius**2)
            chosen = np.vstack([chosen, places[best]])
            room = room * self._room(cells, chosen[-1:])
        return targets

    def _order(self, state: Snapshot, users: np.ndarray, utilities: np.ndarray) -> list[int]:
        """Order the drones by the utility that they cover.

        A user counts for one drone only, or else a drone that passes over another's users would keep changing
        rank.
        """
        under = squared_distances(state.drones, users) <= self.reach**2
        left = np.flatnonzero(state.active).tolist()
        order = []
        while left:
            order.append(left.pop(int((under[left] @ utilities).argmax())))
            utilities = utilities * ~under[order[-1]]
        return order

    def _counting(self, places: np.ndarray, users: np.ndarray) -> np.ndarray:
        """Return each user's weight for each place. Nearer users weigh more, so a drone settles in their middle."""
        squared = squared_distances(places, users) / self.reach**2
        return (squared <= 1) * (1 - self.centring * squared)

    def _room(self, places: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return how far each place is from the other drones: from 0 right beside one to 1 far from all."""
        return (1 - np.exp(-((squared_distances(places, others) / self.separation**2) ** 2))).prod(axis=1)

    def _altitude(self, squared: np.ndarray) -> float:
        level = np.searchsorted(self.footprints, self.margin * np.sqrt(squared.max()))
        return float(self.levels[min(level, _LEVELS - 1)])

    def _hope(self, state: Snapshot, utilities: np.ndarray, cells: int) -> np.ndarray:
        """Estimate the utility of the hidden users in each cell."""
        if state.known is None or state.explored is None or state.explored.all():
            return np.zeros(cells)
        unexplored = ~state.explored.ravel()
        hidden = np.count_nonzero(~state.known) * (utilities.mean() if len(utilities) else 1.0)
        left = max(1 - state.step / self.scenario.steps, 0)
        return self.bonus * left**self.fading * hidden * unexplored / unexplored.sum()


@functools.lru_cache(maxsize=8)
def _cells(area: Any, radius: float, shape: tuple[int, ...] | None) -> np.ndarray:
    """Return the middles of the cells in which explored ground is noted, or of others like them."""
    counts = np.ceil(2 * np.ptp(area, axis=1) / radius).clip(1, 32) if shape is None else shape[::-1]
    return cell_middles(area, counts)


@functools.lru_cache(maxsize=8)
def _around(cells: bytes, radius: float) -> np.ndarray:
    """Return a matrix (cells, cells) that is 1 where two cells are within the radius of each other."""
    middles = np.frombuffer(cells).reshape(-1, 2)
    return (squared_distances(middles, middles) <= radius**2).astype(float)
