"""Serving the users and earning from them, for any radio and objective."""

import numpy as np

from ..problem.links import NOBODY
from .batch import ADVANCE, BEGIN, Batch
from .world import World


def renew_worth(world: World, batch: Batch) -> None:
    """Where the objective remembers, this step pays what the last one worked out for it."""
    objective = world.scenario.network.objective
    if not objective.remembers:
        return
    np.copyto(world.paid, world.owed, where=(batch.orders == ADVANCE)[:, None])
    if (begun := batch.orders >= BEGIN).any():
        world.service[begun] = 0
        world.paid[begun] = objective.worth(world.weights[begun], world.service[begun])


def serve(world: World, batch: Batch) -> None:
    state, network = world.state, world.scenario.network
    state.serving[:], sinr = network.serve(world.losses(up_to=network.radio.limit), world.worth)
    if network.objective.values_links:
        state.sinr[:] = sinr


def earn(world: World, batch: Batch) -> None:
    state, network = world.state, world.scenario.network
    state.episodes["value"] = np.einsum("ij->i", network.values(state.serving, state.sinr, world.worth))
    if network.objective.remembers:
        world.service += (state.serving != NOBODY) & (batch.orders == ADVANCE)[:, None]
        world.owed = network.objective.worth(world.weights, world.service)
