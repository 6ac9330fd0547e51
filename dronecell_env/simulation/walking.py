"""Moving the users: a stage for each model of motion.py, which starts it or takes a step."""

import numpy as np

from .. import checks
from ..arrays import ADVANCE, BEGIN, KEEP_USERS, WEIGHT, Batch
from ..kernels.compiling import Record, clip, inline, stage
from . import motion
from .starting import weigh
from .world import World


@inline
def _keep_inside(rules: Record, users: np.ndarray) -> None:
    for axis in range(2):
        for i in range(users.shape[1]):
            users[axis, i] = clip(users[axis, i], rules.box[axis, 0], rules.box[axis, 1])


@stage
def random_waypoint(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        episode, users, moves = state.episodes[env], state.users[env], state.motion[env]
        if batch.orders[env] == ADVANCE:
            motion.step_waypoints(episode, rules, users, moves)
        elif batch.orders[env] >= BEGIN:
            _keep_inside(rules, users)
            motion.start_waypoints(episode, rules, users, moves)


@stage
def gauss_markov(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        episode, users, moves = state.episodes[env], state.users[env], state.motion[env]
        if batch.orders[env] == ADVANCE:
            motion.step_gauss_markov(episode, rules, batch.tables.noise, users, moves)
        elif batch.orders[env] >= BEGIN:
            _keep_inside(rules, users)
            motion.start_gauss_markov(episode, rules, moves)


@stage
def groups(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        episode, users, moves = state.episodes[env], state.users[env], state.motion[env]
        centres, member, order = state.groups[env], state.member[env], batch.orders[env]
        if order == ADVANCE:
            motion.step_groups(episode, rules, batch.tables.noise, centres, member, users, moves)
        elif order >= BEGIN:
            _keep_inside(rules, users)
            if order & KEEP_USERS or not rules.clustered:
                motion.join_nearest_group(centres, member, users)
            motion.start_groups(episode, rules, centres, member, users, moves)


@stage
def trace(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        episode, users, moves = state.episodes[env], state.users[env], state.motion[env]
        if batch.orders[env] == ADVANCE:
            motion.step_replay(rules, batch.tables.frames, episode.step, users, moves)
            weigh(episode, users)
        elif batch.orders[env] >= BEGIN:
            for i in range(users.shape[1]):
                moves[0, i] = moves[1, i] = 0.0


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
