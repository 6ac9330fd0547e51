"""observation="nearest": the nearest users only."""

import numpy as np

from ..arrays import WEIGHT, Batch, Stage, X, Y, view_of
from ..kernels.compiling import Record, inline, stage
from .features import unit
from .users import Users


class Nearest(Users):
    """The values of Users for the `n_nearest` nearest users, nearest first. Unused slots hold zeros."""

    @property
    def size(self) -> int:
        return self.blocks * self.scenario.n_nearest

    def view_stages(self) -> list[Stage]:
        return [_write_nearest]


@stage
def _write_nearest(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        for k in range(state.drones.shape[1]):
            known = state.known[view_of(state, env, k)]
            out = batch.vectors[env, k, rules.view_start :]
            _sort_nearest(rules, state.drones[env, k], known, state.summaries[env, k].per_largest, out)


@inline
def _sort_nearest(
    rules: Record, drone: np.ndarray, users: np.ndarray, per_largest: float, out: np.ndarray
) -> None:
    """Write the nearest users by an insertion sort, which drops those who are pushed past the last slot."""
    slots, filled = len(out) // len(users), 0
    dx, dy = out[:slots], out[slots : 2 * slots]
    for i in range(users.shape[1]):
        if users[WEIGHT, i] == 0:
            continue
        x = np.float32((users[X, i] - drone[0]) * rules.per_span)
        y = np.float32((users[Y, i] - drone[1]) * rules.per_span)
        slot = filled
        while slot > 0 and dx[slot - 1] * dx[slot - 1] + dy[slot - 1] * dy[slot - 1] > x * x + y * y:
            if slot < slots:
                for row in range(len(users)):
                    out[row * slots + slot] = out[row * slots + slot - 1]
            slot -= 1
        if slot < slots:
            dx[slot] = x
            dy[slot] = y
            out[WEIGHT * slots + slot] = users[WEIGHT, i] * per_largest
            for row in range(3, len(users)):
                out[row * slots + slot] = users[row, i]
            filled = min(filled + 1, slots)
    for j in range(len(out)):
        out[j] = unit(out[j]) if j % slots < filled else 0.0
