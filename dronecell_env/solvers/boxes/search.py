"""Spatial branch and bound over boxes of (x, y, altitude), for the best place of one drone.

Each box B has an upper bound U(B) ≥ max of value(q) over q in B, which a BoxBounder gives. The box with the
highest bound is halved, and a box is dropped once U(B) ≤ (1 + gap) · the best value so far.
"""

import heapq
import itertools
import time
from typing import NamedTuple

import numpy as np

from ...problem.claims import require_unbeaten
from .bounders import BoxBounder, Boxes

_TRIED = 24  # of the most promising boxes in a round, the middles are tried as places
_SMALLEST = 1e-8  # metres; rounding cannot tell the corners of a smaller box apart
_ROUNDING = 1e-12
MOST_BYTES = 200 << 20  # for the boxes that wait; past it the search stops, with a true bound
_LINKS_AT_A_TIME = 1 << 20
_ROUNDS_BETWEEN_CHECKS = 100
_DISCONTINUITY = 1e-6  # metres; a box that is still undecided at this size lies where the loss jumps


class Found(NamedTuple):
    place: np.ndarray
    value: float
    bound: float
    ties: np.ndarray  # (places, 3): all that were seen to have this value


def plus_share(value: float, share: float) -> float:
    """Raise a value by a share of its size, also if it is negative."""
    return value * (1 + share if value >= 0 else 1 - share)


class _Waiting:
    """The boxes that are still to be split, in parts of which the most promising comes first."""

    def __init__(self, root: Boxes | None) -> None:
        self._heap: list[tuple[float, int, Boxes]] = []
        self._order = itertools.count()
        self.bytes = 0
        if root is not None:
            self.add(root, 1)

    @property
    def bound(self) -> float:
        return -self._heap[0][0] if self._heap else -np.inf

    def add(self, boxes: Boxes, boxes_per_part: int) -> None:
        """Queue boxes, which are sorted by falling bound."""
        for first in range(0, len(boxes.lows), boxes_per_part):
            part = boxes.take(slice(first, first + boxes_per_part))
            heapq.heappush(self._heap, (-part.bounds[0], next(self._order), part))
            self.bytes += part.bytes

    def pop(self) -> Boxes:
        part = heapq.heappop(self._heap)[2]
        self.bytes -= part.bytes
        return part


