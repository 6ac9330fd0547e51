"""What a city adds to the start of an episode."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import BEGIN, EPISODE, Batch, X, Y
from ..city.grid import height_scale
from ..city.rays import height_at
from ..city.skyline import Skyline
from ..kernels.compiling import at_least, at_most, stage
from . import layouts
from .randomness import branch_stream, uniform
from .starting import needs_users
from .world import World

_HEIGHTS, _OPEN_GROUND = 1, 2  # each has a random stream of its own
_TRIES = 1000


class InCity(NamedTuple):
    batch: Batch
    skyline: Skyline
    streams: np.ndarray  # (envs,) of EPISODE: room for those streams
    height_scale: float
    highest_roof: float  # with an `end`, no building may stand in a drone's way

    @staticmethod
    def of(world: World, batch: Batch) -> "InCity":
        scenario, drawn, city = world.scenario, world.skyline, world.scenario.radio.city
        assert city is not None
        streams = np.empty(len(batch.orders), EPISODE)
        scale = height_scale(scenario.environment) if drawn else 0.0
        highest_roof = math.inf if scenario.end is None else scenario.altitude[0]
        return InCity(batch, drawn or city.skyline, streams, scale, highest_roof)


@stage
def draw_heights(given: InCity, first: int, last: int, thread: int) -> None:
    """Draw each new episode's building heights from a Rayleigh distribution."""
    scale = given.height_scale
    for env in range(first, last):
        if given.batch.orders[env] >= BEGIN:
            heights, random = given.skyline.heights[env], given.streams[env]
            tallest = 0.0
            branch_stream(given.batch.state.episodes[env], _HEIGHTS, random)
            for building in range(len(heights)):
                height = scale * math.sqrt(-2 * math.log(1 - uniform(random, 0.0, 1.0)))
                heights[building] = at_most(height, given.highest_roof)
                tallest = at_least(heights[building], tallest)
            given.skyline.tallest[env] = tallest


@stage
def move_to_open_ground(given: InCity, first: int, last: int, thread: int) -> None:
    """Draw again, from the same layout, each user who stands in a building. Given users stay where they are."""
    if len(given.batch.tables.frames):
        return
    state, rules = given.batch.state, given.batch.tables.rules[0]
    walls, heights, _ = given.skyline
    for env in range(first, last):
        if not needs_users(given.batch.orders[env]):
            continue
        users = state.users[env]
        own = heights[env % len(heights)]
        random = given.streams[env]
        branch_stream(state.episodes[env], _OPEN_GROUND, random)
        for i in range(users.shape[1]):
            for tries in range(_TRIES):
                if height_at(walls, own, users[X, i], users[Y, i]) == 0:
                    break
                for axis in range(2):
                    if rules.clustered and tries < _TRIES // 2:  # else the whole cluster is under a roof
                        centre = state.groups[env, state.member[env, i], axis]
                        users[axis, i] = layouts.near(random, rules.box, axis, centre, rules.sigma)
                    else:
                        users[axis, i] = uniform(random, rules.box[axis, 0], rules.box[axis, 1])
