"""Walls with heights: one city, or a city for each environment of a batch on the same ground plan."""

from typing import NamedTuple

import numpy as np

from . import rays
from .walls import Walls


def _stacked(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Merge an array's leading axes into one, which is the form that the kernels are compiled for."""
    rows = np.broadcast_to(array, (*shape, *array.shape[-2:])) if array.ndim > 2 else array[None]
    count = int(np.prod(rows.shape[:-2]))
    return np.array(rows, float, order="C").reshape(count, *array.shape[-2:])


class Skyline(NamedTuple):
    """Arrays given to its methods may have leading axes. If there are several cities, the first runs over them."""

    walls: Walls
    heights: np.ndarray  # (cities, polygons)
    tallest: np.ndarray  # (cities,)

    @staticmethod
    def of(walls: Walls, heights: np.ndarray) -> "Skyline":
        heights = np.array(heights, float, ndmin=2)
        return Skyline(walls, heights, heights.max(axis=1, initial=0))

    def sees(self, drones: np.ndarray, users: np.ndarray, needed: np.ndarray) -> np.ndarray:
        """Return which of the `needed` links (..., drones, users) are in line of sight."""
        shape = needed.shape[:-2]
        clear = np.array(needed, order="C")
        drones = _stacked(np.broadcast_to(drones, (*shape, *drones.shape[-2:])), shape)
        stacked_view = clear.reshape(len(drones), *needed.shape[-2:])
        rays.line_of_sight(*self, drones, _stacked(users, shape), stacked_view)
        return clear

    def may_see(
        self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray, needed: np.ndarray
    ) -> np.ndarray:
        """Return which of the `needed` pairs (boxes, users) are not surely without line of sight."""
        clear, lows, highs, users = (np.array(array, order="C") for array in (needed, lows, highs, users))
        rays.may_see(self.walls, self.heights[0], self.tallest[0], lows, highs, users, clear)
        return clear

    def heights_at(self, points: np.ndarray) -> np.ndarray:
        """Return the height of what stands at each of the points (..., n, 2), or 0."""
        stacked = _stacked(points, points.shape[:-2])
        out = np.empty(stacked.shape[:2])
        rays.heights_at(self.walls, self.heights, stacked, out)
        return out.reshape(points.shape[:-1])

    def tallest_on_grid(self, x: np.ndarray, y: np.ndarray, side: int = 1) -> np.ndarray:
        """Return an image (..., rows, columns) of the heights, with north up, for ascending x and y (..., n).

        Each pixel shows the tallest of what stands on side × side of the grid's points, or 0.
        """
        out = np.zeros((*x.shape[:-1], y.shape[-1] // side, x.shape[-1] // side))
        x, y = (axis.reshape(-1, axis.shape[-1]) for axis in (x, y))
        rays.tallest_on_grids(self.walls, self.heights, x, y, side, out.reshape(-1, *out.shape[-2:]))
        return out[..., ::-1, :]

    def free_share(self, starts: np.ndarray, moves: np.ndarray, above: float) -> np.ndarray:
        """Return how much of each move (..., n, 2) can be made before a polygon that is higher than `above`."""
        shape = np.broadcast_shapes(starts.shape, moves.shape)
        shares = np.ones(shape[:-1])
        if self.tallest.max() > above:
            starts, moves = (_stacked(np.broadcast_to(array, shape), shape[:-2]) for array in (starts, moves))
            rays.shorten_moves(*self, float(above), starts, moves, shares.reshape(starts.shape[:2]))
        return shares
