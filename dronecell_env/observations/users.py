"""observation="users": every user, in a fixed order."""

import numpy as np

from ..arrays import WEIGHT, Batch, Stage, X, Y, view_of
from ..kernels import simd
from ..kernels.compiling import stage
from .vector import Vector


class Users(Vector):
    """Every user's x offset, then every y offset, every marginal utility, and each further column; 0 if absent."""

    shows_columns = True

    @property
    def blocks(self) -> int:
        """The number of values for each user."""
        return 3 + len(self.further_columns)

    @property
    def size(self) -> int:
        return self.blocks * self.scenario.n_users

    def view_stages(self) -> list[Stage]:
        return [_write_users]


@stage
def _write_users(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    n, own, scale = state.known.shape[2], rules.view_start, rules.per_span
    for env in range(np.uint64(first), np.uint64(last)):
        for k in range(np.uint64(state.drones.shape[1])):
            known = state.known[view_of(state, env, k)]
            per_largest = state.summaries[env, k].per_largest
            x = state.drones[env, k, 0]
            y = state.drones[env, k, 1]
            out = batch.vectors[env, k]
            out_x = simd.window(out, own, n)
            out_y = simd.window(out, own + n, n)
            out_weight = simd.window(out, own + 2 * n, n)
            for i in range(0, n, simd.WIDTH):
                weight = simd.load(known[WEIGHT], i)
                seen = simd.where(weight > 0.0, scale)
                simd.store(out_x, i, simd.clip((simd.load(known[X], i) - x) * seen, -1.0, 1.0))
                simd.store(out_y, i, simd.clip((simd.load(known[Y], i) - y) * seen, -1.0, 1.0))
                simd.store(out_weight, i, weight * per_largest)
            for row in range(3, len(known)):
                for i in range(n):
                    out[own + row * n + i] = known[row, i]
