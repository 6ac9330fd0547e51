"""What the drones find out in a step, and keep."""

import numpy as np

from ..observations.scales import ground_cells
from ..problem.budget import TOLERANCE_DB
from .batch import BEGIN, WEIGHT, Batch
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
    limit, served = scenario.sensing + TOLERANCE_DB, world.view().as_served()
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
    x, y = ground_cells(scenario)
    reach = np.interp(state.drones[..., 2], *world.hearing_table)[..., None, None]
    across, along = x - state.drones[..., 0, None, None], y[:, None] - state.drones[..., 1, None, None]
    squared = np.where(served.active[..., None, None], reach**2, -1.0)
    world.explored |= (across**2 <= squared - along**2).any(axis=1)


def note_best(world: World, batch: Batch) -> None:
    """The places from which the drones have earned most in one step of this episode."""
    earned = world.shown_earnings
    better = np.flatnonzero((batch.orders >= BEGIN) | (earned > world.best_earned))
    world.best_earned[better], world.best_places[better] = earned[better], world.state.drones[better]
