"""The minimum enclosing circle, by Elzinga and Hearn's method, with its centre c kept inside a box.

minimise over c:  max over k of |x_k − c|
"""

import math

import numpy as np

from ...kernels.compiling import at_least, clip, inline, kernel, routine

Box = tuple[float, float, float, float]  # x_low, x_high, y_low, y_high
_MAX_PIVOTS = 100


@inline
def _squared(x: np.ndarray, y: np.ndarray, i: int, cx: float, cy: float) -> float:
    return (x[i] - cx) ** 2 + (y[i] - cy) ** 2


@routine
def _farthest(x: np.ndarray, y: np.ndarray, cx: float, cy: float) -> tuple[int, float]:
    index, most = 0, -1.0
    for i in range(len(x)):
        if _squared(x, y, i, cx, cy) > most:
            index, most = i, _squared(x, y, i, cx, cy)
    return index, most


@inline
def _centre_through(x: np.ndarray, y: np.ndarray, a: int, b: int, c: int) -> tuple[float, float]:
    """Return the centre of the circle through three points, or on the diameter a–b if b is c.

    It is not finite for points on a line.
    """
    bx = x[b] - x[a]
    by = y[b] - y[a]
    cx = x[c] - x[a]
    cy = y[c] - y[a]
    if b == c:
        return x[a] + bx / 2, y[a] + by / 2
    b2 = bx * bx + by * by
    c2 = cx * cx + cy * cy
    area = 2 * (bx * cy - by * cx)
    return x[a] + (cy * b2 - by * c2) / area, y[a] + (bx * c2 - cx * b2) / area


@routine
def _free_centre(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """Find the smallest circle's centre by Elzinga and Hearn's method.

    It takes the farthest point into a support of at most three, and repeats.
    """
    support = (0, 0, 0)
    cx, cy, held = x[0], y[0], 0.0
    best_x, best_y, least = cx, cy, math.inf
    for _ in range(_MAX_PIVOTS):
        new, reach = _farthest(x, y, cx, cy)
        if reach < least:
            best_x, best_y, least = cx, cy, reach
        if reach <= held * (1 + 1e-14):
            break
        old, held = support, math.inf
        for b in old:
            for c in old:
                if c < b:
                    continue
                px, py = _centre_through(x, y, new, b, c)
                need = _squared(x, y, new, px, py)
                for i in old:
                    need = at_least(_squared(x, y, i, px, py), need)
                if need < held:
                    support, cx, cy, held = (new, b, c), px, py, need
    return best_x, best_y


@routine
def _centre_on_edge(across: np.ndarray, along: np.ndarray, edge: float, low: float, high: float) -> float:
    """Return the best centre on one side of the box. The radius is convex along it, so bisect its slope."""
    for _ in range(100):
        middle = (low + high) / 2
        if middle <= low or middle >= high:
            break
        if along[_farthest(across, along, edge, middle)[0]] > middle:
            low = middle
        else:
            high = middle
    return low if _farthest(across, along, edge, low)[1] <= _farthest(across, along, edge, high)[1] else high


@kernel
def enclose(x: np.ndarray, y: np.ndarray, box: Box) -> tuple[float, float, float]:
    """Return the centre and the squared radius, for at least one point."""
    cx, cy = _free_centre(x, y)
    edge_x = clip(cx, box[0], box[1])
    edge_y = clip(cy, box[2], box[3])
    best_x, best_y = edge_x, edge_y
    least = _farthest(x, y, edge_x, edge_y)[1]
    # The best centre in the box lies on a side that the free centre is beyond.
    if edge_x != cx:
        best_y = _centre_on_edge(x, y, edge_x, box[2], box[3])
        least = _farthest(x, y, best_x, best_y)[1]
    if edge_y != cy:
        along = _centre_on_edge(y, x, edge_y, box[0], box[1])
        reach = _farthest(x, y, along, edge_y)[1]
        if reach < least:
            best_x, best_y, least = along, edge_y, reach
    return best_x, best_y, least
