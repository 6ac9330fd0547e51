"""The compiled forms of noting explored ground, and of reading it. Cells are numbered row by row."""

from typing import Any

import numpy as np

from ...kernels.compiling import Record, at_most, inline
from ..batch import WEIGHT, X, Y


@inline
def explore(
    rules: Record,
    hearing: np.ndarray,
    cell_x: np.ndarray,
    cell_y: np.ndarray,
    drone: np.ndarray,
    explored: np.ndarray,
) -> None:
    """`hearing` is how far a drone hears from evenly spaced altitudes."""
    at = (drone[2] - rules.box[2, 0]) * rules.per_extent[2] * (len(hearing) - 1)
    entry = at_most(int(at), len(hearing) - 2)
    reach = hearing[entry] + (at - entry) * (hearing[entry + 1] - hearing[entry])
    for row in range(len(cell_y)):
        room = reach * reach - (cell_y[row] - drone[1]) ** 2
        if room >= 0:
            for column in range(len(cell_x)):
                explored[row * len(cell_x) + column] |= (cell_x[column] - drone[0]) ** 2 <= room


@inline
def count_explored(explored: np.ndarray) -> int:
    count = 0
    for cell in range(len(explored)):
        count += explored[cell]
    return count


@inline
def write_point(points: np.ndarray, index: Any, x: float, y: float, weight: float) -> None:
    points[X, index], points[Y, index], points[WEIGHT, index] = x, y, weight


@inline
def list_unexplored(cell_x: np.ndarray, cell_y: np.ndarray, explored: np.ndarray, points: np.ndarray) -> int:
    """As rows x, y and weight. Returns their number."""
    count = cell = np.uint64(0)  # Numba checks a signed index for being negative
    for y in cell_y:
        for x in cell_x:
            # Writing each cell, and counting only those that stay, is faster than a branch.
            write_point(points, count, x, y, 1.0)
            count += np.uint64(not explored[cell])
            cell += np.uint64(1)
    return int(np.int64(count))
