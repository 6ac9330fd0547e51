"""Drawing the users of the layouts in users/layouts.py."""

import math

import numpy as np

from ...kernels.compiling import Record, inline, routine
from .randomness import normal, uniform

# The share of each axis in which the centres of clusters lie.
CENTRAL = 0.85


@inline
def central(area: np.ndarray, axis: int) -> tuple[float, float]:
    margin = (1 - CENTRAL) / 2 * (area[axis, 1] - area[axis, 0])
    return area[axis, 0] + margin, area[axis, 1] - margin


@routine
def draw_uniform(episode: Record, area: np.ndarray, users: np.ndarray) -> None:
    for i in range(users.shape[1]):
        users[0, i] = uniform(episode, area[0, 0], area[0, 1])
        users[1, i] = uniform(episode, area[1, 0], area[1, 1])
        users[2, i] = 1.0


@routine
def draw_centres(episode: Record, area: np.ndarray, groups: np.ndarray) -> None:
    for group in range(len(groups)):
        for axis in range(2):
            low, high = central(area, axis)
            groups[group, axis] = uniform(episode, low, high)


@routine
def draw_clustered(
    episode: Record, area: np.ndarray, sigma: float, groups: np.ndarray, member: np.ndarray, users: np.ndarray
) -> None:
    for i in range(users.shape[1]):
        member[i] = math.floor(uniform(episode, 0.0, float(len(groups))))
        users[0, i] = near(episode, area, 0, groups[member[i], 0], sigma)
        users[1, i] = near(episode, area, 1, groups[member[i], 1], sigma)
        users[2, i] = 1.0


@inline
def near(episode: Record, area: np.ndarray, axis: int, centre: float, sigma: float) -> float:
    """One coordinate of a user in a cluster."""
    low, high = area[axis, 0], area[axis, 1]
    for _ in range(64):
        value = centre + sigma * normal(episode)
        if low <= value <= high:
            return value
    return uniform(episode, low, high)  # so narrow an area cuts a flat slice out of the bell
