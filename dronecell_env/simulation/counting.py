"""Counting the covered users: by table where that is certain, else by the rule."""

from typing import Any

import numpy as np

from ..coverage import NOBODY, server
from ..kernels import simd
from ..kernels.compiling import at_least, inline, routine
from .observations import band_of
from .rules import radio

_UNSURE = -2
_DOUBT = 1e8  # more than there can be users


@inline
def weigh(users: np.ndarray) -> tuple[float, float]:
    """The total weight, and the largest."""
    total = heaviest = 0.0
    for weight in users[2]:
        total, heaviest = total + weight, at_least(heaviest, weight)
    return total, heaviest


@inline
def _count_disk(users: np.ndarray, x: float, y: float, sure: float, possible: float) -> tuple[int, float]:
    """The users within the sure radius and their weight. The count is negative if the table leaves doubt."""
    count = candidates = weight = simd.zeros()
    for i in range(0, users.shape[1], simd.WIDTH):
        dx, dy, w = simd.load(users[0], i) - x, simd.load(users[1], i) - y, simd.load(users[2], i)
        distance = dx * dx + dy * dy
        candidates += simd.where(w > 0.0, distance <= possible)
        count += simd.where(w > 0.0, distance <= sure)
        weight += simd.where(distance <= sure, w)
    return int(simd.total(count - (candidates - count) * _DOUBT)), simd.total(weight)


@inline
def _server(rules: Any, bands: np.ndarray, drones: np.ndarray, x: float, y: float, without: int) -> int:
    found = NOBODY
    for k in range(len(drones)):
        band = band_of(rules, drones[k, 2])
        distance = (x - drones[k, 0]) ** 2 + (y - drones[k, 1]) ** 2
        if k != without and distance <= bands[band, 1]:
            alone = found == NOBODY and (rules.threshold == 0 or len(drones) == 1)
            found = k if alone and distance <= bands[band, 0] else _UNSURE
    return server(radio(rules), drones, x, y, without) if found == _UNSURE else found


@routine
def _count_each(
    rules: Any, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, tallies: np.ndarray
) -> None:
    for k in range(len(drones)):
        tallies[k].users, tallies[k].weight = 0, 0.0
    for i in range(users.shape[1]):
        if users[2, i] > 0:
            k = _server(rules, bands, drones, users[0, i], users[1, i], len(drones))
            if k != NOBODY:
                tallies[k].users += 1
                tallies[k].weight += users[2, i]


@routine
def count(rules: Any, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, tallies: np.ndarray) -> None:
    """Fill in each drone's users and their weight, for several environments."""
    if drones.shape[1] == 1:
        for env in range(len(users)):
            band, tally = band_of(rules, drones[env, 0, 2]), tallies[env, 0]
            tally.users, tally.weight = _count_disk(
                users[env], drones[env, 0, 0], drones[env, 0, 1], bands[band, 0], bands[band, 1]
            )
    for env in range(len(users)):
        if drones.shape[1] > 1 or tallies[env, 0].users < 0:
            _count_each(rules, bands, drones[env], users[env], tallies[env])


@routine
def weight_without(
    rules: Any, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, without: int
) -> float:
    """The weight that the others would cover if one drone were switched off."""
    weight = 0.0
    for i in range(users.shape[1]):
        if users[2, i] > 0 and _server(rules, bands, drones, users[0, i], users[1, i], without) != NOBODY:
            weight += users[2, i]
    return weight
