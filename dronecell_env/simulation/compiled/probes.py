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
def _add_if_under(weight: Any, user: tuple[Any, ...], probe: tuple[Any, ...]) -> Any:
    under = fused(user[0], probe[0], fused(user[1], probe[1], probe[2])) >= user[2]
    return weight + user[3] if under else weight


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
            here = here + a[3] * (a[2] <= 0) + b[3] * (b[2] <= 0) + c[3] * (c[2] <= 0) + d[3] * (d[2] <= 0)
            for p in range(N_PROBES):
                probe = table[0, p], table[1, p], table[2, p]
                weight = _add_if_under(_add_if_under(probes[p], a, probe), b, probe)
                probes[p] = _add_if_under(_add_if_under(weight, c, probe), d, probe)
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


@stage
def probes(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules, table, listed = (
        batch.state,
        batch.tables.rules[0],
        batch.tables.probes,
        batch.scratch[thread],
    )
    for env in range(first, last):
        drones, users, per_worth = state.drones[env], state.known[env], state.episodes[env].per_worth
        for k in range(len(drones)):
            _see_probes(
                rules, table, drones, k, users, per_worth, listed, batch.vectors[env, k, rules.own_size :]
            )
