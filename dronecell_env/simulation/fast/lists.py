"""The compiled forms of observations/users.py and nearest.py."""

import numpy as np

from ...kernels import simd
from ...kernels.compiling import Record, inline, stage
from ..batch import WEIGHT, Batch, X, Y
from .own_features import unit


@stage
def users(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    n, own, scale = state.known.shape[2], rules.view_start, rules.per_span
    for env in range(np.uint64(first), np.uint64(last)):
        known, per_heaviest = state.known[env], state.episodes[env].per_heaviest
        for k in range(np.uint64(state.drones.shape[1])):
            x, y, out = state.drones[env, k, 0], state.drones[env, k, 1], batch.vectors[env, k]
            out_x, out_y = simd.window(out, own, n), simd.window(out, own + n, n)
            out_weight = simd.window(out, own + 2 * n, n)
            for i in range(0, n, simd.WIDTH):
                weight = simd.load(known[WEIGHT], i)
                seen = simd.where(weight > 0.0, scale)
                simd.store(out_x, i, simd.clip((simd.load(known[X], i) - x) * seen, -1.0, 1.0))
                simd.store(out_y, i, simd.clip((simd.load(known[Y], i) - y) * seen, -1.0, 1.0))
                simd.store(out_weight, i, weight * per_heaviest)


@inline
def _see_nearest(
    rules: Record, drone: np.ndarray, users: np.ndarray, per_heaviest: float, out: np.ndarray
) -> None:
    """An insertion sort, which keeps only the nearest."""
    slots, filled = len(out) // 3, 0
    dx, dy, weight = out[:slots], out[slots : 2 * slots], out[2 * slots :]
    for i in range(users.shape[1]):
        if users[WEIGHT, i] == 0:
            continue
        x = np.float32((users[X, i] - drone[0]) * rules.per_span)
        y = np.float32((users[Y, i] - drone[1]) * rules.per_span)
        slot = filled
        while slot > 0 and dx[slot - 1] * dx[slot - 1] + dy[slot - 1] * dy[slot - 1] > x * x + y * y:
            if slot < slots:
                dx[slot], dy[slot], weight[slot] = dx[slot - 1], dy[slot - 1], weight[slot - 1]
            slot -= 1
        if slot < slots:
            dx[slot], dy[slot] = x, y
            weight[slot] = users[WEIGHT, i] * per_heaviest
            filled = min(filled + 1, slots)
    for j in range(len(out)):
        out[j] = unit(out[j]) if j % slots < filled else 0.0


@stage
def nearest(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        for k in range(state.drones.shape[1]):
            out = batch.vectors[env, k, rules.view_start :]
            _see_nearest(rules, state.drones[env, k], state.known[env], state.episodes[env].per_heaviest, out)