class Search:
    """The best place for one drone. Between rounds, Python sees Ctrl-C and the clock."""

    def __init__(self, bounder: BoxBounder) -> None:
        self._bounder, self._airspace = bounder, bounder.problem.airspace
        self._best = -np.inf
        self._ties: list[np.ndarray] = []
        self._by_faces = False

    def run(self, starts: np.ndarray, gap: float, deadline: float, rounds: float = np.inf) -> Found:
        """Search until no box can be better by more than the share `gap`. `starts` are places to try first."""
        if (places := self._bounder.problem.channel.places) is not None:
            return self._try_each(places)
        self._try(starts, slice(None))
        gap = max(gap, _ROUNDING)
        set_aside = -np.inf  # the bound of boxes that were within the gap, which still counts
        root = self._bounder.root()
        waiting, done = _Waiting(root), 0
        while waiting.bound > plus_share(self._best, gap):
            if done >= rounds or waiting.bytes > MOST_BYTES or time.monotonic() >= deadline:
                break
            parents = waiting.pop()
            done += 1
            is_suspect = done % _ROUNDS_BETWEEN_CHECKS == 0 or parents.size.max() < _DISCONTINUITY
            if is_suspect and not self._by_faces and self._finds_a_discontinuity(parents, gap):
                # Halving never ends along a shadow's edge. Cutting along it settles large boxes, so begin again.
                self._by_faces = True
                before = max(set_aside, parents.bounds[0], self._best)
                again = self.run(starts, gap, deadline, rounds - done)
                require_unbeaten(self._bounder.problem, again.value, before)
                return again._replace(bound=max(min(again.bound, before), again.value))
            if parents.size.max() < _SMALLEST:
                set_aside = max(set_aside, parents.bounds[0])
                continue
            boxes, dropped = self._split(parents, plus_share(self._best, gap))
            set_aside = max(set_aside, dropped)
            if len(boxes.lows):
                self._try_middles(boxes.take(slice(_TRIED)))
            count = max(self._bounder.links_in_a_round // (8 * max(len(boxes.users), 16)), 1)
            waiting.add(boxes, 1 if self._by_faces else count)
        ties = np.vstack(self._ties)
        if root is not None:
            self._require_bounded(ties[0], self._best, root)
        bound = max(set_aside, waiting.bound)
        is_proved = bound <= plus_share(self._best, _ROUNDING)
        return Found(ties[0], self._best, float(self._best if is_proved else bound), ties)

    def _try_each(self, places: np.ndarray) -> Found:
        """Try each place. If a drone is always taken to be at one of them, that proves any objective's optimum."""
        count = max(_LINKS_AT_A_TIME // max(len(self._bounder.state.users), 1), 1)
        for first in range(0, len(places), count):
            self._try(places[first : first + count], slice(None))
        ties = np.vstack(self._ties)
        return Found(ties[0], self._best, self._best, ties)

    def _finds_a_discontinuity(self, boxes: Boxes, gap: float) -> bool:
        """Follow the best few boxes down, and see whether one stays undecided and can be cut into faces."""
        while boxes.size.max() > _DISCONTINUITY:
            boxes = self._split(boxes.take(slice(8)), plus_share(self._best, gap))[0]
            if not len(boxes.lows):
                return False
            self._try_middles(boxes.take(slice(_TRIED)))
        return self._bounder.by_faces(boxes, 0) is not None

    def _try(self, places: np.ndarray, users: np.ndarray | slice) -> np.ndarray:
        places = self._airspace.clip(places)
        values = self._bounder.values(places, users)
        if values.max() > plus_share(self._best, _ROUNDING):
            self._best, self._ties = float(values.max()), []
        self._ties.append(places[values >= plus_share(self._best, -_ROUNDING)])
        return values

    def _try_middles(self, boxes: Boxes) -> None:
        """Try the centres of boxes as places. That also checks the proof's assumption where it matters most."""
        middles = boxes.lows + boxes.size / 2
        values = self._try(middles, boxes.users)
        box = (values - boxes.bounds).argmax()
        self._require_bounded(middles[box], values[box], boxes.take(slice(box, box + 1)))

    def _require_bounded(self, place: np.ndarray, value: float, box: Boxes) -> None:
        bound = box.bounds[0]
        if value > plus_share(bound, 1e-6) + 1e-9 * abs(self._best) and box.size.max() > 1e-4:
            raise ValueError(
                f"the place {place.round(3)} earns {value:.6g}, but the least losses from a box around it earn "
                f"only {bound:.6g}. So the objective is not monotone, though it says so, or the channel's least "
                "loss is too high"
            )

    def _tighten_by_faces(self, boxes: Boxes, needed: float) -> None:
        for box in np.flatnonzero(boxes.bounds > needed).tolist():
            if (by_faces := self._bounder.by_faces(boxes, box)) is not None:
                bound, places = by_faces
                boxes.bounds[box] = min(boxes.bounds[box], bound)
                if len(places):
                    self._try(places, boxes.users)

    def _split(self, parents: Boxes, needed: float) -> tuple[Boxes, float]:
        """Halve the long sides. Returns the parts that may hold more than `needed`, and the rest's best bound."""
        alive = parents.take(parents.bounds > needed)
        counted = alive.counting.any(axis=0)
        halved = 2 * parents.size > parents.size.max()
        size = np.where(halved, parents.size / 2, parents.size)
        offsets = [(0, 1) if is_halved else (0,) for is_halved in halved]
        shifts = np.array(list(itertools.product(*offsets))) * size
        lows = (alive.lows[:, None] + shifts).reshape(-1, 3)
        counting = alive.counting[:, counted].repeat(len(shifts), axis=0)
        boxes = self._bounder.bounded(lows, size, parents.users[counted], counting, needed)
        if self._by_faces:
            self._tighten_by_faces(boxes, needed)
        kept = np.flatnonzero(boxes.bounds > needed)
        if self._airspace.obstacles is not None:
            kept = kept[~self._airspace.obstacles.covers_boxes(lows[kept], lows[kept] + size)]
        dropped = max(
            bounds[bounds <= needed].max(initial=-np.inf) for bounds in (parents.bounds, boxes.bounds)
        )
        return boxes.take(kept[np.argsort(-boxes.bounds[kept], kind="stable")]), dropped
