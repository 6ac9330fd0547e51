"""The two steps of dynamic programming over a square lattice: what each cell covers, and what each can reach."""

import numpy as np


def weight_within(
    x: np.ndarray,
    y: np.ndarray,
    side: float,
    users: np.ndarray,
    weights: np.ndarray,
    radius: float,
    spread: float = 0,
) -> np.ndarray:
    """The weight within `radius` of each point (rows, columns), or of the square that reaches `spread` around it.

    `x` and `y` run in steps of `side`. In each row, a user adds to one run of cells.
    """
    squared_half = radius**2 - np.maximum(abs(y[:, None] - users[:, 1]) - spread, 0) ** 2
    rows, reached = np.nonzero((squared_half >= 0) & (weights > 0))
    half = (np.sqrt(squared_half[rows, reached]) + spread) / side
    middle = (users[reached, 0] - x[0]) / side
    width = len(x) + 1
    changes = np.zeros(len(y) * width, weights.dtype)
    for end, sign in ((np.ceil(middle - half), 1), (np.floor(middle + half) + 1, -1)):
        np.add.at(changes, rows * width + end.clip(0, len(x)).astype(int), sign * weights[reached])
    return changes.reshape(len(y), width).cumsum(axis=1, dtype=weights.dtype)[:, :-1]


def best_within_reach(values: np.ndarray, reach: float, whole_cells: bool = False) -> np.ndarray:
    """The maximum over the cells within `reach` cells of each, from maxima over ever wider runs of each row.

    With `whole_cells`, two cells are within reach if any two of their points are.
    """
    rows, columns = values.shape
    slack = 1 if whole_cells else 0
    best, runs, width = values.copy(), values.copy(), 0
    for dy in range(min(int(reach + slack), rows - 1), -1, -1):
        half = int(np.sqrt(reach**2 - max(dy - slack, 0) ** 2)) + slack
        while width < min(half, columns - 1):
            width += 1
            np.maximum(runs[:, width:], values[:, :-width], out=runs[:, width:])
            np.maximum(runs[:, :-width], values[:, width:], out=runs[:, :-width])
        np.maximum(best[dy:], runs[: rows - dy], out=best[dy:])
        np.maximum(best[: rows - dy], runs[dy:], out=best[: rows - dy])
    return best
