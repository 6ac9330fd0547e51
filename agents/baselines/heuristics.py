"""Agents that do not search."""

from typing import Any

import numpy as np

from dronecell_env import Snapshot, discrete_moves

from ..agent import Agent
from .common import in_turn, squared_distances, weight_under


class Random(Agent):
    def act(self, state: Snapshot) -> np.ndarray:
        if self.scenario.action == "discrete":
            return self.rng.integers(len(discrete_moves()), size=len(state.drones))
        return self.rng.uniform(-1, 1, state.drones.shape).astype(np.float32)


class Hover(Agent):
    """Stays where it starts."""

    def target(self, state: Snapshot) -> np.ndarray:
        return state.drones


class Centroid(Agent):
    """Flies to the users' weighted mean; in a fleet, to that of the users nearest to it."""

    replans = True

    def target(self, state: Snapshot) -> np.ndarray:
        return _lloyd_step(state.drones[:, :2], state)


class KMeans(Agent):
    """Clusters the users, and flies to the centres that cover most. The tightest of `restarts` tries counts."""

    def __init__(self, env: Any, clusters: int = 3, restarts: int = 5) -> None:
        super().__init__(env)
        self.clusters = max(clusters, self.scenario.n_drones)
        self.restarts = restarts

    def begin(self, state: Snapshot) -> None:
        self.centres: np.ndarray | None = None

    def target(self, state: Snapshot) -> np.ndarray:
        if not state.weights.any():
            return state.drones
        starts = (
            [self._spread(state) for _ in range(self.restarts)] if self.centres is None else [self.centres]
        )
        centres = self.centres = min(
            (_settle(start, state) for start in starts),
            key=lambda centres: squared_distances(centres, state.users).min(axis=0) @ state.weights,
        )

        def find(weights: np.ndarray) -> np.ndarray:
            return centres[weight_under(centres, state.users, weights, self.radius).argmax()]

        return in_turn(state, self.scenario, self.radius, find)

    def _spread(self, state: Snapshot) -> np.ndarray:
        """The k-means++ start."""
        centres, odds = np.empty((0, 2)), state.weights
        while len(centres) < self.clusters and odds.any():
            centres = np.vstack([centres, self.rng.choice(state.users, p=odds / odds.sum())])
            odds = state.weights * squared_distances(centres, state.users).min(axis=0)
        return centres


def _settle(centres: np.ndarray, state: Snapshot) -> np.ndarray:
    for _ in range(50):
        previous, centres = centres, _lloyd_step(centres, state)
        if np.array_equal(previous, centres):
            break
    return centres


def _lloyd_step(centres: np.ndarray, state: Snapshot) -> np.ndarray:
    """Each centre moves to the weighted mean of the users nearest to it, if it has any."""
    nearest = squared_distances(centres, state.users).argmin(axis=0)
    held = (nearest == np.arange(len(centres))[:, None]) * state.weights
    total = held.sum(axis=1, keepdims=True)
    return np.divide(held @ state.users, total, out=centres.copy(), where=total > 0)
