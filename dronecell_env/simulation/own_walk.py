"""One's own walk."""

import numpy as np

from .. import checks
from ..arrays import ADVANCE, BEGIN, WEIGHT, Batch
from .world import World


def own_walk(world: World, batch: Batch) -> None:
    """Draw the whole walk when an episode begins, and then follow it."""
    state, scenario = world.state, world.scenario
    for env in np.flatnonzero(batch.orders >= BEGIN).tolist():
        world.walks[env] = _drawn_walk(world, env).swapaxes(1, 2)
        state.motion[env] = 0.0
    envs = np.flatnonzero(batch.orders == ADVANCE)
    places = world.walks[envs, np.minimum(state.episodes["step"][envs], scenario.steps) - 1]
    state.motion[envs, :2] = (places - state.users[envs, :WEIGHT]) / scenario.dt
    state.users[envs, :WEIGHT] = places


def _drawn_walk(world: World, env: int) -> np.ndarray:
    scenario, start = world.scenario, world.users[env].copy()
    assert callable(scenario.mobility)
    name = f"the walk from mobility={getattr(scenario.mobility, '__name__', scenario.mobility)}"
    walk = checks.floats(name, scenario.mobility(world.random(env, "walk"), start, scenario))
    if walk.shape != (shape := (scenario.steps, *start.shape)):
        raise ValueError(f"{name} must have the shape (steps, users, 2) = {shape}, not {walk.shape}")
    if not (np.abs(walk) <= checks.MAX_COORDINATE).all():
        raise ValueError(f"{name} must be finite and within ±{checks.MAX_COORDINATE:g} m")
    return walk
