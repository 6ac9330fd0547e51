"""Agents that search the plane for the best place for the widest footprint."""

import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot

from ..agent import Agent
from .common import in_turn, left_over, squared_distances, weight_under


class Greedy(Agent):
    """Hill climbing: moves to the best of 49 places within one step's flight.

    Users count for less the farther they are outside the footprint, over `softness` radii. That gives
    flat ground a slope. The softness fades to nothing by the end of the episode.
    """

    replans = True

    def __init__(self, env: Any, softness: float = 1.0) -> None:
        super().__init__(env)
        angles = np.arange(16) * math.pi / 8
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * self.scenario.speed * self.scenario.dt
        self.moves = np.vstack([(0, 0), *(ring * share for share in (0.15, 0.5, 1.0))])
        self.softness = softness

    def target(self, state: Snapshot) -> np.ndarray:
        places, (low, high) = state.drones[:, :2].copy(), np.array(self.scenario.area).T
        width = max(self.softness * self.radius * (1 - state.step / self.scenario.steps), 1e-6)
        for k in range(len(places)):
            trials = np.clip(places[k] + self.moves, low, high)
            outside = np.maximum(np.sqrt(squared_distances(trials, state.users)) - self.radius, 0)
            scores = 1 / (1 + outside / width) @ left_over(state, np.delete(places, k, axis=0), self.radius)
            places[k] = trials[scores.argmax()]
        return places


class Grid(Agent):
    """Tries about `points` evenly spaced places. Of equals, it takes the nearest."""

    def __init__(self, env: Any, points: int = 1000) -> None:
        super().__init__(env)
        sides = np.ptp(self.scenario.area, axis=1)
        spacing = max(math.sqrt(sides.prod() / points), sides.max() / points, 1e-9)
        counts = np.maximum(np.round(sides / spacing), 1)
        x, y = (
            low + (np.arange(n) + 0.5) * (high - low) / n
            for (low, high), n in zip(self.scenario.area, counts, strict=True)
        )
        self.places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)

    def target(self, state: Snapshot) -> np.ndarray:
        places = self.places[squared_distances(self.places, state.drones).min(axis=1).argsort(kind="stable")]

        def find(weights: np.ndarray) -> np.ndarray:
            return places[weight_under(places, state.users, weights, self.radius).argmax()]

        return in_turn(state, self.scenario, self.radius, find)


class Swarm(Agent):
    """Particle swarm optimisation, with as many `evaluations` as the grid has points."""

    def __init__(
        self, env: Any, evaluations: int = 1000, particles: int = 50, inertia: float = 0.7, pull: float = 1.0
    ) -> None:
        super().__init__(env)
        self.rounds, self.particles, self.inertia, self.pull = (
            evaluations // particles,
            particles,
            inertia,
            pull,
        )

    def target(self, state: Snapshot) -> np.ndarray:
        return in_turn(state, self.scenario, self.radius, lambda weights: self._search(state, weights))

    def _search(self, state: Snapshot, weights: np.ndarray) -> np.ndarray:
        low, high = np.array(self.scenario.area).T
        places = self.rng.uniform(low, high, (self.particles, 2))
        # Particles start at the drones too, and win ties: among moving users, staying saves a flight.
        places[: len(state.drones)] = state.drones[: self.particles, :2]
        velocity, best = np.zeros_like(places), places.copy()
        scores = weight_under(places, state.users, weights, self.radius)
        for _ in range(self.rounds - 1):
            own, swarm = self.pull * self.rng.random((2, *places.shape))
            velocity = (
                self.inertia * velocity + own * (best - places) + swarm * (best[scores.argmax()] - places)
            )
            places = np.clip(places + velocity, low, high)
            new = weight_under(places, state.users, weights, self.radius)
            best[new > scores], scores = places[new > scores], np.maximum(scores, new)
        return best[scores.argmax()]
