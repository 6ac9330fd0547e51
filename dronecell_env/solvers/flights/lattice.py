"""The longest path through a square lattice in time, by dynamic programming.

    total[t, cell] = reward[t, cell] + max of total[t − 1, other] over the cells within one step's flight

In the optimistic lattice two cells are within a step if any two of their points are. Every real flight is then a
path, so with an upper bound as each cell's reward, the longest path bounds them all.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import at_least, at_most, inline, kernel


class Patch(NamedTuple):
    """Values, in single precision, on a rectangle of the lattice that starts at a row and a column."""

    row: int
    column: int
    values: np.ndarray

    def within(self, window: Sequence[int]) -> "Patch":
        """Return a view of the part in a window (first row, first column, last row, last column)."""
        top, left, bottom, right = window
        rows = slice(top - self.row, bottom - self.row + 1)
        columns = slice(left - self.column, right - self.column + 1)
        return Patch(top, left, self.values[..., rows, columns])


class Moves:
    """The cells that lie within one step's flight of a cell.

    Args:
        reach: the length of that flight, in cells.
        optimistic: whether two cells connect if any two of their points do. Otherwise their centres must.
    """

    def __init__(self, reach: float, optimistic: bool) -> None:
        slack = int(optimistic)
        gaps = np.maximum(np.arange(int(reach) + slack + 1) - slack, 0)
        # For each distance in rows, the greatest distance in columns.
        self.half_widths = np.sqrt(reach**2 - gaps**2).astype(np.int64) + slack
        self.farthest = len(self.half_widths) - 1
        self._scratch = np.empty(0, np.float32)

    def best_within_reach(self, source: Patch, target: Patch) -> np.ndarray:
        """Return, for each cell of `target`, the highest value of `source` that is one move away, or -inf."""
        rows, columns = target.values.shape
        needed = 3 * (max(rows, len(source.values)) + 1) * (columns + 2 * self.farthest)
        if len(self._scratch) < needed:
            self._scratch = np.empty(2 * needed, np.float32)
        best = np.empty((rows, columns), np.float32)
        offsets = source.row - target.row, source.column - target.column
        _best_within_reach(source.values, *offsets, self.half_widths, self._scratch[:needed], best)
        return best

    def forward(self, start: Patch, rewards: Sequence[Patch]) -> list[Patch]:
        """Return, for each step and cell, the most that a path from the start has earned when it is there."""
        totals = [start]
        for reward in rewards:
            total = self.best_within_reach(totals[-1], reward)
            total += reward.values
            totals.append(Patch(reward.row, reward.column, total))
        return totals[1:]

    def longest_path(self, totals: Sequence[Patch]) -> np.ndarray:
        """Trace the best path back through the result of `forward`: a (row, column) for each step."""
        last = totals[-1]
        row, column = divmod(int(last.values.argmax()), last.values.shape[1])
        path = [(last.row + row, last.column + column)]
        for total in totals[-2::-1]:
            row, column = path[-1]
            row, column = _best_neighbour(
                total.values, row - total.row, column - total.column, self.half_widths
            )
            path.append((total.row + row, total.column + column))
        return np.array(path[::-1])

    def windows_above(self, rewards: Sequence[Patch], totals: Sequence[Patch], floor: float) -> np.ndarray:
        """Return each step's smallest window (steps, 4) that holds all paths which earn more than `floor`.

        There must be such a path.
        """
        windows, onward = [], np.zeros_like(totals[-1].values)
        for step in reversed(range(len(rewards))):
            reward, is_kept = rewards[step], totals[step].values + onward > np.float64(floor)
            rows = np.flatnonzero(is_kept.any(axis=1))
            columns = np.flatnonzero(is_kept.any(axis=0))
            rows, columns = rows + reward.row, columns + reward.column
            windows.append([rows[0], columns[0], rows[-1], columns[-1]])
            kept = Patch(reward.row, reward.column, reward.values + onward).within(windows[-1])
            onward = self.best_within_reach(kept._replace(values=kept.values.copy()), rewards[step - 1])
        return np.array(windows[::-1])

    def work(self, windows: np.ndarray) -> float:
        """Return the units of work in one pass through windows (..., 4)."""
        rows, columns = np.moveaxis(windows[..., 2:] - windows[..., :2] + 1, -1, 0)
        cells = rows * (columns + 2.0 * self.farthest)
        return float((0.015 + cells * (self.farthest + 10) * 1.6e-7).sum())


@inline
def _maximum(one: np.ndarray, other: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = at_least(one[i], other[i])


@inline
def _raise_to(values: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = at_least(out[i], values[i])


@kernel
def _best_within_reach(
    source: np.ndarray, row: int, column: int, half_widths: np.ndarray, scratch: np.ndarray, out: np.ndarray
) -> None:
    """Dilate by a disk, as maxima over ever wider runs of each row. `source` starts at (row, column) of `out`.

    The rows are padded and laid end to end, so that each operation is one long loop.
    """
    pad, third = half_widths[0], len(scratch) // 3
    width = out.shape[1] + 2 * pad
    size = len(source) * width
    runs = scratch[:size]
    spare = scratch[third : third + size]
    best = scratch[2 * third :]
    runs[:], best[:] = -math.inf, -math.inf
    first = at_least(-column - pad, 0)
    last = at_most(width - column - pad, source.shape[1])
    for r in range(len(source) if first < last else 0):
        at = r * width + column + pad
        _raise_to(source[r, first:last], runs[at + first : at + last])
    length = 1  # runs[i] is the maximum of so many values from i on
    for distance in range(len(half_widths) - 1, -1, -1):
        half = half_widths[distance]
        while length < 2 * half + 1:
            more = at_most(length, 2 * half + 1 - length)
            length += more
            _maximum(runs, runs[more:], spare[: size - length + 1])
            runs, spare = spare, runs
        for shift in range(row - distance, row + distance + 1, at_least(2 * distance, 1)):
            top, bottom = at_least(shift, 0), at_most(shift + len(source), len(out))
            if top < bottom:
                _raise_to(
                    runs[(top - shift) * width + pad - half :], best[top * width : bottom * width - 2 * pad]
                )
    for r in range(len(out)):
        for c in range(out.shape[1]):
            out[r, c] = best[r * width + c]


@kernel
def _best_neighbour(values: np.ndarray, row: int, column: int, half_widths: np.ndarray) -> tuple[int, int]:
    """Return the cell with the highest value within one move. Of equal ones, it takes the nearest."""
    best, least, found = -math.inf, math.inf, (row, column)
    for r in range(at_least(row - len(half_widths) + 1, 0), at_most(row + len(half_widths), len(values))):
        half = half_widths[abs(r - row)]
        for c in range(at_least(column - half, 0), at_most(column + half + 1, values.shape[1])):
            if values[r, c] >= best:
                moved = (r - row) ** 2 + (c - column) ** 2
                if values[r, c] > best or moved < least:
                    best, least, found = values[r, c], moved, (r, c)
    return found


def weight_within(
    x: np.ndarray,
    y: np.ndarray,
    side: float,
    users: np.ndarray,
    weights: np.ndarray,
    radius: float,
    spread: float = 0,
) -> np.ndarray:
    """Return the weight within `radius` of each point (rows, columns), or of the square ±`spread` around it.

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
