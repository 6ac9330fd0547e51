"""The best centre for one disk, by geometry."""

import math
import time

import numpy as np

from ..compiled import run_threaded, thread_count
from .branching import NODE, PROGRESS, STACK, search
from .problem import Problem

# Users looked at in one call of the kernel. Between calls Python sees Ctrl-C, and lanes share their best.
_ROUND = 4_000_000
# Fixed, so that ties break the same way with any number of threads.
_LANES = 4


class _Lane:
    """One depth-first search, with its own copy of the users to reorder."""

    def __init__(self, problem: Problem, weights: np.ndarray) -> None:
        self.stack, self.progress = np.empty(STACK, NODE), np.zeros(1, PROGRESS)
        users, scratch = len(weights), (np.empty((2, len(weights))), np.empty_like(weights))
        self.arguments = (
            *(problem.x.copy(), problem.y.copy(), weights.copy(), self.stack, self.progress, *scratch),
            *(problem.box, problem.inner**2, problem.outer**2, _ROUND),
        )
        self.users = users

    @property
    def boxes(self) -> np.ndarray:
        return self.stack[: self.progress["boxes"][0]]

    def take_half(self, other: "_Lane") -> None:
        taken, left = other.boxes[::2].copy(), other.boxes[1::2].copy()
        taken["undecided"], taken["sure"] = self.users, 0  # our users are in another order
        for lane, boxes in ((self, taken), (other, left)):
            lane.stack[: len(boxes)], lane.progress["boxes"] = boxes, len(boxes)


def best_centre(problem: Problem, deadline: float) -> tuple[float, float, float]:
    """The best centre (x, y), and how much more weight another might cover: 0 unless time ran out."""
    weights = problem.weights
    if not len(weights):
        return problem.box[0], problem.box[2], 0.0
    # Whole numbers add up exactly in any order, which vector instructions and ties both need.
    exponent = 61 - math.frexp(weights.sum())[1]
    whole = np.ceil(np.ldexp(weights, exponent)).astype(np.int64)
    total = int(whole.sum())
    x, y = problem.nearest_centre(0)
    if max(problem.box[1], problem.box[3]) <= problem.outer:
        x, y, radius = problem.circle(np.ones(len(whole), bool))
        if radius <= problem.outer:
            return x, y, 0.0
    lanes = [_Lane(problem, whole)]
    lanes[0].stack[0], lanes[0].progress[0] = (problem.box, len(whole), 0, total), (0, x, y, math.inf, 1)
    search(*lanes[0].arguments)
    while any(len(lane.boxes) for lane in lanes) and time.monotonic() < deadline:
        lanes += [_Lane(problem, whole) for _ in range(_LANES - len(lanes))]
        _run_round(lanes)
    weight, x, y = _leader(lanes).progress.item()[:3]
    bound = max((int(lane.boxes["bound"].max()) for lane in lanes if len(lane.boxes)), default=weight)
    return x, y, math.ldexp(max(bound - weight, 0), -exponent)


def _leader(lanes: list[_Lane]) -> _Lane:
    return max(lanes, key=lambda lane: lane.progress["weight"][0])


def _run_round(lanes: list[_Lane]) -> None:
    best = _leader(lanes).progress.item()[:4]
    for lane in lanes:
        lane.progress[0] = (*best, len(lane.boxes))
        if not len(lane.boxes):
            lane.take_half(max(lanes, key=lambda other: len(other.boxes)))
    threads = min(thread_count(), len(lanes))
    run_threaded(_search_each, [(lanes[first::threads],) for first in range(threads)])


def _search_each(lanes: list[_Lane]) -> None:
    for lane in lanes:
        search(*lane.arguments)
