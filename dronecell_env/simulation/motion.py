"""How users move. Each model has a start and a step, for one environment, and keeps users in the area.

`users` has rows x, y and weight. `motion` has rows vx and vy, then two that are each model's own.
"""

import math
from typing import Any

import numpy as np

from ..arrays import WEIGHT
from ..kernels import simd
from ..kernels.compiling import Record, clip, inline, routine
from .layouts import central
from .randomness import GOLDEN, draw_bits, normal, scramble, uniform
from .tables import QUANTILE_BITS

_SECONDS_LEFT = 2  # random waypoint's row of `motion`: until the user reaches its waypoint


@inline
def _reflect(position: Any, low: float, high: float) -> Any:
    position = simd.larger(position, 2 * low - position)
    return simd.larger(simd.smaller(position, 2 * high - position), low)


@inline
def _next_leg(episode: Record, rules: Record, users: np.ndarray, motion: np.ndarray, i: int) -> None:
    dx = uniform(episode, rules.box[0, 0], rules.box[0, 1]) - users[0, i]
    dy = uniform(episode, rules.box[1, 0], rules.box[1, 1]) - users[1, i]
    seconds = math.sqrt(dx * dx + dy * dy) / (rules.user_speed * uniform(episode, 0.5, 1.5)) + 1e-9
    motion[0, i], motion[1, i] = dx / seconds, dy / seconds
    motion[_SECONDS_LEFT, i] = seconds


@routine
def start_waypoints(episode: Record, rules: Record, users: np.ndarray, motion: np.ndarray) -> None:
    for i in range(users.shape[1]):
        _next_leg(episode, rules, users, motion, i)


@inline
def step_waypoints(episode: Record, rules: Record, users: np.ndarray, motion: np.ndarray) -> None:
    dt = rules.dt
    for axis in range(2):
        low, high = rules.box[axis, 0], rules.box[axis, 1]
        for i in range(0, users.shape[1], simd.WIDTH):
            walked = simd.load(motion[axis], i) * simd.smaller(simd.load(motion[_SECONDS_LEFT], i), dt)
            simd.store(users[axis], i, _reflect(simd.load(users[axis], i) + walked, low, high))
    for i in range(users.shape[1]):
        motion[_SECONDS_LEFT, i] -= dt
        if motion[_SECONDS_LEFT, i] <= 0:
            _next_leg(episode, rules, users, motion, i)


@inline
def _velocity_spread(rules: Record) -> float:
    """Return the deviation on each axis at which the mean speed is `user_speed`."""
    return rules.user_speed * math.sqrt(2 / math.pi)


@routine
def start_gauss_markov(episode: Record, rules: Record, motion: np.ndarray) -> None:
    for i in range(motion.shape[1]):
        for axis in range(2):
            motion[axis, i] = _velocity_spread(rules) * normal(episode)


@inline
def step_gauss_markov(
    episode: Record, rules: Record, quantiles: np.ndarray, users: np.ndarray, motion: np.ndarray
) -> None:
    dt, memory = rules.dt, rules.memory
    kick = _velocity_spread(rules) * math.sqrt(1 - memory * memory)
    stream = draw_bits(episode)
    mask = np.uint64((1 << QUANTILE_BITS) - 1)
    for i in range(users.shape[1]):
        bits = scramble(stream + np.uint64(i) * GOLDEN)
        motion[2, i] = quantiles[bits & mask]
        motion[3, i] = quantiles[(bits >> np.uint64(32)) & mask]
    for axis in range(2):
        low, high = rules.box[axis, 0], rules.box[axis, 1]
        x, v, noise = users[axis], motion[axis], motion[2 + axis]
        for i in range(0, len(x), simd.WIDTH):
            velocity = memory * simd.load(v, i) + kick * simd.load(noise, i)
            free = simd.load(x, i) + velocity * dt
            simd.store(x, i, _reflect(free, low, high))
            bounces = simd.larger(low - free, free - high) > 0.0
            simd.store(v, i, velocity - simd.where(bounces, 2 * velocity))


@routine
def join_nearest_group(groups: np.ndarray, member: np.ndarray, users: np.ndarray) -> None:
    for i in range(users.shape[1]):
        least = math.inf
        for group in range(len(groups)):
            distance = (users[0, i] - groups[group, 0]) ** 2 + (users[1, i] - groups[group, 1]) ** 2
            if distance < least:
                member[i], least = group, distance


@routine
def start_groups(
    episode: Record,
    rules: Record,
    groups: np.ndarray,
    member: np.ndarray,
    users: np.ndarray,
    motion: np.ndarray,
) -> None:
    """Start the group mobility model.

    `groups` has a row (x, y, vx, vy) for each centre; a user keeps its offset from its centre.
    """
    for group in range(len(groups)):
        heading = uniform(episode, 0.0, 2 * math.pi)
        groups[group, 2] = rules.user_speed * math.cos(heading)
        groups[group, 3] = rules.user_speed * math.sin(heading)
    for axis in range(2):
        for i in range(users.shape[1]):
            motion[axis, i] = groups[member[i], 2 + axis]
            motion[2 + axis, i] = users[axis, i] - groups[member[i], axis]


@inline
def step_groups(
    episode: Record,
    rules: Record,
    turns: np.ndarray,
    groups: np.ndarray,
    member: np.ndarray,
    users: np.ndarray,
    motion: np.ndarray,
) -> None:
    """Move the groups and their users by one step.

    `turns` holds the cosines, then the sines, of equally likely changes of heading.
    """
    for group in range(len(groups)):
        turn = np.int64(draw_bits(episode) >> np.uint64(64 - QUANTILE_BITS))
        cos, sin = turns[turn], turns[turn + (1 << QUANTILE_BITS)]
        vx, vy = groups[group, 2], groups[group, 3]
        groups[group, 2] = cos * vx - sin * vy
        groups[group, 3] = sin * vx + cos * vy
        for axis in range(2):
            low, high = central(rules.box, axis)
            free = groups[group, axis] + groups[group, 2 + axis] * rules.dt
            groups[group, axis] = clip(2 * clip(free, low, high) - free, low, high)
            if free < low or free > high:
                groups[group, 2 + axis] *= -1
    for i in range(users.shape[1]):  # the velocity rows hold the centres for a moment
        motion[0, i] = groups[member[i], 0]
        motion[1, i] = groups[member[i], 1]
    for axis in range(2):
        low, high = rules.box[axis, 0], rules.box[axis, 1]
        x, v, offset = users[axis], motion[axis], motion[2 + axis]
        for i in range(0, len(x), simd.WIDTH):
            position = _reflect(simd.load(v, i) + simd.load(offset, i), low, high)
            simd.store(v, i, (position - simd.load(x, i)) * rules.per_dt)
            simd.store(x, i, position)


@inline
def step_replay(rules: Record, frames: np.ndarray, step: int, users: np.ndarray, motion: np.ndarray) -> None:
    frame = frames[min(step, len(frames) - 1)]
    for i in range(users.shape[1]):
        stayed = users[WEIGHT, i] > 0 and frame[WEIGHT, i] > 0
        for axis in range(2):
            motion[axis, i] = (frame[axis, i] - users[axis, i]) / rules.dt if stayed else 0.0
            users[axis, i] = frame[axis, i]
        users[WEIGHT, i] = frame[WEIGHT, i]
