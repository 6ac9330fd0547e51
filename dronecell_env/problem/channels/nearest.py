"""Which of some sites lies nearest to a point. Compiled stages and plain code ask the same function."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import at_least, clip, inline, kernel, routine

_MISSING = -1
_SPARSEST = 8  # nodes of the lattice for each site


class Sites(NamedTuple):
    """Most tables lie on a lattice, where each axis can be searched by itself. Others are swept along x."""

    borders: tuple[np.ndarray, np.ndarray, np.ndarray]  # halfway between the lattice's values of x, y and z
    nodes: np.ndarray  # (x, y, z): the site on each node, or _MISSING; empty if they lie on no lattice
    by_x: np.ndarray  # (3, sites), sorted by x
    order: np.ndarray  # (sites,): the index of each of those

    @staticmethod
    def of(sites: np.ndarray) -> "Sites":
        """`sites` are rows (x, y) or (x, y, z)."""
        sites = _with_three_axes(sites)
        values, ranks = zip(*(np.unique(axis, return_inverse=True) for axis in sites.T), strict=True)
        shape = tuple(map(len, values))
        nodes = np.empty((0, 0, 0), np.int32)
        if math.prod(shape) <= _SPARSEST * len(sites):
            nodes = np.full(shape, _MISSING, np.int32)
            nodes[ranks] = np.arange(len(sites))
        x, y, z = ((axis[:-1] + axis[1:]) / 2 for axis in values)
        order = np.argsort(sites[:, 0], kind="stable")
        return Sites((x, y, z), nodes, np.ascontiguousarray(sites[order].T), order)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """For points (..., 2) or (..., 3), the index of each one's nearest site."""
        rows = _with_three_axes(points.reshape(-1, points.shape[-1]))
        found = np.empty(len(rows), np.int64)
        _find_all(self, rows, found)
        return found.reshape(points.shape[:-1])


def _with_three_axes(points: np.ndarray) -> np.ndarray:
    rows = np.zeros((len(points), 3))
    rows[:, : points.shape[1]] = points
    return rows


@inline
def _rank(ascending: np.ndarray, value: float) -> int:
    """How many are below the value. The first guess is right if they are evenly spaced, as they mostly are."""
    count = len(ascending)
    if count == 0:
        return 0
    first, last = ascending[0], ascending[np.uint64(count - 1)]
    density = (count - 1) / at_least(last - first, 1e-300)
    rank = int(clip(1 + (value - first) * density, 0.0, float(count)))
    while rank > 0 and ascending[np.uint64(rank - 1)] >= value:
        rank -= 1
    while rank < count and ascending[np.uint64(rank)] < value:
        rank += 1
    return rank


@routine
def _sweep(by_x: np.ndarray, x: float, y: float, z: float) -> int:
    """Look east and then west, until x alone is farther than the nearest so far."""
    start = _rank(by_x[0], x)
    found, least = 0, math.inf
    for way in (1, -1):
        at = start if way == 1 else start - 1
        while 0 <= at < by_x.shape[1] and (by_x[0, at] - x) ** 2 < least:
            squared = (by_x[0, at] - x) ** 2 + (by_x[1, at] - y) ** 2 + (by_x[2, at] - z) ** 2
            if squared < least:
                found, least = at, squared
            at += way
    return found


@inline
def nearest_site(sites: Sites, x: float, y: float, z: float) -> int:
    site = _MISSING
    if sites.nodes.size:
        site = sites.nodes[_rank(sites.borders[0], x), _rank(sites.borders[1], y), _rank(sites.borders[2], z)]
    return site if site != _MISSING else sites.order[_sweep(sites.by_x, x, y, z)]


@kernel
def _find_all(sites: Sites, points: np.ndarray, found: np.ndarray) -> None:
    for i in range(len(points)):
        found[i] = nearest_site(sites, points[i, 0], points[i, 1], points[i, 2])
