"""Moving the users: a stage for each model of motion.py, which starts it or takes a step."""

import numpy as np

from ..arrays import ADVANCE, BEGIN, KEEP_USERS, Batch
from ..kernels.compiling import Record, clip, inline, stage
from . import motion
from .starting import weigh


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
