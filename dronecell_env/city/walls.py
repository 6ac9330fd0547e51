"""Polygons as flat arrays of walls, with a grid of cells that finds those near a line."""

import math
from typing import NamedTuple

import numpy as np
import shapely

from ..kernels.compiling import Record, at_least, at_most, clip, inline

# A polygon is listed in every cell that it comes this near to, so that rounding cannot skip it. In metres.
_PADDING = 1e-3
_MOST_CELLS = 4_000_000

GRID = np.dtype(
    [(name, "f8") for name in ("west", "south", "side", "per_side")] + [("columns", "i8"), ("rows", "i8")],
    align=True,
)
WALL = np.dtype([(name, "f8") for name in ("x0", "y0", "x1", "y1")], align=True)
OUTLINE = np.dtype(
    [(name, "f8") for name in ("west", "south", "east", "north")] + [("first", "i8"), ("last", "i8")],
    align=True,
)


class Walls(NamedTuple):
    grid: np.ndarray  # (1,) of GRID
    walls: np.ndarray  # of WALL; the inside is on the left of each
    outlines: np.ndarray  # of OUTLINE: each polygon's bounds, and its range of walls
    starts: np.ndarray  # (cells + 1,): each cell's range in `listed`
    listed: np.ndarray  # the polygons of each cell

    def segments(self) -> np.ndarray:
        """Return the two ends (x, y) of each wall: (walls, 2, 2)."""
        return self.walls.view(float).reshape(-1, 2, 2)

    def owners(self) -> np.ndarray:
        """Return the polygon of each wall."""
        return np.repeat(np.arange(len(self.outlines)), self.outlines["last"] - self.outlines["first"])


def walls_of(shapes: np.ndarray, side: float | None = None) -> Walls:
    """Index the walls of polygons in a grid.

    `side` is that of a cell; by default a cell holds about one polygon.
    """
    rings, owners = shapely.get_rings(shapely.orient_polygons(shapes), return_index=True)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = (ring[:-1] == ring[1:]) & (corners[:-1] != corners[1:]).any(axis=1)
    walls = np.ascontiguousarray(np.hstack([corners[:-1], corners[1:]])[is_edge]).view(WALL).ravel()
    ends = np.searchsorted(owners[ring[:-1][is_edge]], np.arange(len(shapes) + 1))
    bounds = shapely.bounds(shapes) + _PADDING * np.array([-1, -1, 1, 1])
    outlines = np.rec.fromarrays([*bounds.T, ends[:-1], ends[1:]], dtype=OUTLINE).view(np.ndarray)
    grid, starts, listed = _cells(bounds if len(bounds) else np.array([[0.0, 0.0, 1.0, 1.0]]), side)
    if not len(bounds):  # the unit square only gave the grid a size
        starts[:] = 0
    return Walls(grid, walls, outlines.astype(OUTLINE), starts, listed)


def _cells(bounds: np.ndarray, side: float | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the `grid`, `starts` and `listed` of Walls, for rows (west, south, east, north)."""
    lows, highs = bounds[:, :2], bounds[:, 2:]
    low = lows.min(axis=0)
    size = highs.max(axis=0) - low
    if side is None:  # neither a far outlier nor many large polygons may spoil it
        areas = np.prod(highs - lows, axis=1)
        side = min(math.sqrt(size.prod() / len(bounds)), 3 * math.sqrt(areas.mean()))
        side = max(side, math.sqrt(areas.mean()) / 2)
    else:
        low, size = low - _PADDING, size + _PADDING
    side = max(side, math.sqrt(size.prod() / _MOST_CELLS), size.max() / _MOST_CELLS)
    columns, rows = (size // side).astype(int) + 1
    first = ((lows - low) // side).astype(int)
    spans = ((highs - low) // side).astype(int) - first + 1
    counts = spans.prod(axis=1)
    # From here on there is an entry for each cell that each polygon's bounds touch.
    polygon = np.repeat(np.arange(len(bounds)), counts)
    within_polygon = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    row, column = np.divmod(within_polygon, spans[polygon, 0])
    cell = (first[polygon, 1] + row) * columns + first[polygon, 0] + column
    starts = np.append(0, np.bincount(cell, minlength=columns * rows).cumsum())
    grid = np.array([(*low, side, 1 / side, columns, rows)], GRID)
    return grid, starts.astype(np.uint32), polygon[np.argsort(cell, kind="stable")].astype(np.uint32)


@inline
def cell_of(grid: Record, x: float, y: float) -> tuple[int, int]:
    """Return the column and the row of a point, or those of the nearest cell."""
    column = (x - grid.west) * grid.per_side
    row = (y - grid.south) * grid.per_side
    return int(clip(column, 0.0, grid.columns - 1.0)), int(clip(row, 0.0, grid.rows - 1.0))


@inline
def between(
    start: float, per_step: float, low: float, high: float, first: float, last: float
) -> tuple[float, float]:
    """Return the part of the range from `first` to `last` in which start + t ÷ per_step lies between two limits."""
    if math.isinf(per_step):
        return (first, last) if low <= start <= high else (math.inf, -math.inf)
    one, other = (low - start) * per_step, (high - start) * per_step
    return at_least(at_most(one, other), first), at_most(at_least(one, other), last)


@inline
def enter(
    grid: Record, x: float, y: float, dx: float, dy: float, last: float
) -> tuple[float, float, int, int]:
    """Return the range of t in which (x, y) + t · (dx, dy) is in the grid, up to `last`, and the first cell."""
    first, last = between(x, 1 / dx, grid.west, grid.west + grid.columns * grid.side, 0.0, last)
    first, last = between(y, 1 / dy, grid.south, grid.south + grid.rows * grid.side, first, last)
    start = first if first <= last else 0.0
    column, row = cell_of(grid, x + start * dx, y + start * dy)
    return first, last, column, row


@inline
def leave(
    grid: Record, x: float, y: float, dx: float, dy: float, column: int, row: int
) -> tuple[float, int, int]:
    """Return the t at which that line leaves a cell, and the next cell. It is infinite if there is none."""
    # Comparisons count as 0 or 1 here, so that the walk from cell to cell needs no branch.
    to_next_column = (grid.west + (column + (dx > 0)) * grid.side - x) * (1 / dx) if dx else math.inf
    to_next_row = (grid.south + (row + (dy > 0)) * grid.side - y) * (1 / dy) if dy else math.inf
    column += (to_next_column < to_next_row) * (1 if dx > 0 else -1)
    row += (to_next_column >= to_next_row) * (1 if dy > 0 else -1)
    inside = 0 <= column < grid.columns and 0 <= row < grid.rows
    return at_most(to_next_column, to_next_row) if inside else math.inf, column, row
