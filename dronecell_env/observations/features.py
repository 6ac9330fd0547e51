"""A drone's own features, with which every vector starts."""

import math

import numpy as np

from ..arrays import WEIGHT, Batch, X, Y, band_at, is_among, view_of
from ..kernels import simd
from ..kernels.compiling import Record, at_least, at_most, clip, inline, stage
from .scales import BASIC_FEATURES, FOOTPRINT, SERVED


@inline
def unit(value: float) -> float:
    return clip(value, -1.0, 1.0)


@inline
def between_limits(rules: Record, drone: np.ndarray, axis: int) -> float:
    low, high = rules.box[axis, 0], rules.box[axis, 1]
    return unit((2 * drone[axis] - low - high) * rules.per_extent[axis])


@inline
def footprint(rules: Record, bands: np.ndarray, altitude: float) -> float:
    """Return the radius in metres of a drone's footprint, to within its thin band of altitude."""
    return rules.top_radius if altitude == rules.box[2, 1] else band_at(rules, bands, altitude).radius


@inline
def charge(rules: Record, tally: Record) -> float:
    return max(1 - tally.energy / rules.battery, 0.0)


@inline
def _drift(users: np.ndarray, motion: np.ndarray, x: float, y: float, radius: float) -> tuple[float, float]:
    """Return the mean velocity of the users near (x, y)."""
    vx = vy = weight = simd.zeros()
    for i in range(0, users.shape[1], simd.WIDTH):
        dx = simd.load(users[X], i) - x
        dy = simd.load(users[Y], i) - y
        w = simd.where(dx * dx + dy * dy <= radius * radius, simd.load(users[WEIGHT], i))
        vx += w * simd.load(motion[0], i)
        vy += w * simd.load(motion[1], i)
        weight += w
    near = max(simd.total(weight), 1e-300)
    return simd.total(vx) / near, simd.total(vy) / near


@stage
def basic_features(batch: Batch, first: int, last: int, thread: int) -> None:
    """Write each drone's place, its footprint, and the share that it serves."""
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(np.uint64(first), np.uint64(last)):
        for k in range(np.uint64(state.drones.shape[1])):
            drone, out = state.drones[env, k], batch.vectors[env, k]
            for axis in range(3):
                out[axis] = between_limits(rules, drone, axis)
            out[FOOTPRINT] = unit(footprint(rules, batch.tables.bands, drone[2]) * rules.per_radius)
            out[SERVED] = at_most(state.summaries[env, k].served, 1.0)


@stage
def extra_features(batch: Batch, first: int, last: int, thread: int) -> None:
    """Write the battery, the users' drift and the other drones, where the scenario has them."""
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        drones = state.drones[env]
        for k in range(len(drones)):
            out, at = batch.vectors[env, k], BASIC_FEATURES
            if rules.battery < math.inf:
                out[at] = charge(rules, state.tallies[env, k])
                at += 1
            if rules.moving:
                view = view_of(state, env, k)
                vx, vy = _drift(
                    state.known[view], state.velocities[view], drones[k, 0], drones[k, 1], rules.radius
                )
                out[at] = unit(vx * rules.dt / rules.stride)
                out[at + 1] = unit(vy * rules.dt / rules.stride)
                at += 2
            _write_others(rules, drones, k, state.summaries[env, k], out[at:])


@inline
def _write_others(rules: Record, drones: np.ndarray, k: int, summary: Record, out: np.ndarray) -> None:
    """Write the next drones in turn, with zeros for those out of touch."""
    at = in_touch = 0
    for turn in range(1, len(drones)):
        other = (k + turn) % len(drones)
        is_seen = not is_among(other, summary.unseen)
        for axis in range(2):
            out[at + axis] = (drones[other, axis] - drones[k, axis]) * rules.per_span * is_seen
        out[at + 2] = between_limits(rules, drones[other], 2) * is_seen
        at += 3
        in_touch += is_seen
    if rules.has_comm_range:
        out[at] = in_touch / at_least(len(drones) - 1, 1)
        out[at + 1] = at_most(summary.jammed, 1.0)
