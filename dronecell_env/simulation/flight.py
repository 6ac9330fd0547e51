"""From an action to a move, within the limits of speed, area and altitude."""

import math
from typing import Any

import numpy as np

from ..compiled import at_least, clip, inline

VELOCITY, WAYPOINT, DISCRETE = range(3)

_D = math.sqrt(0.5)
# Stay, then the compass from east, anticlockwise.
HEADINGS = np.array([(0, 0), (1, 0), (_D, _D), (0, 1), (-_D, _D), (-1, 0), (-_D, -_D), (0, -1), (_D, -_D)])
# A discrete action is heading + 9 × (0 level, 1 up, 2 down).
MOVES = np.array([(*heading, climb) for climb in (0, 1, -1) for heading in HEADINGS])


@inline
def _wanted(rules: Any, action: np.ndarray, drone: np.ndarray, axis: int, reach: float) -> float:
    command = clip(action[axis], -1.0, 1.0)
    if rules.action != WAYPOINT:
        return command * reach
    low, high = rules.box[axis, 0], rules.box[axis, 1]
    return low + (command + 1) / 2 * (high - low) - drone[axis]


@inline
def fly(rules: Any, action: np.ndarray, drone: np.ndarray) -> tuple[float, float]:
    """Move one drone. Returns the square of the distance that it flew, and the height that it gained."""
    dx = _wanted(rules, action, drone, 0, rules.stride)
    dy = _wanted(rules, action, drone, 1, rules.stride)
    dh = clip(_wanted(rules, action, drone, 2, rules.climb), -rules.climb, rules.climb)
    scale = rules.stride / at_least(math.sqrt(dx * dx + dy * dy), rules.stride)
    x = clip(drone[0] + dx * scale, rules.box[0, 0], rules.box[0, 1])
    y = clip(drone[1] + dy * scale, rules.box[1, 0], rules.box[1, 1])
    h = clip(drone[2] + dh, rules.box[2, 0], rules.box[2, 1])
    flown, climbed = (x - drone[0]) ** 2 + (y - drone[1]) ** 2, h - drone[2]
    drone[0], drone[1], drone[2] = x, y, h
    return flown, climbed
