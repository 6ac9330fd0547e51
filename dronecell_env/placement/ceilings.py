"""A first bound for a very large crowd: the most weight that a disk covers from each cell of a fine grid.

Among a million users, every box of centres has thousands near its rim, and the search would sift them for each
box. Here the users are counted into cells once, and a disk is one run of cells in each row.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..kernels.compiling import inline, kernel
from ..kernels.threads import thread_count
from .circle import Box
from .problem import Problem

_FEWEST_USERS = 50_000
_CELLS_PER_USER, _MOST_CELLS = 5, 12_000_000
_COARSE, _STRIP = 8, 64  # fine cells in the side of a coarse one; columns that are summed together


class Ceilings(NamedTuple):
    """No centre in a cell covers more than its value × `unit`, in the search's whole weights."""

    values: np.ndarray  # (rows, columns), from the south-west corner of the problem's box
    west: float
    south: float
    per_side: float
    unit: int


NO_CEILINGS = Ceilings(np.zeros((0, 0), np.uint32), 0.0, 0.0, 0.0, 0)


@inline
def ceiling_over(ceilings: Ceilings, box: Box, bound: int) -> int:
    """`bound`, or the highest ceiling in a box if that is lower."""
    if not ceilings.unit:
        return bound
    left, right = (
        int((box[0] - ceilings.west) * ceilings.per_side),
        int((box[1] - ceilings.west) * ceilings.per_side),
    )
    low, high = (
        int((box[2] - ceilings.south) * ceilings.per_side),
        int((box[3] - ceilings.south) * ceilings.per_side),
    )
    most = np.uint32(0)
    for row in range(low, high + 1):
        cells = ceilings.values[row, left : right + 1]
        for column in range(len(cells)):
            most = max(most, cells[column])
    return min(bound, int(most) * ceilings.unit)


def ceilings_of(problem: Problem, whole: np.ndarray) -> Ceilings:
    """`whole` are the users' weights as whole numbers that add up to less than 2⁶²."""
    x_low, x_high, y_low, y_high = problem.box
    sides = np.array([x_high - x_low, y_high - y_low]) + 2 * problem.outer
    cells = min(_CELLS_PER_USER * len(whole), _MOST_CELLS)
    side = max(math.sqrt(sides.prod() / 2 / cells), problem.outer / 600)
    if len(whole) < _FEWEST_USERS or problem.outer < 100 * side:  # the rim would be too blurred to help
        return NO_CEILINGS
    unit = 1 << 31
    weights = -(-whole // unit)
    coarse = _disk_sums(problem, weights, side * _COARSE, None)
    row, column = np.unravel_index(coarse.argmax(), coarse.shape)
    centre = (
        min(x_low + (column + 0.5) * side * _COARSE, x_high),
        min(y_low + (row + 0.5) * side * _COARSE, y_high),
    )
    hopeless = coarse < whole[problem.under(*centre)].sum() // unit
    return Ceilings(_disk_sums(problem, weights, side, hopeless), x_low, y_low, 1 / side, unit)


def _disk_sums(problem: Problem, weights: np.ndarray, side: float, hopeless: np.ndarray | None) -> np.ndarray:
    """Cells within `hopeless` coarse ones may be left at 0, since a better centre is known."""
    x_low, x_high, y_low, y_high = problem.box
    reach = problem.outer / side + 1e-6
    margin = int(reach) + 2
    rows, columns = int((y_high - y_low) / side) + 2, (int((x_high - x_low) / side) // _STRIP + 2) * _STRIP
    sums = np.zeros((rows + 2 * margin, columns + 2 * margin + 1), np.uint32)
    _count_into_cells(
        problem.x, problem.y, weights, x_low - margin * side, y_low - margin * side, 1 / side, sums
    )
    # Two cells are within reach if any two of their points are.
    gaps = np.maximum(abs(np.arange(-margin, margin + 1)) - 1, 0)
    halves = np.where(gaps <= reach, np.sqrt(np.maximum(reach**2 - gaps**2, 0)).astype(np.int64) + 1, -1)
    wanted = np.ones((rows, columns // _STRIP), bool)
    if hopeless is not None:
        row, column = np.arange(rows) // _COARSE, np.arange(0, columns, _COARSE) // _COARSE
        alive = ~hopeless[row.clip(max=len(hopeless) - 1)][:, column.clip(max=hopeless.shape[1] - 1)]
        wanted = np.ascontiguousarray(alive.reshape(rows, -1, _STRIP // _COARSE).any(axis=2))
    out = np.zeros((rows, columns), np.uint32)
    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(lambda strip: _sum_strip(sums, halves, wanted, strip, out), range(columns // _STRIP)))
    return out


@kernel
def _count_into_cells(
    x: np.ndarray,
    y: np.ndarray,
    weights: np.ndarray,
    west: float,
    south: float,
    per_side: float,
    sums: np.ndarray,
) -> None:
    """Each item of `sums` becomes the weight in its row's cells to the left of it."""
    for i in range(len(x)):
        sums[int((y[i] - south) * per_side), int((x[i] - west) * per_side) + 1] += weights[i]
    for row in range(len(sums)):
        for column in range(1, sums.shape[1]):
            sums[row, column] += sums[row, column - 1]


@kernel
def _sum_strip(sums: np.ndarray, halves: np.ndarray, wanted: np.ndarray, strip: int, out: np.ndarray) -> None:
    middle = strip * _STRIP + len(halves) // 2
    for row in range(len(out)):
        cells = out[row, strip * _STRIP :]
        for above in range(len(halves) if wanted[row, strip] else 0):
            if halves[above] >= 0:
                ends, starts = (
                    sums[row + above, middle + halves[above] + 1 :],
                    sums[row + above, middle - halves[above] :],
                )
                for column in range(_STRIP):
                    cells[column] += ends[column] - starts[column]
