"""What a city adds to the start of an episode, and the compiled form of channels/buildings.py."""

import math
from typing import NamedTuple

import numpy as np

from ...city.grid import height_scale
from ...city.rays import height_at, is_in_sight
from ...city.skyline import Skyline
from ...kernels.compiling import at_least, stage
from ...problem.channels.paper import free_space_at_one_metre
from ...problem.links import NOBODY
from ..batch import BEGIN, EPISODE, WEIGHT, Batch, X, Y
from ..world import World
from . import layouts
from .randomness import branch_stream, uniform
from .starting import needs_users

_HEIGHTS, _OPEN_GROUND = 1, 2  # each has a random stream of its own
_TRIES = 1000


class InCity(NamedTuple):
    batch: Batch
    skyline: Skyline
    streams: np.ndarray  # (envs,) of EPISODE: room for those streams
    height_scale: float
    reach: float  # of a link in line of sight
    blocked_reach: float
    losses: tuple[float, float, float]  # in free space at 1 m, and the extra with line of sight and without

    @staticmethod
    def of(world: World, batch: Batch) -> "InCity":
        scenario, drawn, city = world.scenario, world.skyline, world.scenario.radio.city
        assert city is not None
        _, _, clear, blocked = city.model.parameters
        return InCity(
            batch,
            drawn or city.skyline,
            np.empty(len(batch.orders), EPISODE),
            height_scale(scenario.environment) if drawn else 0.0,
            city.reach(scenario.radio.limit),
            city.reach(scenario.radio.limit, clear=False),
            (free_space_at_one_metre(city.model), clear, blocked),
        )


@stage
def draw_heights(given: InCity, first: int, last: int, thread: int) -> None:
    """They follow a Rayleigh distribution."""
    scale = given.height_scale
    for env in range(first, last):
        if given.batch.orders[env] >= BEGIN:
            heights, random = given.skyline.heights[env], given.streams[env]
            tallest = 0.0
            branch_stream(given.batch.state.episodes[env], _HEIGHTS, random)
            for building in range(len(heights)):
                heights[building] = scale * math.sqrt(-2 * math.log(1 - uniform(random, 0.0, 1.0)))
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
        users, own, random = state.users[env], heights[env % len(heights)], given.streams[env]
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


@stage
def find_servers(given: InCity, first: int, last: int, thread: int) -> None:
    """Without interference or a capacity, each user has the drone with the least loss, if that is within reach."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    walls, heights, tallest = given.skyline
    at_one_metre, clear, blocked = given.losses
    for env in range(first, last):
        users, drones, city = state.users[env], state.drones[env], env % len(heights)
        for i in range(users.shape[1]):
            server, least = NOBODY, math.inf
            for k in range(len(drones) if users[WEIGHT, i] > 0 else 0):
                x, y, h = drones[k, 0], drones[k, 1], drones[k, 2]
                squared = (users[X, i] - x) ** 2 + (users[Y, i] - y) ** 2 + h * h
                if squared <= given.reach**2:
                    seen = is_in_sight(walls, heights[city], tallest[city], users[X, i], users[Y, i], x, y, h)
                    if not seen and squared > given.blocked_reach**2:
                        continue
                    loss = at_one_metre + 10 * math.log10(squared) + (clear if seen else blocked)
                    if loss < least:
                        server, least = k, loss
            state.serving[env, i] = server if least <= rules.limit else NOBODY
            if state.sinr.shape[1]:
                state.sinr[env, i] = rules.sinr_at_no_loss - least
