"""The compiled branch and bound over boxes of centres.

From anywhere in a box, a user is surely covered, surely not, or undecided. Only the undecided pass on
to the box's quarters. They are swapped to the front of the arrays, so memory does not grow with depth.
"""

import math
from typing import Any

import numpy as np

from ...kernels.compiling import at_least, inline, kernel, routine
from .circle import Box, enclose

# A box still to search. Its parent left `undecided` users, and surely covered the weight `sure`.
NODE = np.dtype([("box", "f8", (4,)), ("undecided", "i8"), ("sure", "i8"), ("bound", "i8")], align=True)
# A search's best centre so far, the squared radius that its users need, and the boxes on its stack.
PROGRESS = np.dtype([("weight", "i8"), ("x", "f8"), ("y", "f8"), ("need", "f8"), ("boxes", "i8")], align=True)
STACK = 1024
# Up to this many users, every tie is examined for the smallest circle.
TIES_UP_TO = 256
# With more undecided users than this, a box is bounded before it is sifted. It must exceed TIES_UP_TO.
_MANY = 512


@inline
def _squared_gap(value: float, low: float, high: float) -> float:
    """Return the squared distance from a value to an interval."""
    return at_least(at_least(low - value, value - high), 0.0) ** 2


@inline
def _sift(
    x: np.ndarray,
    y: np.ndarray,
    w: np.ndarray,
    count: int,
    box: Box,
    inner: float,
    outer: float,
    marks: np.ndarray,
) -> tuple[int, int]:
    """Move the undecided to the front; return their number and the weight surely covered."""
    cx = (box[0] + box[1]) / 2
    cy = (box[2] + box[3]) / 2
    half_x = (box[1] - box[0]) / 2
    half_y = (box[3] - box[2]) / 2
    # Three loops are faster than one that does it all: the first is vectorised, and none branches.
    kept, sure = np.uint64(0), 0
    for i in range(np.uint64(count)):
        inside = (abs(x[i] - cx) + half_x) ** 2 + (abs(y[i] - cy) + half_y) ** 2 <= outer
        possible = _squared_gap(x[i], box[0], box[1]) + _squared_gap(y[i], box[2], box[3]) <= inner
        sure += w[i] * inside
        marks[i] = possible > inside  # possible and not inside, without a branch
    for i in range(np.uint64(count)):
        marked, marks[kept] = marks[i], i
        kept += np.uint64(marked)
    for i in range(kept):
        j = np.uint64(marks[i])
        x[i], x[j] = x[j], x[i]
        y[i], y[j] = y[j], y[i]
        w[i], w[j] = w[j], w[i]
    return np.int64(kept), sure  # type: ignore[return-value]


@inline
def _quarter_weights(
    x: np.ndarray,
    y: np.ndarray,
    w: np.ndarray,
    count: int,
    box: Box,
    mid_x: float,
    mid_y: float,
    inner: float,
) -> tuple[int, int, int, int]:
    """Return the weight that can be reached from each quarter, in one vectorised pass."""
    south_west = south_east = north_west = north_east = 0
    for i in range(count):
        west = _squared_gap(x[i], box[0], mid_x)
        east = _squared_gap(x[i], mid_x, box[1])
        south = _squared_gap(y[i], box[2], mid_y)
        north = _squared_gap(y[i], mid_y, box[3])
        weight = w[i]
        south_west += weight if west + south <= inner else 0
        south_east += weight if east + south <= inner else 0
        north_west += weight if west + north <= inner else 0
        north_east += weight if east + north <= inner else 0
    return south_west, south_east, north_west, north_east


