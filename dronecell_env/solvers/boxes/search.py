"""Branch and bound over boxes of (x, y, altitude). It knows nothing of a problem but what a judge tells it."""

import heapq
import itertools
import time
from typing import NamedTuple

import numpy as np

from .judges import Boxes, Judge

_TRIED = 24  # of the most promising boxes in a round, the middles are tried as places
_SMALLEST = 1e-8  # metres; rounding cannot tell the corners of a smaller box apart
_ROUNDING = 1e-12


class Found(NamedTuple):
    place: np.ndarray
    value: float
    bound: float
    ties: np.ndarray  # (places, 3): all that were seen to have this value


def raised(value: float, share: float) -> float:
    """Higher by a share of its size, also if it is negative."""
    return value * (1 + share if value >= 0 else 1 - share)


class Search:
    """The best place for one drone. Between rounds, Python sees Ctrl-C and the clock."""

    def __init__(self, judge: Judge) -> None:
        self._judge, self._airspace = judge, judge.problem.airspace
        self._best, self._ties = -np.inf, list[np.ndarray]()

    def run(self, starts: np.ndarray, gap: float, deadline: float, rounds: float = np.inf) -> Found:
        """Search until no box can be better by more than the share `gap`. `starts` are places to try first."""
        self._try(starts, slice(None))
        # Whatever was set aside for being within the gap still counts in the bound.
        gap, set_aside = max(gap, _ROUNDING), -np.inf
        order, waiting = itertools.count(), []
        if (root := self._judge.root()) is not None:
            waiting.append((-root.bounds[0], next(order), root))
        while (
            waiting
            and -waiting[0][0] > raised(self._best, gap)
            and rounds > 0
            and time.monotonic() < deadline
        ):
            parents, rounds = heapq.heappop(waiting)[2], rounds - 1
            if parents.size.max() < _SMALLEST:
                set_aside = max(set_aside, parents.bounds[0])
                continue
            boxes, dropped = self._split(parents, raised(self._best, gap))
            set_aside = max(set_aside, dropped)
            if len(boxes.lows):
                self._try_middles(boxes.take(slice(_TRIED)))
            count = max(self._judge.links_in_a_round // (8 * max(len(boxes.users), 16)), 1)
            for first in range(0, len(boxes.lows), count):
                part = boxes.take(slice(first, first + count))
                heapq.heappush(waiting, (-part.bounds[0], next(order), part))
        bound, ties = max(set_aside, -waiting[0][0] if waiting else -np.inf), np.vstack(self._ties)
        return Found(
            ties[0], self._best, float(bound if bound > raised(self._best, _ROUNDING) else self._best), ties
        )

    def _try(self, places: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        places = self._airspace.clip(places)
        values = self._judge.values(places, users)
        if values.max() > raised(self._best, _ROUNDING):
            self._best, self._ties = float(values.max()), []
        self._ties.append(places[values >= raised(self._best, -_ROUNDING)])
        return values

    def _try_middles(self, boxes: Boxes) -> None:
        """That also tries the premise of the proof, where it matters most."""
        middles = boxes.lows + boxes.size / 2
        values = self._try(middles, boxes.users)
        box = (values - boxes.bounds).argmax()
        if values[box] > raised(boxes.bounds[box], 1e-6) + 1e-9 * abs(self._best) and boxes.size.max() > 1e-4:
            raise ValueError(
                f"the place {middles[box].round(3)} earns {values[box]:.6g}, but the least losses from a box "
                f"around it earn only {boxes.bounds[box]:.6g}. So the objective is not monotone, though it says "
                "so, or the channel's least loss is too high"
            )

    def _split(self, parents: Boxes, needed: float) -> tuple[Boxes, float]:
        """Halve the long sides. Returns the parts that may hold more than `needed`, and the rest's best bound."""
        alive = parents.take(parents.bounds > needed)
        counted = alive.counting.any(axis=0)
        halved = 2 * parents.size > parents.size.max()
        size = np.where(halved, parents.size / 2, parents.size)
        shifts = np.array(list(itertools.product(*((0, 1) if half else (0,) for half in halved)))) * size
        lows = (alive.lows[:, None] + shifts).reshape(-1, 3)
        counting = alive.counting[:, counted].repeat(len(shifts), axis=0)
        boxes = self._judge.bounded(lows, size, parents.users[counted], counting, needed)
        kept = np.flatnonzero(boxes.bounds > needed)
        if self._airspace.obstacles is not None:
            kept = kept[~self._airspace.obstacles.fill(lows[kept], lows[kept] + size)]
        dropped = max(
            bounds[bounds <= needed].max(initial=-np.inf) for bounds in (parents.bounds, boxes.bounds)
        )
        return boxes.take(kept[np.argsort(-boxes.bounds[kept], kind="stable")]), dropped
