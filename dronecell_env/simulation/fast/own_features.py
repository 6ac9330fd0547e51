"""The compiled form of a drone's own features, with which every vector starts."""

import math

import numpy as np

from ...kernels import simd
from ...kernels.compiling import Record, clip, inline, stage
from ...observations.scales import BASIC_FEATURES, FOOTPRINT, SERVED
from ..batch import WEIGHT, Batch, X, Y
from .counting import band_at


@inline
def unit(value: float) -> float:
    return clip(value, -1.0, 1.0)


@inline
def between_limits(rules: Record, drone: np.ndarray, axis: int) -> float:
    low, high = rules.box[axis, 0], rules.box[axis, 1]
    return unit((2 * drone[axis] - low - high) * rules.per_extent[axis])


@inline
def last_move(rules: Record, drone: np.ndarray, before: np.ndarray, step: int) -> tuple[float, float]:
    """East and north, in strides."""
    if step == 0:
        return 0.0, 0.0
    return unit((drone[0] - before[0]) / rules.stride), unit((drone[1] - before[1]) / rules.stride)


@inline
def charge(rules: Record, tally: Record) -> float:
    return max(1 - tally.energy / rules.battery, 0.0)


@inline
def _drift(users: np.ndarray, motion: np.ndarray, x: float, y: float, radius: float) -> tuple[float, float]:
    """The mean velocity of the users near (x, y)."""
    vx = vy = weight = simd.zeros()
    for i in range(0, users.shape[1], simd.WIDTH):
        dx, dy = simd.load(users[X], i) - x, simd.load(users[Y], i) - y
        w = simd.where(dx * dx + dy * dy <= radius * radius, simd.load(users[WEIGHT], i))
        vx += w * simd.load(motion[0], i)
        vy += w * simd.load(motion[1], i)
        weight += w
    near = max(simd.total(weight), 1e-300)
    return simd.total(vx) / near, simd.total(vy) / near


@inline
def _basic_features(
    rules: Record,
    bands: np.ndarray,
    drones: np.ndarray,
    weight: np.ndarray,
    per_weight: np.ndarray,
    out: np.ndarray,
) -> None:
    """Each array has a row for each drone, and vectors run down them."""
    for i in range(0, len(drones), simd.WIDTH):
        for axis in range(3):
            position = 2 * simd.gather(drones[:, axis], i) - rules.box[axis, 0] - rules.box[axis, 1]
            simd.scatter(out[:, axis], i, simd.clip(position * rules.per_extent[axis], -1.0, 1.0))
        simd.scatter(
            out[:, SERVED], i, simd.smaller(simd.gather(weight, i) * simd.gather(per_weight, i), 1.0)
        )
    for i in range(len(drones)):
        out[i, FOOTPRINT] = unit(band_at(rules, bands, drones[i, 2]).radius * rules.per_radius)


@inline
def _extra_features(
    rules: Record,
    drones: np.ndarray,
    k: int,
    tally: Record,
    users: np.ndarray,
    motion: np.ndarray,
    out: np.ndarray,
) -> None:
    """The battery, the users' drift and the other drones, where the scenario has them."""
    drone, at = drones[k], BASIC_FEATURES
    if rules.battery < math.inf:
        out[at] = charge(rules, tally)
        at += 1
    if rules.moving:
        vx, vy = _drift(users, motion, drone[0], drone[1], rules.radius)
        out[at], out[at + 1] = unit(vx * rules.dt / rules.stride), unit(vy * rules.dt / rules.stride)
        at += 2
    for turn in range(1, len(drones)):
        other = drones[(k + turn) % len(drones)]
        out[at], out[at + 1] = (other[0] - drone[0]) * rules.per_span, (other[1] - drone[1]) * rules.per_span
        out[at + 2] = between_limits(rules, other, 2)
        at += 3


@stage
def basic_features(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    per_weight = state.episodes[first:last]["per_weight"]
    for k in range(state.drones.shape[1]):
        drones, weight = state.drones[first:last, k], state.tallies[first:last, k]["weight"]
        _basic_features(rules, batch.tables.bands, drones, weight, per_weight, batch.vectors[first:last, k])


@stage
def extra_features(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        drones, users, moves = state.drones[env], state.known[env], state.motion[env]
        for k in range(len(drones)):
            _extra_features(rules, drones, k, state.tallies[env, k], users, moves, batch.vectors[env, k])
