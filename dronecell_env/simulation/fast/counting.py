"""Who is served under the paper's channel: by table where that is certain, else by the formula.

These are the rules Reach and Interference, compiled. benchmarks/serving.py shows what each stage is worth.
"""

import math

import numpy as np

from ...kernels import simd
from ...kernels.compiling import Record, inline, routine, stage
from ...problem.channels.compiled import Parameters, loss
from ...problem.links import NOBODY
from ..batch import WEIGHT, Batch, X, Y

_UNSURE = -2


@inline
def band_at(rules: Record, bands: np.ndarray, altitude: float) -> Record:
    return bands[np.uint32((altitude - rules.box[2, 0]) * rules.bands_per_metre)]


@inline
def link_of(rules: Record) -> Parameters:
    return rules.link[0], rules.link[1], rules.link[2], rules.link[3]


@routine
def find_strongest(rules: Record, drones: np.ndarray, x: float, y: float) -> tuple[int, float]:
    """The drone with the least loss to (x, y), and that loss with the others' interference added."""
    strongest, least, interference = NOBODY, math.inf, 0.0
    for k in range(len(drones)):
        dx, dy = x - drones[k, 0], y - drones[k, 1]
        weaker = loss(link_of(rules), drones[k, 2], math.sqrt(dx * dx + dy * dy))
        if weaker < least:
            strongest, least, weaker = k, weaker, least
        if rules.interference_ratio > 0:
            interference += 10 ** ((rules.limit - weaker) / 10)
    if interference > 0:
        least += 10 * math.log10(1 + rules.interference_ratio * interference)
    return strongest, least


@inline
def _server(rules: Record, bands: np.ndarray, drones: np.ndarray, x: float, y: float) -> int:
    """The drone that serves a user at (x, y), or NOBODY."""
    found = NOBODY
    for k in range(len(drones)):
        band = band_at(rules, bands, drones[k, 2])
        distance = (x - drones[k, 0]) ** 2 + (y - drones[k, 1]) ** 2
        if distance <= band.possible:
            alone = found == NOBODY and (rules.interference_ratio == 0 or len(drones) == 1)
            found = k if alone and distance <= band.sure else _UNSURE
    if found != _UNSURE:
        return found
    strongest, least = find_strongest(rules, drones, x, y)
    return strongest if least <= rules.limit else NOBODY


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


@stage
def count_for_one(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules, bands = batch.state, batch.tables.rules[0], batch.tables.bands
    for env in range(np.uint64(first), np.uint64(last)):
        users, drone, tally = state.users[env], state.drones[env, 0], state.tallies[env, 0]
        x, y, band = drone[0], drone[1], band_at(rules, bands, drone[2])
        sure = possible = weight = simd.zeros()
        for i in range(0, users.shape[1], simd.WIDTH):
            dx, dy = simd.load(users[X], i) - x, simd.load(users[Y], i) - y
            w = simd.load(users[WEIGHT], i)
            distance = dx * dx + dy * dy
            possible += simd.where(w > 0.0, distance <= band.possible)
            sure += simd.where(w > 0.0, distance <= band.sure)
            weight += simd.where(distance <= band.sure, w)
        tally.users, tally.weight = int(simd.total(sure)), simd.total(weight)
        if simd.total(possible) > tally.users:
            _count_each(rules, bands, state.drones[env], users, state.tallies[env])


@stage
def count_for_fleet(batch: Batch, first: int, last: int, thread: int) -> None:
    """Most users are within reach of one drone or none, and are counted eight at a time. The rest are marked."""
    state, rules, bands = batch.state, batch.tables.rules[0], batch.tables.bands
    for env in range(first, last):
        users, drones, tallies = state.users[env], state.drones[env], state.tallies[env]
        if users.shape[1] > batch.scratch.shape[1]:
            _count_each(rules, bands, drones, users, tallies)
            continue
        doubts = simd.window(batch.scratch[thread], 0, users.shape[1])
        _count_doubts(rules, bands, drones, users, doubts)
        for k in range(len(drones)):
            x, y, reach = drones[k, 0], drones[k, 1], band_at(rules, bands, drones[k, 2]).sure
            count = weight = simd.zeros()
            for i in range(0, len(doubts), simd.WIDTH):
                dx, dy = simd.load(users[X], i) - x, simd.load(users[Y], i) - y
                w = simd.load(users[WEIGHT], i)
                w = simd.where(dx * dx + dy * dy <= reach, simd.where(simd.load(doubts, i) <= 1.0, w))
                count += w > 0.0
                weight += w
            tallies[k].users, tallies[k].weight = int(simd.total(count)), simd.total(weight)
        for i in range(len(doubts)):
            if doubts[i] > 1 and users[WEIGHT, i] > 0:
                _count_one(rules, bands, drones, users, i, tallies)


@inline
def _count_doubts(
    rules: Record, bands: np.ndarray, drones: np.ndarray, users: np.ndarray, out: np.ndarray
) -> None:
    """For each user, 1 for each drone that surely reaches it, and 2 for each that may."""
    for k in range(len(drones)):
        x, y, band = drones[k, 0], drones[k, 1], band_at(rules, bands, drones[k, 2])
        for i in range(0, len(out), simd.WIDTH):
            dx, dy = simd.load(users[X], i) - x, simd.load(users[Y], i) - y
            distance = dx * dx + dy * dy
            before = simd.load(out, i) if k else simd.zeros()
            simd.store(out, i, before + 2 * (distance <= band.possible) - (distance <= band.sure))


@stage
def find_servers(batch: Batch, first: int, last: int, thread: int) -> None:
    """Note each user's drone, and the SINR of the served if there is room for it."""
    state, rules, bands = batch.state, batch.tables.rules[0], batch.tables.bands
    for env in range(first, last):
        users, drones, serving = state.users[env], state.drones[env], state.serving[env]
        # Most users are out of every drone's reach, which a loop without branches finds quickly.
        for i in range(len(serving)):
            serving[i] = NOBODY
        for drone in drones:
            x, y, reach = drone[0], drone[1], band_at(rules, bands, drone[2]).possible
            for i in range(len(serving)):
                near = (users[X, i] - x) ** 2 + (users[Y, i] - y) ** 2 <= reach
                serving[i] = _UNSURE if near & (users[WEIGHT, i] > 0) else serving[i]
        for i in range(len(serving)):
            if serving[i] == NOBODY:
                continue
            if state.sinr.shape[1]:
                strongest, least = find_strongest(rules, drones, users[X, i], users[Y, i])
                serving[i] = strongest if least <= rules.limit else NOBODY
                state.sinr[env, i] = rules.sinr_at_no_loss - least
            else:
                serving[i] = _server(rules, bands, drones, users[X, i], users[Y, i])


@stage
def tally(batch: Batch, first: int, last: int, thread: int) -> None:
    """Count each drone's users, where another stage has said who serves whom."""
    state = batch.state
    for env in range(first, last):
        tallies, serving, weights = state.tallies[env], state.serving[env], state.users[env, WEIGHT]
        for k in range(len(tallies)):
            count, weight = 0, 0.0
            for i in range(len(serving)):
                count += serving[i] == k
                weight += weights[i] * (serving[i] == k)
            tallies[k].users, tallies[k].weight = count, weight
