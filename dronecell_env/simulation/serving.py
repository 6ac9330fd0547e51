"""The step of any problem: serving the users through the link pipeline, and earning from them."""

import math

import numpy as np

from ..arrays import ADVANCE, BEGIN, OBSERVE, Batch
from ..kernels.compiling import kernel
from ..kernels.rows import as_rows
from ..problem.links import TOLERANCE_DB
from .processes import advance_processes, begin_processes
from .world import World


def serve(world: World, batch: Batch) -> None:
    """Associate the users, note what that earns, and run the processes."""
    problem, arrays, sensing = world.problem, world.state, world.scenario.sensing
    if problem.controls:
        world.set_controls(batch.orders >= BEGIN, {})
    if problem.processes:
        begin_processes(world, np.flatnonzero(batch.orders >= BEGIN))
        world.hold_columns(batch.orders != OBSERVE)
    state = world.view().as_served()
    up_to = (
        math.inf if problem.changes_columns else problem.highest_useful_loss(state)
    )  # a process may read any link
    losses = problem.losses(state, up_to if sensing is None else max(up_to, sensing + TOLERANCE_DB))
    links = world.links = problem.lazy_links(state, losses)
    value = problem.objective.value(links, state)
    arrays.episodes["value"] = value
    arrays.episodes["earned"] = problem.objective.reward(value, problem.objective.demands(state).sum(axis=1))
    world.serving[:] = links.serving
    _tally(
        world.serving, as_rows(state.weights, (), *state.weights.shape)[0], arrays.episodes, arrays.tallies
    )
    if problem.processes:
        advance_processes(world, links, np.flatnonzero(batch.orders == ADVANCE))


@kernel
def _tally(serving: np.ndarray, weights: np.ndarray, episodes: np.ndarray, tallies: np.ndarray) -> None:
    """Add up each environment's weight, and each drone's users with theirs."""
    for env in range(len(serving)):
        for tally in tallies[env]:
            tally.users, tally.weight = 0, 0.0
        total = 0.0
        for user in range(serving.shape[1]):
            total += weights[env, user]
            if serving[env, user] >= 0:
                tally = tallies[env, serving[env, user]]
                tally.users += 1
                tally.weight += weights[env, user]
        episodes[env].total = total
        episodes[env].per_weight = 1 / total if total > 1e-300 else 0.0
