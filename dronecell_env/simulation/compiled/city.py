"""The random draws that a city adds to the start of an episode. Each has a stream of its own."""

import math

import numpy as np

from ...city.rays import height_at
from ...city.walls import Walls
from ...kernels.compiling import kernel
from ...users import layouts
from ...users.randomness import branch_stream, uniform
from ..state import State, X, Y

_HEIGHTS, _OPEN_GROUND = 1, 2
_TRIES = 1000


@kernel
def draw_heights(
    episodes: np.ndarray,
    envs: np.ndarray,
    scale: float,
    stream: np.ndarray,
    heights: np.ndarray,
    tallest: np.ndarray,
) -> None:
    """Rayleigh heights for each of `envs`. `stream` is room for one episode."""
    for env in envs:
        branch_stream(episodes[env], _HEIGHTS, stream[0])
        tallest[env] = 0.0
        for building in range(heights.shape[1]):
            heights[env, building] = scale * math.sqrt(-2 * math.log(1 - uniform(stream[0], 0.0, 1.0)))
            tallest[env] = max(tallest[env], heights[env, building])


@kernel
def move_to_open_ground(
    state: State,
    all_rules: np.ndarray,
    envs: np.ndarray,
    stream: np.ndarray,
    walls: Walls,
    heights: np.ndarray,
) -> None:
    """Draw again, from the same layout, each user who stands in a building."""
    rules, random = all_rules[0], stream[0]
    for env in envs:
        users, own = state.users[env], heights[env % len(heights)]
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
