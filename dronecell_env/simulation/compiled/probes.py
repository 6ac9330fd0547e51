"""The compiled form of observations/probes.py."""

from typing import Any

import numpy as np

from ...kernels import simd
from ...kernels.compiling import Record, fused, inline, stage
from ...observations.scales import N_PROBES
from ..state import WEIGHT, Batch, X, Y

_LISTED = 256  # users at a time; four numbers for each must fit in the scratch space


@inline
def _list_users(
    rules: Record,
    drones: np.ndarray,
    k: int,
    users: np.ndarray,
    first: int,
    per_weight: float,
    out: np.ndarray,
) -> None:
    """For _LISTED users: the offset u in radii, (|u|² − 1)/2, and the share, which is none if another drone's."""
    for i in range(0, min(users.shape[1] - first, _LISTED), simd.WIDTH):
        x, y = simd.load(users[X], first + i), simd.load(users[Y], first + i)
        share = simd.load(users[WEIGHT], first + i) * per_weight
        for turn in range(1, len(drones)):
            other = drones[(k + turn) % len(drones)]
            dx, dy = x - other[0], y - other[1]
            share = simd.where(dx * dx + dy * dy > rules.radius**2, share)
        x, y = (x - drones[k, 0]) * rules.per_radius, (y - drones[k, 1]) * rules.per_radius
        simd.store(out, i, x)
        simd.store(out, i + _LISTED, y)
        simd.store(out, i + 2 * _LISTED, (x * x + y * y - 1) * 0.5)
        simd.store(out, i + 3 * _LISTED, share)


@inline
def _listed(listed: np.ndarray, i: int) -> tuple[Any, ...]:
    return listed[i], listed[i + _LISTED], listed[i + 2 * _LISTED], listed[i + 3 * _LISTED]


@inline
def _add(weight: Any, user: tuple[Any, ...], probe: tuple[Any, ...], soft: bool) -> Any:
    """A soft probe counts a user by 1 − distance², in radii."""
    nearness = fused(user[0], probe[0], fused(user[1], probe[1], probe[2]))
    if soft:
        depth = nearness - user[2]
        return fused(depth, user[3] + user[3], weight) if depth > 0 else weight
    return weight + user[3] if nearness >= user[2] else weight


@inline
def _add_here(weight: Any, user: tuple[Any, ...], soft: bool) -> Any:
    """_add for the drone's own place. Outside a vectorised loop, its condition would be a costly branch."""
    under = user[3] * (user[2] <= 0)
    return fused(-user[2], under + under, weight) if soft else weight + under


@inline
def _see_probes(
    rules: Record,
    table: np.ndarray,
    drones: np.ndarray,
    k: int,
    users: np.ndarray,
    per_weight: float,
    listed: np.ndarray,
    out: np.ndarray,
    soft: bool,
) -> None:
    zero = np.float32(0)
    here, probes = zero, out[2:]
    for p in range(N_PROBES):
        probes[p] = zero
    for first in range(0, users.shape[1], _LISTED):
        _list_users(rules, drones, k, users, first, per_weight, listed)
        # Four at a time, so that each sum is stored a quarter as often.
        for four in range((min(users.shape[1] - first, _LISTED) + 3) // 4):
            i = 4 * four
            a, b, c, d = (
                _listed(listed, i),
                _listed(listed, i + 1),
                _listed(listed, i + 2),
                _listed(listed, i + 3),
            )
            here = _add_here(_add_here(_add_here(_add_here(here, a, soft), b, soft), c, soft), d, soft)
            for p in range(N_PROBES):
                at = table[0, p], table[1, p], table[2, p]
                probes[p] = _add(
                    _add(_add(_add(probes[p], a, at, soft), b, at, soft), c, at, soft), d, at, soft
                )
    # Floats that are not negative order as their bits do, and a maximum of integers is vectorised.
    most = np.float32(here).view(np.int32)
    for p in range(N_PROBES):
        most = max(most, np.float32(probes[p]).view(np.int32))
    gain = np.int32(most).view(np.float32) - here
    out[0], out[1] = min(here, 1), min(gain, 1)
    # Gains and losses each have their own scale: near the best place, one more user must still stand out.
    smallest = np.float32(1e-6)
    gain, loss = max(gain, smallest), max(here, smallest)
    for p in range(N_PROBES):
        change = probes[p] - here
        probes[p] = change / (gain if change > zero else loss)


@inline
def _see_all(batch: Batch, first: int, last: int, thread: int, soft: bool) -> None:
    state, rules, table, listed = (
        batch.state,
        batch.tables.rules[0],
        batch.tables.probes,
        batch.scratch[thread],
    )
    for env in range(first, last):
        drones, users, per_worth = state.drones[env], state.known[env], state.episodes[env].per_worth
        for k in range(len(drones)):
            out = batch.vectors[env, k, rules.view_start :]
            _see_probes(rules, table, drones, k, users, per_worth, listed, out, soft)


@stage
def probes(batch: Batch, first: int, last: int, thread: int) -> None:
    _see_all(batch, first, last, thread, False)


@stage
def soft_probes(batch: Batch, first: int, last: int, thread: int) -> None:
    _see_all(batch, first, last, thread, True)
