"""The one compiled step: begin or advance each environment of a batch, count, and observe."""

from typing import Any

import numpy as np

from ..compiled import clip, inline, kernel, routine
from ..power import watts
from ..users import layouts, motion
from ..users.randomness import start_stream, uniform
from . import crew
from . import observations as see
from .counting import count, weigh, weight_without
from .flight import fly
from .rules import CLUSTERED, FIXED, GIVEN, UNIFORM, Tables
from .state import State

START_ALTITUDE = 100.0
_BLOCK = 32
# What to do with an environment. The last two go with BEGIN, when the caller has filled those in.
ADVANCE, OBSERVE, BEGIN, KEEP_USERS, KEEP_DRONES = 0, 1, 2, 4, 8


@inline
def _weigh(episode: Any, users: np.ndarray) -> None:
    episode.total, heaviest = weigh(users)
    episode.per_heaviest = 1 / heaviest if heaviest > 1e-300 else 0.0
    episode.per_weight = 1 / episode.total if episode.total > 1e-300 else 0.0


@routine
def _begin(state: State, tables: Tables, env: int, order: int) -> None:
    rules, episode = tables.rules[0], state.episodes[env]
    drones, users, groups, member = state.drones[env], state.users[env], state.groups[env], state.member[env]
    episode.number += 1
    episode.step = 0
    start_stream(episode)
    for k in range(len(drones)):
        x = uniform(episode, rules.box[0, 0], rules.box[0, 1])
        y = uniform(episode, rules.box[1, 0], rules.box[1, 1])
        if not order & KEEP_DRONES:
            drones[k, 0], drones[k, 1] = x, y
            drones[k, 2] = clip(START_ALTITUDE, rules.box[2, 0], rules.box[2, 1])
        state.tallies[env, k].energy = state.tallies[env, k].spent = 0.0
    layout = GIVEN if order & KEEP_USERS else rules.layout
    layouts.draw_centres(episode, rules.box, groups)
    if layout == UNIFORM:
        layouts.draw_uniform(episode, rules.box, users)
    elif layout == CLUSTERED:
        layouts.draw_clustered(episode, rules.box, rules.sigma, groups, member, users)
    elif layout == FIXED:
        for row in range(3):
            for i in range(users.shape[1]):
                users[row, i] = tables.frames[0, row, i]
    _weigh(episode, users)
    if rules.mobility != motion.STATIC:
        _start_moving(episode, rules, layout, groups, member, users, state.motion[env])


@inline
def _start_moving(
    episode: Any,
    rules: Any,
    layout: int,
    groups: np.ndarray,
    member: np.ndarray,
    users: np.ndarray,
    moves: np.ndarray,
) -> None:
    for axis in range(2):
        for i in range(users.shape[1]):
            moves[axis, i] = 0.0
            if rules.mobility != motion.REPLAY:
                users[axis, i] = clip(users[axis, i], rules.box[axis, 0], rules.box[axis, 1])
    if rules.mobility == motion.RANDOM_WAYPOINT:
        motion.start_waypoints(episode, rules, users, moves)
    elif rules.mobility == motion.GAUSS_MARKOV:
        motion.start_gauss_markov(episode, rules, moves)
    elif rules.mobility == motion.GROUPS:
        if layout != CLUSTERED:
            motion.join_nearest_group(groups, member, users)
        motion.start_groups(episode, rules, groups, member, users, moves)


@inline
def _move_users(state: State, tables: Tables, env: int) -> None:
    rules, episode, users, moves = tables.rules[0], state.episodes[env], state.users[env], state.motion[env]
    if rules.mobility == motion.GROUPS:
        motion.step_groups(episode, rules, tables.noise, state.groups[env], state.member[env], users, moves)
    elif rules.mobility == motion.RANDOM_WAYPOINT:
        motion.step_waypoints(episode, rules, users, moves)
    elif rules.mobility == motion.GAUSS_MARKOV:
        motion.step_gauss_markov(episode, rules, tables.noise, users, moves)
    elif rules.mobility == motion.REPLAY:
        motion.step_replay(rules, tables.frames, episode.step, users, moves)
        _weigh(episode, users)


@inline
def _settle(rules: Any, episode: Any, tallies: np.ndarray) -> None:
    """Sum the drones' tallies into the step's outcome."""
    covered, weight, energy, spent, empty = 0, 0.0, 0.0, 0.0, False
    for k in range(len(tallies)):
        covered += tallies[k].users
        weight += tallies[k].weight
        energy += tallies[k].energy
        spent += tallies[k].spent
        empty |= tallies[k].energy >= rules.battery
    episode.covered, episode.energy = covered, energy
    episode.coverage = clip(weight / episode.total, 0.0, 1.0) if episode.total > 0 else 0.0
    episode.reward = episode.coverage - rules.energy_price * spent if episode.step else 0.0
    episode.terminated, episode.truncated = empty, episode.step >= rules.steps


