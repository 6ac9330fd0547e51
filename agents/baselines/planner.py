"""What the planners share: scoring places, and sharing them out among a fleet."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import Scenario, Snapshot

from ..agent import Agent

_BLOCK = 1 << 20  # distances that are held at once
_ALTITUDES = 24  # that are tried for a place


def cell_middles(area: Any, counts: Any) -> np.ndarray:
    """Return the centres (x, y) of an area cut into `counts` = (columns, rows) equal cells, row by row."""
    x, y = (
        low + (np.arange(n) + 0.5) * (high - low) / n for (low, high), n in zip(area, counts, strict=True)
    )
    return np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)


def at_altitude(places: np.ndarray, altitude: float) -> np.ndarray:
    return np.column_stack([places[:, :2], np.full(len(places), altitude)])


def squared_distances(places: np.ndarray, users: np.ndarray) -> np.ndarray:
    return (places[:, 0, None] - users[:, 0]) ** 2 + (places[:, 1, None] - users[:, 1]) ** 2


def weight_under(places: np.ndarray, users: np.ndarray, weights: np.ndarray, radius: float) -> np.ndarray:
    """Return the weight within `radius` of each place."""
    rows = max(_BLOCK // max(len(users), 1), 1)
    blocks = (places[first : first + rows] for first in range(0, len(places), rows))
    return np.concatenate([(squared_distances(block, users) <= radius**2) @ weights for block in blocks])


def under_any(places: np.ndarray, users: np.ndarray, radius: float) -> np.ndarray:
    """Return the mask of the users within `radius` of any of the places."""
    return np.asarray((squared_distances(places, users) <= radius**2).any(axis=0))


class Turn(NamedTuple):
    """One drone that is to be placed. In a sum over users it is alone, and those whom others serve weigh 0."""

    state: Snapshot
    drone: int


class Planner(Agent):
    """Evaluates places by the objective. They are (x, y) in the paper's problem, and else (x, y, altitude)."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        problem = self.scenario.problem.relaxed
        low, high = self.scenario.altitude
        self.chooses_altitude = not problem.allows("widest")
        self.counts_disks = problem.allows("disks")
        ceiling = high if problem.changes_columns or not problem.allows("sums") else problem.radio.ceiling
        self.altitudes = low, max(min(high, ceiling), low)

    def marginal_utility(self, state: Snapshot) -> np.ndarray:
        return self.scenario.problem.objective.marginal_utility(state)

    def turn_of(self, state: Snapshot, drone: int, places: np.ndarray) -> Turn:
        """Return the state in which to place one more drone, given that others will go to `places`."""
        if len(state.drones) == 1:
            return Turn(state, 0)
        problem = self.scenario.problem
        others = np.flatnonzero(state.active & (np.arange(len(state.drones)) != drone))
        fleet = state.drones.copy()
        fleet[others[: len(places)]] = self._in_space(places)[: len(others)]
        state = state.replace(drones=fleet)
        if not problem.objective.is_sum:
            return Turn(state, drone)
        if self.counts_disks or not len(places):
            served = under_any(places, state.users, self.radius)
        else:
            served = problem.associate(state.take_drones(others[: len(places)])).serving >= 0
        return Turn(state.take_drones(slice(drone, drone + 1)).replace(weights=state.weights * ~served), 0)

    def values_at(self, places: np.ndarray, turn: Turn) -> np.ndarray:
        """Return what a step would earn with the drone at each place; -inf where it may not be."""
        scenario, state = self.scenario, turn.state
        if self.counts_disks and not scenario.has_zones:
            return weight_under(places, state.users, self.marginal_utility(state), self.radius)
        places = self._in_space(places)
        earned = scenario.problem.values_if_moved(state, turn.drone, places)
        return np.where(scenario.airspace.allows(scenario.airspace.clip(places)), earned, -np.inf)

    def with_altitudes(self, places: np.ndarray, turn: Turn) -> np.ndarray:
        """Return each place (x, y) at the best of some altitudes, where that matters."""
        if not self.chooses_altitude:
            return places
        heights = np.linspace(*self.altitudes, _ALTITUDES)
        trials = np.column_stack([places.repeat(_ALTITUDES, axis=0), np.tile(heights, len(places))])
        earned = self.values_at(trials, turn).reshape(len(places), -1)
        most = earned.max(axis=1)
        earns_nothing = np.isin(most, (0, -np.inf)) & (earned.min(axis=1) == most)
        altitudes = np.where(earns_nothing, self.altitude, heights[earned.argmax(axis=1)])
        return np.column_stack([places, altitudes])

    def each_with_altitude(self, places: np.ndarray, state: Snapshot) -> np.ndarray:
        """Add the best altitude to each drone's place (x, y), if the altitude matters."""
        if not self.chooses_altitude:
            return places
        turns = [self.turn_of(state, drone, np.empty((0, 2))) for drone in range(len(places))]
        return np.vstack([self.with_altitudes(places[[k]], turn) for k, turn in enumerate(turns)])

    def in_turn(self, state: Snapshot, find: Callable[[Turn], np.ndarray]) -> np.ndarray:
        """Place the drones greedily, one after another.

        `find` picks each place, given those of the earlier drones.
        """
        places = np.empty((0, 2))
        for drone in np.flatnonzero(state.active).tolist():
            places = np.array([*places, find(self.turn_of(state, drone, places))])
        return share_out(state, places, self.scenario)

    def _in_space(self, places: np.ndarray) -> np.ndarray:
        return places if places.shape[1] == 3 else at_altitude(places, self.altitude)


def share_out(state: Snapshot, places: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Assign the first of the places to the active drones. The others stay where they are."""
    if state.extra_drone_columns is None:
        return match_to_drones(state.drones, places, scenario)
    active, targets = state.active, state.drones[:, : places.shape[1]].copy()
    if active.any():
        targets[active] = match_to_drones(state.drones[active], places[: active.sum()], scenario)
    return targets


def match_to_drones(drones: np.ndarray, places: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Assign the places to the drones, so that the last arrives soonest and then the total time is least."""
    if len(drones) == 1:
        return places
    from scipy.optimize import linear_sum_assignment

    seconds = np.sqrt(squared_distances(drones, places)) / scenario.speed
    if places.shape[1] == 3:
        seconds = np.maximum(seconds, np.abs(drones[:, 2, None] - places[:, 2]) / scenario.climb_rate)
    # Bisect for the least time within which every drone can have a place.
    limits = np.unique(seconds)
    low, high = 0, len(limits) - 1
    while low < high:
        middle = (low + high) // 2
        late = seconds > limits[middle]
        if late[linear_sum_assignment(late)].any():
            low = middle + 1
        else:
            high = middle
    _, order = linear_sum_assignment(np.where(seconds > limits[low], np.inf, seconds))
    return places[order]
