"""The maximal sets of users that one disk can cover.

Draw a circle of the disk's radius around each user. The centres that cover a maximal set form a convex
cell, which has a corner where two circles or sides of the box meet, or else is one user's whole circle.
"""

import time
from collections.abc import Iterator

import numpy as np

from ...kernels import simd
from ...kernels.compiling import inline, kernel
from .plane import Plane

_MAX_SETS = 200_000
_MAX_BYTES = 1 << 28
_WORK = 20_000_000  # distances between two looks at the clock


def maximal_sets(
    plane: Plane, multipliers: np.ndarray, least_cost: float, deadline: float
) -> np.ndarray | None:
    """Return masks (sets, users) of the maximal sets whose multipliers sum to `least_cost` or more.

    It is None if there are too many, or the time is up.
    """
    users = len(multipliers)
    words = (users + 63) // 64
    found, count = [], 0
    for centres in _centres(plane):
        bits = np.zeros((centres.shape[1], words), np.uint64)
        kept = _pack(plane.x, plane.y, multipliers, least_cost, plane.outer**2, centres, bits)
        found.append(bits[:kept].copy())
        count += kept
        if count > _MAX_SETS or count * users > _MAX_BYTES or time.monotonic() > deadline:
            return None
    return maximal_rows(np.concatenate(found), users, deadline)


def maximal_rows(bits: np.ndarray, users: int, deadline: float) -> np.ndarray | None:
    """Return the masks of the sets that no other contains, given a bit for each user; or None if the time is up."""
    bits = bits[np.argsort(-np.bitwise_count(bits).sum(axis=1, dtype=np.int64), kind="stable")]
    kept = 0
    for first in range(0, len(bits), 1000):
        kept = _drop_subsets(bits, kept, first, min(first + 1000, len(bits)))
        if time.monotonic() > deadline:
            return None
    return np.unpackbits(bits[:kept].view(np.uint8), axis=1, count=users, bitorder="little").astype(bool)


def _centres(plane: Plane) -> Iterator[np.ndarray]:
    """Yield blocks (2, centres) of every corner of every cell."""
    x, y, radius = plane.x, plane.y, plane.inner
    x_low, x_high, y_low, y_high = plane.box
    size = max(_WORK // len(x), 1)

    def blocks(cx: np.ndarray, cy: np.ndarray) -> Iterator[np.ndarray]:
        centres = np.array([cx.clip(x_low, x_high), cy.clip(y_low, y_high)])
        return (np.ascontiguousarray(centres[:, at : at + size]) for at in range(0, max(len(cx), 1), size))

    def half_chord(distance: np.ndarray) -> np.ndarray:
        return np.sqrt(np.maximum((radius - distance) * (radius + distance), 0))

    on_sides = [(x, y), (np.array([x_low, x_low, x_high, x_high]), np.array([y_low, y_high] * 2))]
    for sign in (-1, 1):
        on_sides += [(np.full(len(x), side), y + sign * half_chord(x - side)) for side in (x_low, x_high)]
        on_sides += [(x + sign * half_chord(y - side), np.full(len(x), side)) for side in (y_low, y_high)]
    yield from blocks(*np.concatenate(on_sides, axis=1))
    rows = max(size // len(x), 1)
    for first in range(0, len(x), rows):
        dx = x - x[first : first + rows, None]
        dy = y - y[first : first + rows, None]
        apart = np.hypot(dx, dy)
        close = (apart > 0) & (apart <= 2 * plane.outer)
        start = first + np.nonzero(close)[0]
        dx, dy, apart = dx[close], dy[close], apart[close]
        out = half_chord(apart / 2) / apart  # each pair comes twice, once for each crossing
        yield from blocks(x[start] + dx / 2 - dy * out, y[start] + dy / 2 + dx * out)


@inline
def _cost_under(
    x: np.ndarray, y: np.ndarray, multipliers: np.ndarray, cx: float, cy: float, squared_radius: float
) -> float:
    multiplier = simd.zeros()
    for i in range(0, len(x), simd.WIDTH):
        dx, dy = simd.load(x, i) - cx, simd.load(y, i) - cy
        multiplier += simd.where(dx * dx + dy * dy <= squared_radius, simd.load(multipliers, i))
    return simd.total(multiplier)


@kernel
def _pack(
    x: np.ndarray,
    y: np.ndarray,
    multipliers: np.ndarray,
    least: float,
    squared_radius: float,
    centres: np.ndarray,
    bits: np.ndarray,
) -> int:
    kept = 0
    for cx, cy in zip(centres[0], centres[1]):  # noqa: B905 (Numba has no `strict`)
        if _cost_under(x, y, multipliers, cx, cy, squared_radius) >= least:
            for i in range(len(x)):
                is_under = (x[i] - cx) ** 2 + (y[i] - cy) ** 2 <= squared_radius
                bits[kept, i >> 6] |= np.uint64(is_under) << np.uint64(i & 63)
            kept += 1
    return kept


@kernel
def _drop_subsets(bits: np.ndarray, kept: int, first: int, last: int) -> int:
    """Add to the `kept` rows in front each row that none of them contains. Rows come largest first."""
    for row in range(first, last):
        for other in range(kept):
            for word in range(bits.shape[1]):
                if bits[row, word] & ~bits[other, word]:
                    break
            else:  # `other` contains it
                break
        else:  # none does
            for word in range(bits.shape[1]):
                bits[kept, word] = bits[row, word]
            kept += 1
    return kept
