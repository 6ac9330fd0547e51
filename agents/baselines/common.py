"""What the planners share: scoring places, and sharing them out among a fleet."""

from collections.abc import Callable

import numpy as np

from dronecell_env import Scenario, Snapshot

_BLOCK = 1 << 20


def squared_distances(places: np.ndarray, users: np.ndarray) -> np.ndarray:
    return (places[:, 0, None] - users[:, 0]) ** 2 + (places[:, 1, None] - users[:, 1]) ** 2


def weight_under(places: np.ndarray, users: np.ndarray, weights: np.ndarray, radius: float) -> np.ndarray:
    """The weight within `radius` of each place."""
    rows = max(_BLOCK // max(len(users), 1), 1)
    blocks = (places[first : first + rows] for first in range(0, len(places), rows))
    return np.concatenate([(squared_distances(block, users) <= radius**2) @ weights for block in blocks])


def left_over(state: Snapshot, places: np.ndarray, radius: float) -> np.ndarray:
    """The users' weights, less those within `radius` of any of the places."""
    return state.weights * ~(squared_distances(places, state.users) <= radius**2).any(axis=0)


def in_turn(
    state: Snapshot, scenario: Scenario, radius: float, find: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """A place for each drone: `find(weights)` picks each over the weight that the earlier ones left."""
    places = np.array([find(state.weights)])
    while len(places) < len(state.drones):
        places = np.vstack([places, find(left_over(state, places, radius))])
    return assign(state.drones, places, scenario)


def assign(drones: np.ndarray, places: np.ndarray, scenario: Scenario) -> np.ndarray:
    """The places in the drones' order, so that the last arrives soonest, and then the total time is least."""
    if len(drones) == 1:
        return places
    from scipy.optimize import linear_sum_assignment

    seconds = np.sqrt(squared_distances(drones, places)) / scenario.speed
    if places.shape[1] == 3:
        seconds = np.maximum(seconds, np.abs(drones[:, 2, None] - places[:, 2]) / scenario.climb_rate)
    limits = np.unique(seconds)
    low, high = 0, len(limits) - 1
    while low < high:
        middle = (low + high) // 2
        late = seconds > limits[middle]
        low, high = (middle + 1, high) if late[linear_sum_assignment(late)].any() else (low, middle)
    return places[linear_sum_assignment(np.where(seconds > limits[low], np.inf, seconds))[1]]
