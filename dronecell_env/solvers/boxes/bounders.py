"""Upper bounds for branch and bound, by interval analysis of the path loss.

A monotone objective never gains from more loss. So for every place q in a box B,

    value(q) ≤ value(L),  where L_k = min over B of the loss to user k.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...problem.links import TOLERANCE_DB
from ...problem.problem import Problem
from ...problem.state import Snapshot

_SMOOTH = 0.25  # the loss is smooth across a box whose sides are at most this share of its altitude


class Boxes(NamedTuple):
    """Boxes of one size."""

    lows: np.ndarray
    size: np.ndarray
    bounds: np.ndarray
    users: np.ndarray  # the indices of all who count in any of them
    counting: np.ndarray  # (boxes, users): who counts in which

    def take(self, chosen: np.ndarray | slice) -> "Boxes":
        return Boxes(self.lows[chosen], self.size, self.bounds[chosen], self.users, self.counting[chosen])

    @property
    def highs(self) -> np.ndarray:
        return self.lows + self.size

    @property
    def bytes(self) -> int:
        """An estimate of their memory, with Python's own."""
        return 800 + self.lows.nbytes + self.bounds.nbytes + self.counting.nbytes


class BoxBounder:
    """Bounds boxes for any monotone objective. The state's last drone is placed, and every user counts."""

    links_in_a_round = 16_000

    def __init__(self, problem: Problem, state: Snapshot) -> None:
        self.problem, self.state = problem, state
        self._alone = state.take_drones(slice(-1, None))

    def values(self, places: np.ndarray, users: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return what each place earns, given that only some users count there; -inf where a drone may not be."""
        return np.where(self.problem.airspace.allows(places), self._earned(places, users), -np.inf)

    def _earned(self, places: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        return self.problem.values_if_moved(self.state, len(self.state.drones) - 1, places)

    def root(self) -> Boxes | None:
        """Return the box in which the best place must lie, or None if all places earn the same."""
        return self._box_around(np.arange(len(self.state.users)), np.inf, self.problem.airspace.altitude)

    def _box_around(self, users: np.ndarray, reach: float, altitude: tuple[float, float]) -> Boxes | None:
        if not len(users):
            return None
        problem = self.problem
        places = self.state.users[users]
        if problem.backhaul_stations is not None:
            places = np.vstack([places, problem.backhaul_stations.by_x[:2].T])
        if problem.channel.has_disks and problem.airspace.obstacles is None:
            reach = 0.0  # moving towards their extent brings a drone nearer to each of them
        area = np.transpose(problem.airspace.area)
        low = np.append(np.clip(places.min(axis=0) - reach, *area), altitude[0])
        high = np.append(np.clip(places.max(axis=0) + reach, *area), altitude[1])
        return self.bounded(low[None], high - low, users, np.ones((1, len(users)), bool), np.inf)

    def bounded(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, counting: np.ndarray, needed: float
    ) -> Boxes:
        """Return the boxes with their upper bounds. Only bounds above `needed` are tightened."""
        return Boxes(lows, size, self.bounds(lows, size), users, counting)

    def bounds(self, lows: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Return an upper bound on the value in each box, given the lower corners (boxes, 3) and one size."""
        least = self.problem.least_losses(lows, lows + size, self._alone, up_to=self._up_to)
        return self._value_at(least, lows, size, np.arange(len(self.state.users)))

    def by_faces(self, boxes: Boxes, box: int) -> tuple[float, np.ndarray] | None:
        """Return a slower and tighter bound for one box, with good places, or None if the channel has no faces."""
        problem, low = self.problem, boxes.lows[box]
        users = boxes.users[boxes.counting[box]]
        if not len(users):
            return None
        faces = problem.channel.least_losses_by_face(
            low, low + boxes.size, self.state.users[users], problem.airspace
        )
        if faces is None:
            return None
        places, least = faces
        if not len(places):
            return -np.inf, places
        least = least + problem.budget.column(self._alone.take_users(users), "extra_loss")
        values = self._value_at(least, np.tile(low, (len(least), 1)), boxes.size, users)
        return float(values.max()), places[values == values.max()]

    def _value_at(
        self, least: np.ndarray, lows: np.ndarray, size: np.ndarray, users: np.ndarray
    ) -> np.ndarray:
        """Return the value of each box, given the least losses (boxes, users) from it to these users."""
        drone, places = len(self.state.drones) - 1, self.nearest_to_a_station(lows, size)
        return self.problem.values_with_losses(self._batch, drone, places[None], least[None])[0]

    @functools.cached_property
    def _batch(self) -> Snapshot:
        return self.state.take_envs(None)

    @functools.cached_property
    def _up_to(self) -> float:
        return self.problem.highest_useful_loss(self.state)

    def nearest_to_a_station(self, lows: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Return the best place in each box for all but the links to the users."""
        if self.problem.backhaul_stations is None or not len(lows):
            return lows + size / 2
        backhaul_stations = self.problem.backhaul_stations.around(lows.min(axis=0), lows.max(axis=0) + size)
        nearest = backhaul_stations.clip(lows[:, None], lows[:, None] + size)
        return nearest[np.arange(len(lows)), ((nearest - backhaul_stations) ** 2).sum(axis=2).argmin(axis=1)]


class SumBounder(BoxBounder):
    """Bounds boxes for a sum over users. A user who adds nothing in a box is left out of its parts.

    With Lagrange `multipliers`, each user adds its reduced utility: max(link utility − multiplier, 0).
    """

    links_in_a_round = 6_000

    def __init__(self, problem: Problem, state: Snapshot, multipliers: np.ndarray | None = None) -> None:
        super().__init__(problem, state)
        self._multipliers, self._radio = multipliers, problem.farthest_radio(state)

    def _earned(self, places: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        problem, state = self.problem, self._alone.take_users(users)
        utilities = problem.link_utilities(problem.losses_from(places, state, self._up_to), state)
        return problem.total(self._reduced(utilities, users))

    def _reduced(self, utilities: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        return utilities if self._multipliers is None else np.maximum(utilities - self._multipliers[users], 0)

    def _gains(self, least: np.ndarray, state: Snapshot, users: np.ndarray) -> np.ndarray:
        # Places are held to the tolerance and boxes to a little less, or circles that just touch would never part.
        losses = least + 0.75 * TOLERANCE_DB
        return self._reduced(self.problem.link_utilities(losses, state), users)

    def _value_at(
        self, least: np.ndarray, lows: np.ndarray, size: np.ndarray, users: np.ndarray
    ) -> np.ndarray:
        return self.problem.total(self._gains(least, self.state.take_users(users), users))

    def root(self) -> Boxes | None:
        radio = self._radio
        low, high = self.problem.airspace.altitude
        if not self.problem.allows("widest", self.state):
            high = min(high, max(radio.ceiling, low))
        elif radio.widest_with_tolerance:
            low = high = radio.widest_with_tolerance.altitude
        else:
            return None
        return self._box_around(np.flatnonzero(self.state.weights > 0), self.reach, (low, high))

    @property
    def reach(self) -> float:
        """The ground distance in metres beyond which no user counts."""
        return self._radio.farthest(*self._radio.altitude)

    def bounded(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, counting: np.ndarray, needed: float
    ) -> Boxes:
        problem, state = self.problem, self._alone.take_users(users)
        least = problem.least_losses(lows, lows + size, state, counting, self._up_to)
        gains = self._gains(least, state, users)
        bounds = problem.total(gains)
        if problem.objective.convex and size.max() < _SMOOTH * lows[:, 2].min():
            # A link's value is convex in its loss, so the sum is highest at a corner.
            above = np.flatnonzero(bounds > needed)
            offsets = problem.budget.column(state, "extra_loss")
            corners = problem.channel.corner_losses(
                lows[above], size, state.users, _less(least[above], offsets)
            )
            if corners is not None:
                sinr = problem.budget.sinr(corners + offsets, state)
                utilities = problem.objective.link_value(sinr, state)
                tighter = problem.total(self._reduced(utilities * (gains[above] > 0), users)).max(axis=0)
                bounds[above] = np.minimum(bounds[above], tighter)
        return Boxes(lows, size, bounds, users, gains > 0)


def _less(losses: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Return the channel's own part of the losses. Where an offset leaves no signal, any will do."""
    return losses - np.where(np.isfinite(offsets), offsets, 0.0)
