"""The best centre for one disk of radius R: the maximum-weight disk cover problem, solved by branch and bound.

maximise over the centre c:  Σ of w_k over the users with |x_k − c| ≤ R
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...kernels.threads import thread_count
from .branching import NODE, PROGRESS, STACK, TIES_UP_TO, search
from .plane import Plane

# Users looked at in one call of the kernel. Between calls Python sees Ctrl-C, and descents share their best.
_ROUND = 4_000_000
# Fixed, so that ties break the same way with any number of threads.
_DESCENTS = 4
FEWEST_USERS = 50_000
_CELLS_PER_RADIUS, _MOST_CELLS = 100, 600  # the latter along each axis


class _Descent:
    """One depth-first search, with its own copy of the users to reorder."""

    def __init__(self, plane: Plane, weights: np.ndarray) -> None:
        self.stack, self.progress = np.empty(STACK, NODE), np.zeros(1, PROGRESS)
        self.users = len(weights)
        self._plane = plane
        self._x = plane.x.copy()
        self._y = plane.y.copy()
        self._weights = weights.copy()
        self._scratch = np.empty((2, self.users)), np.empty_like(weights)

    def run_a_round(self) -> None:
        plane = self._plane
        arrays = self._x, self._y, self._weights, self.stack, self.progress, *self._scratch
        search(*arrays, plane.box, plane.inner**2, plane.outer**2, _ROUND, TIES_UP_TO)

    @property
    def boxes(self) -> np.ndarray:
        return self.stack[: self.progress["boxes"][0]]

    def take_half(self, other: "_Descent") -> None:
        taken = other.boxes[::2].copy()
        left = other.boxes[1::2].copy()
        taken["undecided"], taken["sure"] = self.users, 0  # our users are in another order
        for descent, boxes in ((self, taken), (other, left)):
            descent.stack[: len(boxes)], descent.progress["boxes"] = boxes, len(boxes)


def best_centre(plane: Plane, deadline: float) -> tuple[float, float, float]:
    """Return the best centre (x, y), and how much more weight another might cover: 0 unless time ran out."""
    weights = plane.weights
    if not len(weights):
        return plane.box[0], plane.box[2], 0.0
    # Whole numbers add up exactly in any order, which vector instructions and ties both need.
    exponent = 61 - math.frexp(weights.sum())[1]
    whole = np.ceil(np.ldexp(weights, exponent)).astype(np.int64)
    total = int(whole.sum())
    x, y = plane.nearest_centre(0)
    if max(plane.box[1], plane.box[3]) <= plane.outer:
        x, y, radius = plane.circle(np.ones(len(whole), bool))
        if radius <= plane.outer:
            return x, y, 0.0
    found = 0
    if len(whole) >= FEWEST_USERS:
        x, y = guess_centre(plane)
        found = int(whole[plane.under(x, y)].sum())
    first = _Descent(plane, whole)
    first.stack[0] = plane.box, len(whole), 0, total  # the fields of NODE
    first.progress[0] = found, x, y, math.inf, 1  # and those of PROGRESS
    first.run_a_round()
    _, x, y, _, boxes_left = first.progress.item()
    if not boxes_left:
        return x, y, 0.0
    descents = [first] + [_Descent(plane, whole) for _ in range(_DESCENTS - 1)]
    with ThreadPoolExecutor(thread_count()) as pool:
        while any(len(descent.boxes) for descent in descents) and time.monotonic() < deadline:
            _even_out(descents)
            list(pool.map(_Descent.run_a_round, descents))
    weight, x, y = _leader(descents).progress[["weight", "x", "y"]].item()
    bounds_left = [int(descent.boxes["bound"].max()) for descent in descents if len(descent.boxes)]
    bound = max(bounds_left, default=weight)
    return x, y, math.ldexp(max(bound - weight, 0), -exponent)


def _leader(descents: list[_Descent]) -> _Descent:
    return max(descents, key=lambda descent: descent.progress["weight"][0])


def _even_out(descents: list[_Descent]) -> None:
    """Share the best centre so far among the searches, and give boxes to any that has run out."""
    best = _leader(descents).progress[0].copy()
    for descent in descents:
        best["boxes"] = len(descent.boxes)
        descent.progress[0] = best
        if not len(descent.boxes):
            descent.take_half(max(descents, key=lambda other: len(other.boxes)))


def guess_centre(plane: Plane) -> tuple[float, float]:
    """Count the users into cells, and take the cell whose disk of cells holds most."""
    x_low, x_high, y_low, y_high = plane.box
    side = max(plane.outer / _CELLS_PER_RADIUS, max(x_high - x_low, y_high - y_low) / _MOST_CELLS, 1e-9)
    reach = int(plane.outer / side)
    margin = reach + 2
    rows = int((y_high - y_low) / side) + 1
    columns = int((x_high - x_low) / side) + 1
    width = columns + 2 * margin
    row = ((plane.y - y_low) / side + margin).astype(int)
    column = ((plane.x - x_low) / side + margin).astype(int)
    cells = np.bincount(row * width + column, plane.weights, (rows + 2 * margin) * width)
    sums = cells.reshape(-1, width).cumsum(axis=1)
    held = np.zeros((rows, columns))
    for above in range(-reach, reach + 1):  # a disk is one run of cells in each row
        half = int(np.sqrt((plane.outer / side) ** 2 - above**2))
        band = sums[margin + above :][:rows]
        held += band[:, margin + half :][:, :columns] - band[:, margin - half - 1 :][:, :columns]
    best_row, best_column = divmod(int(held.argmax()), columns)
    return min(x_low + (best_column + 0.5) * side, x_high), min(y_low + (best_row + 0.5) * side, y_high)
