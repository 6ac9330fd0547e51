"""Probes that count the points within a disk around each of them, 32 probes at a time."""

import math
from typing import Any

import numpy as np

from ..arrays import WEIGHT, Batch, X, Y, is_among, view_of
from ..kernels import simd, singles
from ..kernels.compiling import at_least, at_most, fused, inline, stage
from .scales import N_PROBES

_LISTED = singles.MARKS  # users at a time


def probe_table(offsets: np.ndarray) -> np.ndarray:
    """Return rows x, y and −|p|²/2, in radii: a user u is under the probe p when u·p − |p|²/2 ≥ (|u|² − 1)/2.

    Probes are tested a ring at a time. Two more rows give the range of that right side which the ring can reach.
    """
    x, y = offsets.T
    rings = np.hypot(x, y).reshape(-1, singles.WIDTH)
    reach = 1.001 + 1e-3 * rings.max(axis=1)  # a little more than a radius, for rounding
    near = np.maximum(rings.min(axis=1) - reach, 0)
    far = rings.max(axis=1) + reach
    limits = (np.array([near, far]) ** 2 - 1).repeat(singles.WIDTH, axis=1) / 2
    return np.array([x, y, -(x * x + y * y) / 2, *limits], np.float32)


@inline
def _list_users(
    radius: float,
    drones: np.ndarray,
    k: int,
    ignored: Any,
    users: np.ndarray,
    first: int,
    count: int,
    per_weight: float,
    listed: Any,
) -> None:
    """List up to _LISTED users: the offset u in radii, the edge (|u|² − 1)/2, and the share.

    Those who have no share, or are another drone's, get an edge that no probe reaches.
    """
    per_radius = 1 / radius
    for i in range(0, count, simd.WIDTH):
        x = simd.load(users[X], first + i)
        y = simd.load(users[Y], first + i)
        share = simd.load(users[WEIGHT], first + i) * per_weight
        for other in range(len(drones)):
            if other != k and not is_among(other, ignored):
                dx, dy = x - drones[other, 0], y - drones[other, 1]
                share = simd.where(dx * dx + dy * dy > radius * radius, share)
        x = (x - drones[k, 0]) * per_radius
        y = (y - drones[k, 1]) * per_radius
        simd.store(listed[0], i, x)
        simd.store(listed[1], i, y)
        simd.store(listed[2], i, (x * x + y * y - 1) * 0.5 + simd.where(share <= 0.0, math.inf))
        simd.store(listed[3], i, share)


@inline
def _add_to_probes(table: np.ndarray, listed: Any, count: int, soft: bool, probes: np.ndarray) -> None:
    """Add the listed users to each probe that holds them; see `probe_table` for the test.

    A soft probe counts a user by 1 − distance², in radii.
    """
    xs, ys, edges, shares = listed
    for p in range(0, N_PROBES, singles.WIDTH):
        x = singles.load(table[0], p)
        y = singles.load(table[1], p)
        bias = singles.load(table[2], p)
        held = singles.load(probes, p)
        near = singles.marks(edges, count, table[3, p], table[4, p])
        while near:
            i = singles.first_marked(near)
            near &= near - 1  # clears that mark
            nearness = singles.fused(xs[i], x, singles.fused(ys[i], y, bias))
            share = shares[i]
            if soft:
                more = singles.fused(singles.add(nearness, -edges[i]), share + share, held)
            else:
                more = singles.add(held, share)
            held = singles.if_at_least(nearness, edges[i], more, held)
        singles.store(probes, p, held)


@inline
def _add_to_here(listed: Any, count: int, soft: bool, held: Any) -> Any:
    _, _, edges, shares = listed
    under = singles.marks(edges, count, -1.0, 0.0)
    while under:
        i = singles.first_marked(under)
        under &= under - 1
        held = fused(-edges[i], shares[i] + shares[i], held) if soft else held + shares[i]
    return held


@inline
def see_probes(
    radius: float,
    table: np.ndarray,
    drones: np.ndarray,
    k: int,
    ignored: Any,
    users: np.ndarray,
    how_many: int,
    per_weight: float,
    scratch: np.ndarray,
    out: np.ndarray,
    soft: bool,
) -> None:
    """Write drone k's block for the first `how_many` users.

    Users under another drone do not count, unless that drone's bit is set in `ignored`.
    """
    zero, one = np.float32(0), np.float32(1)
    probes = out[2:]
    here = zero
    listed = (
        simd.window(scratch, 0, _LISTED),
        simd.window(scratch, _LISTED, _LISTED),
        simd.window(scratch, 2 * _LISTED, _LISTED),
        simd.window(scratch, 3 * _LISTED, _LISTED),
    )
    for p in range(N_PROBES):
        probes[p] = zero
    for first in range(0, how_many, _LISTED):
        count = at_most(how_many - first, _LISTED)
        _list_users(radius, drones, k, ignored, users, first, count, per_weight, listed)
        _add_to_probes(table, listed, count, soft, probes)
        here = _add_to_here(listed, count, soft, here)
    # Floats that are not negative order as their bits do, and a maximum of integers is vectorised.
    most = np.float32(here).view(np.int32)
    for p in range(N_PROBES):
        most = at_least(np.float32(probes[p]).view(np.int32), most)
    gain = np.int32(most).view(np.float32) - here
    out[0], out[1] = at_most(here, one), at_most(gain, one)
    # Gains and losses each have their own scale: near the best place, one more user must still stand out.
    smallest = np.float32(1e-6)
    gain, loss = at_least(gain, smallest), at_least(here, smallest)
    for p in range(N_PROBES):
        change = probes[p] - here
        probes[p] = change / (gain if change > zero else loss)


@stage
def probes(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules, table = batch.state, batch.tables.rules[0], batch.tables.probes
    radius, scratch, count = rules.radius, batch.scratch[thread], state.known.shape[2]
    for env in range(first, last):
        drones = state.drones[env]
        for k in range(len(drones)):
            users, summary = state.known[view_of(state, env, k)], state.summaries[env, k]
            out = batch.vectors[env, k, rules.view_start :]
            see_probes(
                radius, table, drones, k, summary.unseen, users, count, summary.per_total, scratch, out, False
            )
