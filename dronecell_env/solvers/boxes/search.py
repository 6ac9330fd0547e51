"""Branch and bound over boxes of (x, y, altitude), for any radio and objective.

No objective gains from more loss. So its value at each user's least loss over a box bounds the whole box. The
search asks the radio for those losses and the network for their value, and knows nothing else of either.
"""

import heapq
import itertools
import time
from typing import NamedTuple

import numpy as np

from ...airspace import Airspace
from ...problem.links import Network
from ...problem.radio import TOLERANCE_DB

# Links that are looked at in one round. Between rounds Python sees Ctrl-C and the clock.
_ROUND = 6_000
_TRIED = 24  # of the most promising boxes in a round, the middles are tried as places
_SMOOTH = 0.25  # the loss is smooth across a box whose sides are at most this share of its altitude
_SMALLEST = 1e-8  # metres; rounding cannot tell the corners of a smaller box apart


class Found(NamedTuple):
    place: np.ndarray
    value: float
    bound: float
    ties: np.ndarray  # (places, 3): all that were seen to have this value


class _Boxes(NamedTuple):
    """Boxes of one size, the most promising first."""

    lows: np.ndarray
    size: np.ndarray
    bounds: np.ndarray
    users: np.ndarray  # the indices of all who count in any of them
    counting: np.ndarray  # (boxes, users): who counts in which


