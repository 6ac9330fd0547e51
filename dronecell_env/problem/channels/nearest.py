"""Which of some sites lies nearest to a point. Compiled stages and plain code ask the same function."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import inline, kernel, rank_of, routine

_MISSING = -1
_FEW = 8  # sites, which are quicker to try than to search
_SPARSEST = 8  # nodes of the lattice for each site


class Sites(NamedTuple):
    """An index for nearest-neighbour search: by each axis alone on a lattice, and else by a sweep along x."""

    borders: tuple[np.ndarray, np.ndarray, np.ndarray]  # halfway between the lattice's values of x, y and z
    nodes: np.ndarray  # (x, y, z): each node's place in `by_x`, or _MISSING; empty without a lattice
    by_x: np.ndarray  # (3, sites), sorted by x
    order: np.ndarray  # (sites,): the index of each of those

    @staticmethod
    def of(sites: np.ndarray) -> "Sites":
        """Index sites, which are rows (x, y) or (x, y, z)."""
        sites = _with_three_axes(sites)
        values, ranks = zip(*(np.unique(axis, return_inverse=True) for axis in sites.T), strict=True)
        shape = tuple(map(len, values))
        order = np.argsort(sites[:, 0], kind="stable")
        nodes = np.empty((0, 0, 0), np.int32)
        if math.prod(shape) <= _SPARSEST * len(sites):
            nodes = np.full(shape, _MISSING, np.int32)
            nodes[ranks] = np.argsort(order)
        x, y, z = ((axis[:-1] + axis[1:]) / 2 for axis in values)
        return Sites((x, y, z), nodes, np.ascontiguousarray(sites[order].T), order)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """Return the index of the nearest site, for points (..., 2) or (..., 3)."""
        return self.search(points)[0]

    def search(
        self, points: np.ndarray, z: float = 0.0, reach: float = math.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the index of each point's nearest site, and the squared distance to it.

        Points are (..., 3), or (..., 2) at the height `z`. The index is -1 if no site lies within `reach`.
        """
        rows = _with_three_axes(points, z)
        found = np.empty(len(rows), np.int64)
        squared = np.empty(len(rows))
        _find_all(self, rows, reach * reach, found, squared)
        return found.reshape(points.shape[:-1]), squared.reshape(points.shape[:-1])

    def around(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return the sites (n, 3) that may be the nearest to some point in a box, and perhaps a few more."""
        middle, half_diagonal = (low + high) / 2, math.dist(low, high) / 2
        # No point of the box lies farther from its nearest site than from that of the middle.
        reach = (math.sqrt(self.search(middle[None])[1][0]) + 2 * half_diagonal) * (1 + 1e-9) + 1e-6
        first, last = np.searchsorted(self.by_x[0], [middle[0] - reach, middle[0] + reach])
        near = self.by_x[:, first:last].T
        return near[np.linalg.norm(near - middle, axis=1) <= reach]

    def within(self, points: np.ndarray, z: float, reach: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List the pairs of a point (n, 2) and a site within `reach`: their indices and squared distances."""
        rows, room = _with_three_axes(points, z), len(points)
        while True:
            pairs, squared = np.empty((2, room), np.int64), np.empty(room)
            count = _list_pairs(self, rows, reach, pairs, squared)
            if count <= room:
                return pairs[0, :count], pairs[1, :count], squared[:count]
            room = count


def _with_three_axes(points: np.ndarray, z: float = 0.0) -> np.ndarray:
    """Return points (..., 2) or (..., 3) as rows (x, y, z)."""
    if points.shape[-1] == 3:
        return np.require(points, float, ["C", "W"]).reshape(-1, 3)
    rows = np.empty((*points.shape[:-1], 3))
    rows[..., 0] = points[..., 0]
    rows[..., 1] = points[..., 1]
    rows[..., 2] = z
    return rows.reshape(-1, 3)


@inline
def _squared_distance(by_x: np.ndarray, at: int, x: float, y: float, z: float) -> float:
    site = np.uint64(at)  # Numba checks a signed index for being negative
    return (by_x[0, site] - x) ** 2 + (by_x[1, site] - y) ** 2 + (by_x[2, site] - z) ** 2


@routine
def _sweep(by_x: np.ndarray, x: float, y: float, z: float, squared_reach: float) -> int:
    """Look east and then west, until x alone is farther than the nearest so far."""
    start = rank_of(by_x[0], x)
    found, least = 0, squared_reach
    for way in (1, -1):
        at = start if way == 1 else start - 1
        while 0 <= at < by_x.shape[1] and (by_x[0, at] - x) ** 2 < least:
            squared = _squared_distance(by_x, at, x, y, z)
            if squared < least:
                found, least = at, squared
            at += way
    return found


@inline
def _try_each(by_x: np.ndarray, x: float, y: float, z: float) -> int:
    """Find what `_sweep` does, ties included, but with no branch that the processor must guess."""
    found, least, is_west = 0, math.inf, False
    for at in range(by_x.shape[1]):
        squared = _squared_distance(by_x, at, x, y, z)
        is_better = (squared < least) | ((squared == least) & is_west)
        found, least = at if is_better else found, min(squared, least)
        is_west = by_x[0, at] < x if is_better else is_west
    return found


@inline
def _find(sites: Sites, x: float, y: float, z: float, squared_reach: float) -> int:
    """Return the place in `by_x` of the nearest site, or of any site if none lies within reach."""
    at = _MISSING
    if not sites.nodes.size and len(sites.order) <= _FEW:
        at = _try_each(sites.by_x, x, y, z)
    elif sites.nodes.size:
        at = sites.nodes[
            rank_of(sites.borders[0], x), rank_of(sites.borders[1], y), rank_of(sites.borders[2], z)
        ]
    return at if at != _MISSING else _sweep(sites.by_x, x, y, z, squared_reach)


@inline
def nearest_site(sites: Sites, x: float, y: float, z: float) -> int:
    """Return the index of the nearest site."""
    return sites.order[_find(sites, x, y, z, math.inf)]


@kernel
def _find_all(
    sites: Sites, points: np.ndarray, squared_reach: float, found: np.ndarray, squared: np.ndarray
) -> None:
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        at = _find(sites, x, y, z, squared_reach)
        squared[i] = _squared_distance(sites.by_x, at, x, y, z)
        found[i] = sites.order[at] if squared[i] <= squared_reach else _MISSING


@kernel
def _list_pairs(
    sites: Sites, points: np.ndarray, reach: float, pairs: np.ndarray, squared: np.ndarray
) -> int:
    """Write as many pairs as there is room for, and return how many there are."""
    count = 0
    for i in range(len(points)):
        x, y, z = points[i, 0], points[i, 1], points[i, 2]
        for at in range(rank_of(sites.by_x[0], x - reach), rank_of(sites.by_x[0], x + reach)):
            distance = _squared_distance(sites.by_x, at, x, y, z)
            if distance <= reach * reach:
                if count < len(squared):
                    pairs[0, count] = i
                    pairs[1, count] = sites.order[at]
                    squared[count] = distance
                count += 1
    return count
