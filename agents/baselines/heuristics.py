"""Agents that do not search."""

from typing import Any

import numpy as np

from dronecell_env import Snapshot, discrete_moves, with_controls

from ..agent import Agent
from .planner import Planner, Turn, share_out, squared_distances


class Random(Agent):
    sees = "the observation"

    def act(self, state: Snapshot) -> np.ndarray:
        if self.scenario.action == "discrete":
            moves = self.rng.integers(len(discrete_moves()), size=len(state.drones))
            return with_controls(self.scenario, moves)
        return with_controls(self.scenario, self.rng.uniform(-1, 1, state.drones.shape).astype(np.float32))


class Hover(Agent):
    """Stays where it starts."""

    sees = "the observation"

    def target(self, state: Snapshot) -> np.ndarray:
        return state.drones


class Centroid(Planner):
    """Flies to the users' weighted mean; in a fleet, to that of the users nearest to it."""

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        # A lone drone's target does not depend on where it is. Discrete moves are chosen one at a time.
        self.replans = self.scenario.n_drones > 1 or self.scenario.action == "discrete"

    def target(self, state: Snapshot) -> np.ndarray:
        places, active = state.drones[:, :2], state.active
        if active.all():
            places = _lloyd_step(places, state.users, self.marginal_utility(state))
        elif active.any():
            centres = _lloyd_step(places[active], state.users, self.marginal_utility(state))
            places = share_out(state, centres, self.scenario)
        return self.each_with_altitude(places, state)


class KMeans(Planner):
    """Clusters the users, and flies to the centres that cover most. The tightest of `restarts` tries counts."""

    def __init__(self, env: Any, clusters: int = 3, restarts: int = 5) -> None:
        super().__init__(env)
        self.clusters = max(clusters, self.scenario.n_drones)
        self.restarts = restarts

    def begin(self, state: Snapshot) -> None:
        self.centres: np.ndarray | None = None

    def target(self, state: Snapshot) -> np.ndarray:
        users, utilities = state.users, self.marginal_utility(state)
        if not utilities.any():
            return state.drones
        # Users who are found later may need centres of their own.
        if self.centres is None or self.scenario.sensing is not None:
            starts = [self._random_start(users, utilities) for _ in range(self.restarts)]
        else:
            starts = [self.centres]
        tries = [_converged(start, users, utilities) for start in starts]
        centres = min(tries, key=lambda centres: squared_distances(centres, users).min(axis=0) @ utilities)
        self.centres = centres

        def find(turn: Turn) -> np.ndarray:
            places = self.with_altitudes(centres, turn)
            return places[self.values_at(places, turn).argmax()]

        return self.in_turn(state, find)

    def _random_start(self, users: np.ndarray, utilities: np.ndarray) -> np.ndarray:
        """Draw the first centres by k-means++."""
        centres, odds = np.empty((0, 2)), utilities
        while len(centres) < self.clusters and odds.any():
            centres = np.vstack([centres, self.rng.choice(users, p=odds / odds.sum())])
            odds = utilities * squared_distances(centres, users).min(axis=0)
        return centres


def _converged(centres: np.ndarray, users: np.ndarray, utilities: np.ndarray) -> np.ndarray:
    for _ in range(50):
        previous, centres = centres, _lloyd_step(centres, users, utilities)
        if previous.tobytes() == centres.tobytes():
            break
    return centres


def _lloyd_step(centres: np.ndarray, users: np.ndarray, utilities: np.ndarray) -> np.ndarray:
    """Move each centre to the weighted mean of the users nearest to it, if it has any."""
    if len(centres) == 1:
        held = utilities[None]
    else:
        nearest = squared_distances(centres, users).argmin(axis=0)
        held = (nearest == np.arange(len(centres))[:, None]) * utilities
    total = held.sum(axis=1, keepdims=True)
    return np.divide(held @ users, total, out=centres.copy(), where=total > 0)
