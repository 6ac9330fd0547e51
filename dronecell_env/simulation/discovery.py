"""What the drones find out in a step, and keep."""

import numpy as np

from ..problem.links import TOLERANCE_DB
from ..problem.state import Snapshot
from .batch import BEGIN, OBSERVE, WEIGHT, Batch
from .local import NEVER, changing, in_touch
from .local_views import local_knowledge
from .world import World


def know_all(world: World, batch: Batch) -> None:
    """Every user is known, but by what serving it is worth now."""
    state = world.state
    if world.scenario.moving or (batch.orders >= BEGIN).any():
        state.known[:, :WEIGHT] = state.users[:, :WEIGHT]
    state.known[:, WEIGHT] = world.shown_worth


def listen(world: World, batch: Batch) -> None:
    """A user is known from the first step in which a drone hears it, as it was when last heard."""
    scenario, state = world.scenario, world.state
    assert scenario.sensing is not None
    limit = scenario.sensing + TOLERANCE_DB
    served = world.view().as_served()
    forgetting = (batch.orders >= BEGIN) | (not scenario.memory)
    for remembered in (world.heard, world.heard_velocities, world.explored):
        remembered[forgetting] = 0
    heard = (world.problem.losses(served, up_to=limit).min(axis=1) <= limit) & (served.weights > 0)
    np.copyto(world.heard, state.users, where=heard[:, None])
    if scenario.moving:
        np.copyto(world.heard_velocities, state.motion[:, :2], where=heard[:, None])
    state.known[:] = world.heard
    if scenario.problem.objective.cumulative:
        state.known[:, WEIGHT] = world.shown_worth * (world.heard[:, WEIGHT] > 0)
    world.explored |= _listened_on(world, served).any(axis=1)


def listen_locally(world: World, batch: Batch) -> None:
    """Each drone hears by itself, and then shares what it knows with those in touch."""
    scenario, local, state = world.scenario, world.local, world.view()
    assert local is not None
    served = state.as_served()
    stepped = batch.orders != OBSERVE
    forgetting = (batch.orders >= BEGIN) | (stepped & (not scenario.memory))
    local.reports[forgetting], local.explored[forgetting] = NEVER, False
    losses = world.problem.losses(served)
    present = served.weights[:, None] > 0
    local.reaches[:] = present & (losses <= np.atleast_1d(world.problem.budget.limits(served))[..., None, :])
    if scenario.sensing is None:
        heard = np.ones(losses.shape, bool)
    else:
        heard = present & (losses <= scenario.sensing + TOLERANCE_DB)
        local.explored[stepped] |= _listened_on(world, served)[stepped]
    to_remember = changing(scenario, state, world.state.motion)
    local.hear(stepped, state.replace(serving=world.state.serving), heard, to_remember)
    local.share(stepped, in_touch(served, local.comm_range))
    if scenario.buildings is not None:
        earned = local_knowledge(world).earned.reshape(local.best_earned.shape)
        better = (batch.orders >= BEGIN)[:, None] | (earned > local.best_earned)
        local.best_earned[better], local.best_places[better] = earned[better], state.drones[better]


def _listened_on(world: World, state: Snapshot) -> np.ndarray:
    """The cells in which each drone would hear a user now: (envs, drones, rows, columns)."""
    x, y = world.ground_cells
    reach = np.interp(state.drones[..., 2], *world.hearing_table)[..., None, None]
    across, along = x - state.drones[..., 0, None, None], y[:, None] - state.drones[..., 1, None, None]
    return across**2 <= np.where(state.active[..., None, None], reach**2, -1.0) - along**2


def note_best(world: World, batch: Batch) -> None:
    """The places from which the drones have earned most in one step of this episode."""
    earned = world.shown_earnings
    better = np.flatnonzero((batch.orders >= BEGIN) | (earned > world.best_earned))
    world.best_earned[better], world.best_places[better] = earned[better], world.state.drones[better]
