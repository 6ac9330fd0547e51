"""The fused step of the paper's problem: count the users within the footprints, and earn their weight.

A table of footprints settles most users, and the formula only those on an edge. benchmarks/serving.py shows what
this is worth beside the link pipeline.
"""

import math

import numpy as np

from ..arrays import WEIGHT, Batch, X, Y, band_at
from ..kernels import simd
from ..kernels.compiling import Record, at_most, inline, routine, stage
from ..problem.channels.compiled import loss
from ..problem.links import NOBODY

_UNSURE = -2


@routine
def _strongest_in_reach(rules: Record, drones: np.ndarray, x: float, y: float) -> int:
    """Return the drone with the least loss to (x, y), or NOBODY if that is past the limit."""
    link = rules.link[0], rules.link[1], rules.link[2], rules.link[3]
    strongest, least = NOBODY, math.inf
    for k in range(len(drones)):
        dx, dy = x - drones[k, 0], y - drones[k, 1]
        its_loss = loss(link, drones[k, 2], math.sqrt(dx * dx + dy * dy))
        if its_loss < least:
            strongest, least = k, its_loss
    return strongest if least <= rules.limit else NOBODY


@inline
def _server(rules: Record, bands: np.ndarray, drones: np.ndarray, x: float, y: float) -> int:
    """Return the drone that serves a user at (x, y), or NOBODY."""
    found = NOBODY
    for k in range(len(drones)):
        band = band_at(rules, bands, drones[k, 2])
        distance = (x - drones[k, 0]) ** 2 + (y - drones[k, 1]) ** 2
        if distance <= band.possible:
            found = k if found == NOBODY and distance <= band.sure else _UNSURE
    return found if found != _UNSURE else _strongest_in_reach(rules, drones, x, y)


@inline
def _count_one(
    rules: Record, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, i: int, tallies: np.ndarray
) -> None:
    k = _server(rules, bands, drones, users[X, i], users[Y, i])
    if k != NOBODY:
        tallies[k].users += 1
        tallies[k].weight += users[WEIGHT, i]


@routine
def _count_each(
    rules: Record, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, tallies: np.ndarray
) -> None:
    for k in range(len(drones)):
        tallies[k].users, tallies[k].weight = 0, 0.0
    for i in range(users.shape[1]):
        if users[WEIGHT, i] > 0:
            _count_one(rules, bands, drones, users, i, tallies)


@inline
def _earn(episode: Record, tallies: np.ndarray) -> None:
    weight = 0.0
    for tally in tallies:
        weight += tally.weight
    episode.value = weight
    episode.earned = at_most(weight / episode.total, 1.0) if episode.total > 0 else 0.0


@stage
def count_for_one(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules, bands = batch.state, batch.tables.rules[0], batch.tables.bands
    for env in range(np.uint64(first), np.uint64(last)):
        users = state.users[env]
        drone = state.drones[env, 0]
        tally = state.tallies[env, 0]
        x = drone[0]
        y = drone[1]
        band = band_at(rules, bands, drone[2])
        sure = possible = weight = simd.zeros()
        for i in range(0, users.shape[1], simd.WIDTH):
            dx = simd.load(users[X], i) - x
            dy = simd.load(users[Y], i) - y
            w = simd.load(users[WEIGHT], i)
            distance = dx * dx + dy * dy
            possible += simd.where(w > 0.0, distance <= band.possible)
            sure += simd.where(w > 0.0, distance <= band.sure)
            weight += simd.where(distance <= band.sure, w)
        tally.users, tally.weight = int(simd.total(sure)), simd.total(weight)
        if simd.total(possible) > tally.users:
            _count_each(rules, bands, state.drones[env], users, state.tallies[env])
        _earn(state.episodes[env], state.tallies[env])


@stage
def count_for_fleet(batch: Batch, first: int, last: int, thread: int) -> None:
    """Count each drone's users.

    Most users are within reach of one drone or none, and are counted eight at a time. The rest are marked.
    """
    state, rules, bands = batch.state, batch.tables.rules[0], batch.tables.bands
    for env in range(first, last):
        users, drones, tallies = state.users[env], state.drones[env], state.tallies[env]
        if users.shape[1] > batch.scratch.shape[1]:
            _count_each(rules, bands, drones, users, tallies)
            _earn(state.episodes[env], tallies)
            continue
        doubts = simd.window(batch.scratch[thread], 0, users.shape[1])
        _count_doubts(rules, bands, drones, users, doubts)
        for k in range(len(drones)):
            x = drones[k, 0]
            y = drones[k, 1]
            reach = band_at(rules, bands, drones[k, 2]).sure
            count = weight = simd.zeros()
            for i in range(0, len(doubts), simd.WIDTH):
                dx = simd.load(users[X], i) - x
                dy = simd.load(users[Y], i) - y
                w = simd.load(users[WEIGHT], i)
                w = simd.where(dx * dx + dy * dy <= reach, simd.where(simd.load(doubts, i) <= 1.0, w))
                count += w > 0.0
                weight += w
            tallies[k].users = int(simd.total(count))
            tallies[k].weight = simd.total(weight)
        for i in range(len(doubts)):
            if doubts[i] > 1 and users[WEIGHT, i] > 0:
                _count_one(rules, bands, drones, users, i, tallies)
        _earn(state.episodes[env], tallies)


@inline
def _count_doubts(
    rules: Record, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, out: np.ndarray
) -> None:
    """Write a score for each user: 1 for each drone that surely reaches it, and 2 for each that may."""
    for k in range(len(drones)):
        x = drones[k, 0]
        y = drones[k, 1]
        band = band_at(rules, bands, drones[k, 2])
        for i in range(0, len(out), simd.WIDTH):
            dx = simd.load(users[X], i) - x
            dy = simd.load(users[Y], i) - y
            distance = dx * dx + dy * dy
            before = simd.load(out, i) if k else simd.zeros()
            simd.store(out, i, before + 2 * (distance <= band.possible) - (distance <= band.sure))