@routine
def _fly(state: State, rules: Any, orders: np.ndarray, actions: np.ndarray, block: range) -> None:
    for k in range(state.drones.shape[1]):
        for env in block:
            if orders[env] == ADVANCE:
                flown, climbed = fly(rules, actions[env, k], state.drones[env, k])
                tally = state.tallies[env, k]
                tally.spent = watts(rules.power, flown * rules.per_dt**2, climbed * rules.per_dt) * rules.dt
                tally.energy += tally.spent
    for env in block:
        state.episodes[env].step += orders[env] == ADVANCE


@routine
def _count(state: State, tables: Tables, block: range) -> None:
    rules = tables.rules[0]
    for env in block:
        count(rules, tables.bands, state.drones[env], state.users[env], state.tallies[env])
    for env in block:
        _settle(rules, state.episodes[env], state.tallies[env])


@routine
def _see_maps(state: State, tables: Tables, scratch: np.ndarray, images: np.ndarray, block: range) -> None:
    for env in block:
        drones, users, per_weight = state.drones[env], state.users[env], state.episodes[env].per_weight
        for k in range(len(drones)):
            tally = state.tallies[env, k]
            see.see_map(
                tables.rules[0], tables.bands, drones, k, tally, users, per_weight, scratch, images[env, k]
            )


@routine
def _see_vectors(state: State, tables: Tables, vectors: np.ndarray, block: range) -> None:
    rules = tables.rules[0]
    for k in range(state.drones.shape[1]):
        for env in block:
            share = state.tallies[env, k].weight * state.episodes[env].per_weight
            see.own_features(rules, tables.bands, state.drones[env, k], share, vectors[env, k])
        for env in block if rules.own_size > see.BASIC else range(block.stop, block.stop):
            see.extra_features(
                rules,
                state.drones[env],
                k,
                state.tallies[env, k],
                state.users[env],
                state.motion[env],
                vectors[env, k],
            )
        own, observation = np.uint64(rules.own_size), rules.observation
        for env in block:
            users, episode, view = state.users[env], state.episodes[env], vectors[env, k, own:]
            if observation == see.USERS:
                see.see_users(rules, state.drones[env, k], users, episode.per_heaviest, view)
            elif observation == see.PROBES:
                see.see_probes(rules, tables.probes, state.drones[env], k, users, episode.per_weight, view)
            else:
                see.see_nearest(rules, state.drones[env, k], users, episode.per_heaviest, view)


@kernel
def run(
    state: State,
    tables: Tables,
    orders: np.ndarray,
    actions: np.ndarray,
    vectors: np.ndarray,
    images: np.ndarray,
    board: np.ndarray,
    latest: np.ndarray,
    thread: int,
) -> None:
    """Carry out `orders`, as one thread of a crew. With images, `vectors` is each thread's scratch space."""
    rules, size = tables.rules[0], max(min(len(orders) // (4 * len(board)), _BLOCK), 1)
    blocks, done = -(-len(orders) // size), 0
    crew.begin(board, latest, thread, blocks)
    while True:
        start = crew.claim(board, thread, blocks) * size
        if start < 0:
            break
        done += 1
        # Stage by stage over a block, the processor overlaps the slow square roots of several environments.
        block = range(np.uint64(start), np.uint64(min(start + size, len(orders))))
        _fly(state, rules, orders, actions, block)
        for env in block:
            if orders[env] >= BEGIN:
                _begin(state, tables, env, orders[env])
            elif orders[env] == ADVANCE and rules.mobility != motion.STATIC:
                _move_users(state, tables, env)
        _count(state, tables, block)
        if rules.observation == see.MAP:
            _see_maps(state, tables, vectors[thread, 0], images, block)
        else:
            _see_vectors(state, tables, vectors, block)
    crew.finish(board, latest, thread, done)


@kernel
def marginal_rewards(state: State, tables: Tables, out: np.ndarray) -> None:
    """For each drone, the coverage that would be lost without it, less the price of its own energy."""
    rules = tables.rules[0]
    for env in range(len(out)):
        episode = state.episodes[env]
        for k in range(out.shape[1]):
            others = weight_without(rules, tables.bands, state.drones[env], state.users[env], k)
            cost = rules.energy_price * state.tallies[env, k].spent
            out[env, k] = episode.coverage - others * episode.per_weight - cost
