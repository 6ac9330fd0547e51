"""Summing the drones' tallies into the outcome of a step."""

import numpy as np

from ..arrays import Batch
from ..kernels.compiling import clip, stage


@stage
def report(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules, out = batch.state, batch.tables.rules[0], batch.report
    # Numba checks a signed index for being negative.
    for env in range(np.uint64(first), np.uint64(last)):
        episode = state.episodes[env]
        covered, empty = 0, False
        weight = energy = spent = 0.0
        for k in range(np.uint64(state.drones.shape[1])):
            tally = state.tallies[env, k]
            covered += tally.users
            weight += tally.weight
            energy += tally.energy + tally.recharged
            spent += tally.spent
            empty |= tally.energy >= rules.battery
            out.drone_users[env, k] = tally.users
            for axis in range(3):
                out.position[env, k, axis] = state.drones[env, k, axis]
        coverage = clip(weight / episode.total, 0.0, 1.0) if episode.total > 0 else 0.0
        out.reward[env] = episode.earned - rules.energy_price * spent if episode.step else 0.0
        out.terminated[env], out.truncated[env] = empty, episode.step >= rules.steps
        out.covered[env], out.coverage[env], out.energy[env] = covered, coverage, energy
