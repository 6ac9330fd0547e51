"""Beginning an episode. The order of the random draws is part of what an id and a seed promise."""

import numpy as np

from ..arrays import ADVANCE, BEGIN, KEEP_DRONES, KEEP_USERS, WEIGHT, Batch
from ..kernels.compiling import Record, inline, stage
from . import layouts
from .randomness import stream_of, uniform


@inline
def weigh(episode: Record, users: np.ndarray) -> None:
    """Note the weight of all users."""
    total = 0.0
    for weight in users[WEIGHT]:
        total += weight
    episode.total, episode.per_weight = total, 1 / total if total > 1e-300 else 0.0


@stage
def begin_or_count(batch: Batch, first: int, last: int, thread: int) -> None:
    """Count the step of an episode that goes on. In a new one, draw the drones and the centres of groups."""
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        episode, drones, order = state.episodes[env], state.drones[env], batch.orders[env]
        episode.step += order == ADVANCE
        if order < BEGIN:
            continue
        episode.number += 1
        episode.step = 0
        episode.random = stream_of(episode)
        for k in range(len(drones)):
            x = uniform(episode, rules.box[0, 0], rules.box[0, 1])
            y = uniform(episode, rules.box[1, 0], rules.box[1, 1])
            if not order & KEEP_DRONES:
                drones[k, 0] = x
                drones[k, 1] = y
                drones[k, 2] = rules.start_altitude
            state.tallies[env, k].energy = state.tallies[env, k].spent = 0.0
        layouts.draw_centres(episode, rules.box, state.groups[env])
        if order & KEEP_USERS:
            weigh(episode, state.users[env])


@inline
def needs_users(order: int) -> bool:
    return order >= BEGIN and not order & KEEP_USERS


@stage
def uniform_users(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        if needs_users(batch.orders[env]):
            layouts.draw_uniform(state.episodes[env], rules.box, state.users[env])
            weigh(state.episodes[env], state.users[env])


@stage
def clustered_users(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules = batch.state, batch.tables.rules[0]
    for env in range(first, last):
        if needs_users(batch.orders[env]):
            episode, users = state.episodes[env], state.users[env]
            centres, member = state.groups[env], state.member[env]
            layouts.draw_clustered(episode, rules.box, rules.sigma, centres, member, users)
            weigh(episode, users)


@stage
def given_users(batch: Batch, first: int, last: int, thread: int) -> None:
    """Copy a given crowd, or the first frame of a trace, into each new episode."""
    for env in range(first, last):
        if needs_users(batch.orders[env]):
            users = batch.state.users[env]
            for row in range(3):
                for i in range(users.shape[1]):
                    users[row, i] = batch.tables.frames[0, row, i]
            weigh(batch.state.episodes[env], users)
