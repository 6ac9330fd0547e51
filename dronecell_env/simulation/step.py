"""The one compiled step: begin or advance each environment of a batch, count, and observe."""

from typing import Any

import numpy as np

from ..kernels import threads as crew
from ..kernels.compiling import clip, inline, kernel, routine
from ..users import layouts, motion
from ..users.randomness import start_stream, uniform
from . import observations as see
from .counting import count, weigh, weight_without
from .flight import fly
from .rules import CLUSTERED, FIXED, GIVEN, UNIFORM, Tables
from .state import Report, State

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


@inline
def _fly(state: State, rules: Any, orders: np.ndarray, actions: np.ndarray, first: int, last: int) -> None:
    """Drones that are about to begin anew may fly too, unless their place was given."""
    start = first
    for env in range(first, last + 1):
        if env < last and (orders[env] == ADVANCE or orders[env] == BEGIN):
            state.episodes[env].step += 1
            continue
        for k in range(state.drones.shape[1] if env > start else 0):
            tallies = state.tallies[start:env, k]
            fly(rules, actions[start:env, k], state.drones[start:env, k], tallies["energy"], tallies["spent"])
        start = env + 1


@routine
def _report(
    rules: Any, episodes: np.ndarray, tallies: np.ndarray, drones: np.ndarray, out: Report, first: int
) -> None:
    for env in range(len(episodes)):
        _settle(rules, episodes[env], tallies[env])
    if not len(out.covered):
        return
    for env in range(len(episodes)):
        episode, at = episodes[env], np.uint64(first + env)
        out.numbers[0, at], out.numbers[1, at], out.numbers[2, at] = (
            episode.reward,
            episode.coverage,
            episode.energy,
        )
        out.flags[0, at], out.flags[1, at], out.covered[at] = (
            episode.terminated,
            episode.truncated,
            episode.covered,
        )
    positions = out.positions[first:]
    for item in range(drones.size):
        positions.flat[item] = drones.flat[item]


@inline
def _observe(
    state: State,
    tables: Tables,
    scratch: np.ndarray,
    vectors: np.ndarray,
    images: np.ndarray,
    first: int,
    last: int,
) -> None:
    rules, bands = tables.rules[0], tables.bands
    episodes, drones, users = state.episodes[first:last], state.drones[first:last], state.users[first:last]
    tallies, out = state.tallies[first:last], vectors[first:last]
    for k in range(drones.shape[1]):
        if rules.observation == see.MAP:
            for env in range(len(users)):
                image, per_weight = images[first + env, k], episodes[env].per_weight
                see.see_map(
                    rules, bands, drones[env], k, tallies[env, k], users[env], per_weight, scratch, image
                )
            continue
        if rules.observation == see.USERS:
            see.see_users(rules, drones, users, episodes["per_heaviest"], out, k)
        else:
            for env in range(len(users)):
                episode, view = episodes[env], out[env, k, rules.own_size :]
                if rules.observation == see.PROBES:
                    see.see_probes(
                        rules, tables.probes, drones[env], k, users[env], episode.per_weight, scratch, view
                    )
                else:
                    see.see_nearest(rules, drones[env, k], users[env], episode.per_heaviest, view)
        see.own_features(
            rules, bands, drones[:, k], tallies[:, k]["weight"], episodes["per_weight"], out[:, k]
        )
        for env in range(len(users) if rules.own_size > see.BASIC else 0):
            moves = state.motion[first + env]
            see.extra_features(rules, drones[env], k, tallies[env, k], users[env], moves, out[env, k])


@kernel
def run(
    state: State,
    tables: Tables,
    orders: np.ndarray,
    actions: np.ndarray,
    vectors: np.ndarray,
    images: np.ndarray,
    report: Report,
    scratch: np.ndarray,
    board: np.ndarray,
    latest: np.ndarray,
    thread: int,
) -> None:
    """Carry out `orders`, as one thread of a crew. Outputs that are not wanted are empty."""
    rules, size = tables.rules[0], max(min(len(orders) // (4 * len(board)), _BLOCK), 1)
    blocks, done = -(-len(orders) // size), 0
    crew.begin(board, latest, thread, blocks)
    while True:
        first = crew.claim(board, thread, blocks) * size
        if first < 0:
            break
        done += 1
        # Stage by stage over a block of environments, each stage is a tight loop and the users stay in cache.
        last = min(first + size, len(orders))
        _fly(state, rules, orders, actions, first, last)
        for env in range(first, last):
            if orders[env] >= BEGIN:
                _begin(state, tables, env, orders[env])
            elif orders[env] == ADVANCE and rules.mobility != motion.STATIC:
                _move_users(state, tables, env)
        drones, tallies = state.drones[first:last], state.tallies[first:last]
        count(rules, tables.bands, drones, state.users[first:last], tallies)
        _report(rules, state.episodes[first:last], tallies, drones, report, first)
        _observe(state, tables, scratch[thread], vectors, images, first, last)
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