@inline
def _sink(keys: np.ndarray, values: np.ndarray, at: int, size: int) -> None:
    """Restore a heap whose highest key is on top."""
    key, value = keys[at], values[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[child + 1] > keys[child]:
            child += 1
        if keys[child] <= key:
            break
        keys[at], values[at] = keys[child], values[child]
        at = child
    keys[at], values[at] = key, value


@routine
def _line_bound(
    x: np.ndarray,
    y: np.ndarray,
    w: np.ndarray,
    count: int,
    box: Box,
    inner: float,
    keys: np.ndarray,
    steps: np.ndarray,
) -> int:
    """Return a tighter bound on the undecided, when they face each other across the box; else -1.

    Moving along the line between them gains users on one side as it loses them on the other. Boxes alone
    cannot see that, and would split without end on rings and on circles that almost touch.
    """
    cx = (box[0] + box[1]) / 2
    cy = (box[2] + box[3]) / 2
    half = math.sqrt((box[1] - cx) ** 2 + (box[3] - cy) ** 2)
    length = math.sqrt((x[0] - cx) ** 2 + (y[0] - cy) ** 2)
    if 400 * half * half > inner:  # the box is not small beside the radius
        return -1
    ux, uy = (x[0] - cx) / length, (y[0] - cy) / length
    rounding = 1e-14 * length
    for i in range(count):
        along = (x[i] - cx) * ux + (y[i] - cy) * uy
        across = (y[i] - cy) * ux - (x[i] - cx) * uy
        if abs(across) > 0.1 * length:
            return -1
        reach = math.sqrt(inner - at_least(abs(across) - half, 0.0) ** 2) + rounding
        keys[i], steps[i] = (along + reach, w[i]) if along < 0 else (along - reach, -w[i])
    for at in range(count // 2 - 1, -1, -1):
        _sink(keys, steps, at, count)
    # Walk the line from its far end, where all who lie ahead are covered.
    weight = 0
    for i in range(count):
        weight -= steps[i] * (steps[i] < 0)
    most = weight
    for size in range(count - 1, -1, -1):
        weight += steps[0]
        most = at_least(weight, most)
        keys[0], steps[0] = keys[size], steps[size]
        _sink(keys, steps, 0, size)
    return most


@routine
def _try_all(
    x: np.ndarray,
    y: np.ndarray,
    w: np.ndarray,
    box: Box,
    root: Box,
    outer: float,
    scratch: np.ndarray,
    best: Any,
) -> None:
    """Take everyone within reach of the box, if one disk holds them: more weight, or a smaller circle."""
    count, weight = 0, 0
    for i in range(len(x)):
        if _squared_gap(x[i], box[0], box[1]) + _squared_gap(y[i], box[2], box[3]) <= outer:
            scratch[0, count], scratch[1, count] = x[i], y[i]
            count += 1
            weight += w[i]
    if count and weight >= best.weight:
        cx, cy, need = enclose(scratch[0, :count], scratch[1, :count], root)
        if need <= outer and (weight > best.weight or need < best.need):
            best.weight, best.x, best.y, best.need = weight, cx, cy, need


@inline
def _push(stack: np.ndarray, first: int, top: int, box: Box, undecided: int, sure: int, bound: int) -> None:
    """Keep the boxes from `first` on in order, the most promising on top."""
    while top > first and stack[top - 1].bound > bound:
        stack[top] = stack[top - 1]
        top -= 1
    node = stack[top]
    node.undecided, node.sure, node.bound = undecided, sure, bound
    for side in range(4):
        node.box[side] = box[side]


@kernel
def search(
    x: np.ndarray,
    y: np.ndarray,
    w: np.ndarray,
    stack: np.ndarray,
    progress: np.ndarray,
    scratch: np.ndarray,
    steps: np.ndarray,
    root: Box,
    inner: float,
    outer: float,
    budget: int,
    ties_up_to: int,
) -> None:
    """Go on until the stack is empty, or about `budget` users have been looked at. Radii are squared."""
    best = progress[0]
    ties = len(x) <= ties_up_to
    top = best.boxes
    while top and budget > 0:
        top -= 1
        node = stack[top]
        box = node.box[0], node.box[1], node.box[2], node.box[3]
        if node.bound <= best.weight:
            if ties and node.bound == best.weight:
                _try_all(x, y, w, box, root, outer, scratch, best)
            continue
        budget -= node.undecided + 32
        mid_x = (box[0] + box[1]) / 2
        mid_y = (box[2] + box[3]) / 2
        if node.undecided > _MANY:  # most boxes end here, and this is far cheaper than sifting
            a, b, c, d = _quarter_weights(x, y, w, node.undecided, box, mid_x, mid_y, inner)
            if node.sure + at_least(at_least(a, b), at_least(c, d)) <= best.weight:
                continue
        count, sure = _sift(x, y, w, node.undecided, box, inner, outer, steps)
        sure += node.sure
        if sure > best.weight:
            best.weight, best.x, best.y, best.need = sure, mid_x, mid_y, math.inf
        width, height = box[1] - box[0], box[3] - box[2]
        split_x = box[0] < mid_x < box[1]
        split_y = box[2] < mid_y < box[3] and (2 * height > width or not split_x)
        split_x = split_x and (2 * width > height or not split_y)
        if not count or not (split_x or split_y):
            if ties:
                _try_all(x, y, w, box, root, outer, scratch, best)
            continue
        line = _line_bound(x, y, w, count, box, inner, scratch[0], steps)
        if line >= 0:
            budget -= 20 * count
            if sure + line <= best.weight:
                if ties:
                    _try_all(x, y, w, box, root, outer, scratch, best)
                continue
        mid_x, mid_y = mid_x if split_x else box[1], mid_y if split_y else box[3]
        weights = _quarter_weights(x, y, w, count, box, mid_x, mid_y, inner)
        first = top
        must_exceed = best.weight - 1 if ties else best.weight
        for quarter in range(4):
            east, north = quarter & 1, quarter >> 1
            bound = sure + weights[quarter]
            if bound > must_exceed and (split_x or not east) and (split_y or not north):
                xs = (mid_x, box[1]) if east else (box[0], mid_x)
                ys = (mid_y, box[3]) if north else (box[2], mid_y)
                part = xs[0], xs[1], ys[0], ys[1]
                _push(stack, first, top, part, count, sure, bound)
                top += 1
    best.boxes = top
