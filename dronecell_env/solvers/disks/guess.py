"""A good first centre for a very large crowd. The search discards boxes far sooner once it has one."""

import numpy as np

from .plane import Plane

FEWEST_USERS = 50_000
_CELLS_PER_RADIUS, _MOST_CELLS = 100, 600  # the latter along each axis


def guess_centre(plane: Plane) -> tuple[float, float]:
    """Count the users into cells, and take the cell whose disk of cells holds most."""
    x_low, x_high, y_low, y_high = plane.box
    side = max(plane.outer / _CELLS_PER_RADIUS, max(x_high - x_low, y_high - y_low) / _MOST_CELLS, 1e-9)
    reach = int(plane.outer / side)
    margin = reach + 2
    rows, columns = int((y_high - y_low) / side) + 1, int((x_high - x_low) / side) + 1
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
