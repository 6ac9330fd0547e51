"""The one compiled step: begin or advance each environment of a batch, count, and observe."""

from typing import Any

import numpy as np

from ..compiled import inline, kernel, routine
from ..users import layouts, motion
from ..users.randomness import start_stream, uniform
from . import observations as see
from .counting import count, total_weight, weight_without
from .flight import clip, fly
from .rules import CLUSTERED, FIXED, GIVEN, UNIFORM, Tables
from .state import State

START_ALTITUDE = 100.0
# What to do with an environment. The last two go with BEGIN, when the caller has filled those in.
ADVANCE, OBSERVE, BEGIN, KEEP_USERS, KEEP_DRONES = 0, 1, 2, 4, 8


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
    episode.total = total_weight(users)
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
        episode.total = total_weight(users)


@inline
def _per_weight(episode: Any) -> float:
    return 1 / episode.total if episode.total > 1e-300 else 0.0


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
    episode.coverage = min(weight / episode.total, 1.0) if episode.total > 0 else 0.0
    episode.reward = episode.coverage - rules.energy_price * spent if episode.step else 0.0
    episode.terminated, episode.truncated = empty, episode.step >= rules.steps


@kernel
def run(
    state: State,
    tables: Tables,
    orders: np.ndarray,
    actions: np.ndarray,
    vectors: np.ndarray,
    images: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Carry out `orders` for environments `first` to `last`. With images, `vectors` is scratch space."""
    rules, bands = tables.rules[0], tables.bands
    for env in range(first, last):
        episode, drones, tallies, users = state.episodes[env], state.drones[env], state.tallies[env], state.users[env]
        if orders[env] == ADVANCE:
            episode.step += 1
            for k in range(len(drones)):
                tallies[k].spent = fly(rules, actions[env, k], drones[k])
                tallies[k].energy += tallies[k].spent
            _move_users(state, tables, env)
        elif orders[env] != OBSERVE:
            _begin(state, tables, env, orders[env])
        count(rules, bands, drones, users, tallies)
        _settle(rules, episode, tallies)
        per_weight = _per_weight(episode)
        for k in range(len(drones)):
            if rules.observation == see.MAP:
                see.see_map(rules, bands, drones, k, tallies[k], users, per_weight, vectors[first, 0], images[env, k])
                continue
            out = vectors[env, k]
            see.own_features(rules, bands, drones, k, tallies[k], users, state.motion[env], per_weight, out)
            view = out[rules.own_size :]
            if rules.observation == see.PROBES:
                see.see_probes(rules, tables.probes, drones, k, users, per_weight, view)
            elif rules.observation == see.USERS:
                see.see_users(rules, drones[k], users, per_weight, view)
            else:
                see.see_nearest(rules, drones[k], users, per_weight, view)


@kernel
def marginal_rewards(state: State, tables: Tables, out: np.ndarray) -> None:
    """For each drone, the coverage that would be lost without it, less the price of its own energy."""
    rules = tables.rules[0]
    for env in range(len(out)):
        episode = state.episodes[env]
        for k in range(out.shape[1]):
            others = weight_without(rules, tables.bands, state.drones[env], state.users[env], k)
            cost = rules.energy_price * state.tallies[env, k].spent
            out[env, k] = episode.coverage - others * _per_weight(episode) - cost