class Search:
    """The best place for one drone. A user adds what its link offers above its price, if it has one."""

    def __init__(
        self,
        network: Network,
        airspace: Airspace,
        users: np.ndarray,
        worth: np.ndarray,
        prices: np.ndarray | None = None,
    ) -> None:
        self.network, self.airspace = network, airspace
        self.users, self.worth, self.prices = users, worth, prices

    def values(self, places: np.ndarray, users: np.ndarray | slice = slice(None)) -> np.ndarray:
        """What each place earns from some of the users; -1 where a drone may not be."""
        radio = self.network.radio
        losses = radio.losses(places[:, None], self.users[users], up_to=radio.limit)[:, 0]
        return np.where(self.airspace.allows(places), self.network.total(self._gains(losses, users)), -1.0)

    def run(self, starts: np.ndarray, gap: float, deadline: float, rounds: float = np.inf) -> Found:
        """Search until no box can be better by more than the share `gap`. `starts` are places to try first."""
        self._best, self._ties = -np.inf, [starts]
        self._try(starts, slice(None))
        # Whatever was set aside for being within the gap still counts in the bound.
        factor, set_aside = 1 + max(gap, 1e-12), 0.0
        order, waiting = itertools.count(), []
        if (root := self._root()) is not None:
            waiting.append((-root.bounds[0], next(order), root))
        while waiting and -waiting[0][0] > self._best * factor and rounds > 0 and time.monotonic() < deadline:
            parents, rounds = heapq.heappop(waiting)[2], rounds - 1
            if parents.size.max() < _SMALLEST:
                set_aside = max(set_aside, parents.bounds[0])
                continue
            boxes, dropped = self._split(parents, self._best * factor)
            set_aside = max(set_aside, dropped)
            if len(boxes.lows):
                self._try(boxes.lows[:_TRIED] + boxes.size / 2, boxes.users)
            count = max(_ROUND // (8 * max(len(boxes.users), 16)), 1)
            for first in range(0, len(boxes.lows), count):
                some = slice(first, first + count)
                part = boxes._replace(
                    lows=boxes.lows[some], bounds=boxes.bounds[some], counting=boxes.counting[some]
                )
                heapq.heappush(waiting, (-part.bounds[0], next(order), part))
        bound = max(set_aside, -waiting[0][0] if waiting else 0.0)
        ties = np.vstack(self._ties)
        return Found(
            ties[0], self._best, float(bound if bound > self._best * (1 + 1e-12) else self._best), ties
        )

    def _gains(self, losses: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        return self._above_price(self.network.offers(losses, self.worth[users]), users)

    def _above_price(self, offers: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        return offers if self.prices is None else np.maximum(offers - self.prices[users], 0)

    def _try(self, places: np.ndarray, users: np.ndarray | slice) -> None:
        places = self.airspace.clip(places)
        values = self.values(places, users)
        if values.max() > self._best * (1 + 1e-12):
            self._best, self._ties = float(values.max()), []
        self._ties.append(places[values >= self._best - 1e-12 * abs(self._best)])

    def _root(self) -> _Boxes | None:
        """The box in which the best place must lie, or None if nobody can be reached."""
        radio, (low, high) = self.network.radio, self.airspace.box.T.copy()
        present = np.flatnonzero(self.worth > 0)
        if radio.city or self.network.objective.values_links:
            high[2] = min(high[2], max(radio.ceiling, low[2]))
        elif radio.widest_with_tolerance:  # no footprint holds what the widest cannot
            low[2] = high[2] = radio.widest_with_tolerance.altitude
        else:
            return None
        if not len(present):
            return None
        # In the open, moving towards the users' extent brings a drone nearer to each of them.
        margin = radio.farthest(*radio.altitude) if radio.city or self.airspace.obstacles else 0.0
        extent = self.users[present].min(axis=0) - margin, self.users[present].max(axis=0) + margin
        low[:2], high[:2] = (np.clip(corner, low[:2], high[:2]) for corner in extent)
        return self._bounded(low[None], high - low, present, np.ones((1, len(present)), bool))

    def _bounded(
        self,
        lows: np.ndarray,
        size: np.ndarray,
        users: np.ndarray,
        counting: np.ndarray,
        needed: float = np.inf,
    ) -> _Boxes:
        """Bounds above `needed` are tightened, where that is possible."""
        network, places = self.network, self.users[users]
        losses = network.radio.least_losses(lows, lows + size, places, counting)
        # Places are held to the tolerance and boxes to a little less, or circles that just touch would never part.
        gains = self._gains(losses + 0.75 * TOLERANCE_DB, users)
        bounds = network.total(gains)
        if network.objective.values_links and size.max() < _SMOOTH * lows[:, 2].min():
            # A link's value is convex in its loss, so the sum is highest at a corner.
            above = np.flatnonzero(bounds > needed)
            corners = network.radio.corner_losses(lows[above], size, places, losses[above])
            if corners is not None:
                offers = self.worth[users] * network.objective.link_value(network.radio.sinr(corners))
                tighter = network.total(self._above_price(offers * (gains[above] > 0), users)).max(axis=0)
                bounds[above] = np.minimum(bounds[above], tighter)
        return _Boxes(lows, size, bounds, users, gains > 0)

    def _split(self, parents: _Boxes, needed: float) -> tuple[_Boxes, float]:
        """Halve the long sides. Returns the parts that may hold more than `needed`, and the rest's best bound."""
        alive = parents.bounds > needed
        lows, counting = parents.lows[alive], parents.counting[alive]
        counted = counting.any(axis=0)
        halved = 2 * parents.size > parents.size.max()
        size = np.where(halved, parents.size / 2, parents.size)
        shifts = np.array(list(itertools.product(*((0, 1) if half else (0,) for half in halved)))) * size
        lows, counting = (
            (lows[:, None] + shifts).reshape(-1, 3),
            counting[:, counted].repeat(len(shifts), axis=0),
        )
        boxes = self._bounded(lows, size, parents.users[counted], counting, needed)
        kept = np.flatnonzero(boxes.bounds > needed)
        if self.airspace.obstacles is not None:
            kept = kept[~self.airspace.obstacles.fill(lows[kept], lows[kept] + size)]
        kept = kept[np.argsort(-boxes.bounds[kept], kind="stable")]
        dropped = max(bounds[bounds <= needed].max(initial=0) for bounds in (parents.bounds, boxes.bounds))
        return boxes._replace(
            lows=lows[kept], bounds=boxes.bounds[kept], counting=boxes.counting[kept]
        ), dropped
