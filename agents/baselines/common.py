"""What the planners share: scoring places, and sharing them out among a fleet."""

from collections.abc import Callable
from typing import Any

import numpy as np

from dronecell_env import Scenario, Snapshot

from ..agent import Agent

_BLOCK = 1 << 20
_ALTITUDES = 24


def squared_distances(places: np.ndarray, users: np.ndarray) -> np.ndarray:
    return (places[:, 0, None] - users[:, 0]) ** 2 + (places[:, 1, None] - users[:, 1]) ** 2


def weight_under(places: np.ndarray, users: np.ndarray, weights: np.ndarray, radius: float) -> np.ndarray:
    """The weight within `radius` of each place."""
    rows = max(_BLOCK // max(len(users), 1), 1)
    blocks = (places[first : first + rows] for first in range(0, len(places), rows))
    return np.concatenate([(squared_distances(block, users) <= radius**2) @ weights for block in blocks])


def under_any(places: np.ndarray, users: np.ndarray, radius: float) -> np.ndarray:
    """The mask of the users within `radius` of any of the places."""
    return np.asarray((squared_distances(places, users) <= radius**2).any(axis=0))


class Planner(Agent):
    """Judges places by the scenario's own objective. In the paper's problem they are (x, y), else (x, y, h)."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        network, (low, high) = self.scenario.network, self.scenario.altitude
        # Otherwise the widest footprint is best everywhere.
        self.chooses_altitude = network.objective.values_links or self.scenario.buildings is not None
        self.altitudes = low, max(min(high, self.scenario.radio.ceiling), low)

    def worth(self, state: Snapshot) -> np.ndarray:
        return self.scenario.network.worth(state)

    def earnings(self, places: np.ndarray, users: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What one drone would earn at each place; -1 where it may not be."""
        scenario = self.scenario
        if scenario.network.counts_disks and not scenario.has_zones:
            return weight_under(places, users, worth, self.radius)
        places, rows = self._in_space(places), max(_BLOCK // max(len(users), 1), 1)
        blocks = (places[first : first + rows, None] for first in range(0, len(places), rows))
        earned = np.concatenate([scenario.network.revenue(block, users, worth) for block in blocks])
        return np.where(scenario.airspace.allows(scenario.airspace.clip(places)), earned, -1.0)

    def with_altitudes(self, places: np.ndarray, users: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """Each place (x, y) at the best of some altitudes, where that matters."""
        if not self.chooses_altitude:
            return places
        heights = np.linspace(*self.altitudes, _ALTITUDES)
        trials = np.column_stack([places.repeat(_ALTITUDES, axis=0), np.tile(heights, len(places))])
        earned = self.earnings(trials, users, worth).reshape(len(places), -1)
        return np.column_stack(
            [places, np.where(earned.max(axis=1) > 0, heights[earned.argmax(axis=1)], self.altitude)]
        )

    def unserved(self, state: Snapshot, places: np.ndarray) -> np.ndarray:
        """The users' worth, less that of those whom drones at the places would serve."""
        network, worth = self.scenario.network, self.worth(state)
        if network.counts_disks or not len(places):
            return worth * ~under_any(places, state.users, self.radius)
        return worth * (network.serving(self._in_space(places), state.users, worth) < 0)

    def in_turn(self, state: Snapshot, find: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """A place for each drone: `find(worth)` picks each over the worth that the earlier ones left."""
        places = np.array([find(self.worth(state))])
        while len(places) < len(state.drones):
            places = np.vstack([places, find(self.unserved(state, places))])
        return assign(state.drones, places, self.scenario)

    def _in_space(self, places: np.ndarray) -> np.ndarray:
        return (
            places if places.shape[1] == 3 else np.column_stack([places, np.full(len(places), self.altitude)])
        )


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
