"""Sampling the users of the layouts in users/layouts.py."""

import math

import numpy as np

from ..arrays import WEIGHT, X, Y
from ..kernels.compiling import Record, inline, routine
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
        users[X, i] = uniform(episode, area[X, 0], area[X, 1])
        users[Y, i] = uniform(episode, area[Y, 0], area[Y, 1])
        users[WEIGHT, i] = 1.0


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
        users[X, i] = near(episode, area, X, groups[member[i], X], sigma)
        users[Y, i] = near(episode, area, Y, groups[member[i], Y], sigma)
        users[WEIGHT, i] = 1.0


@inline
def near(episode: Record, area: np.ndarray, axis: int, centre: float, sigma: float) -> float:
    """Draw one coordinate of a user in a cluster."""
    low, high = area[axis, 0], area[axis, 1]
    for _ in range(64):
        value = centre + sigma * normal(episode)
        if low <= value <= high:
            return value
    return uniform(episode, low, high)  # so narrow an area cuts a flat slice out of the bell
