"""Agents that search for the best place: on the plane, and in altitude too where that matters."""

import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot

from .common import Planner, Turn, squared_distances

_FINALISTS = 40


class Greedy(Planner):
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
        fading = 1 - state.step / self.scenario.steps
        width = max(self.softness * self.radius * fading, 1e-6)
        for k in range(len(places)):
            trials = np.clip(places[k] + self.moves, low, high)
            outside = np.maximum(np.sqrt(squared_distances(trials, state.users)) - self.radius, 0)
            turn = self.turn_of(state, k, np.delete(places, k, axis=0)[np.delete(state.active, k)])
            scores = (1 / (1 + outside / width)) @ self.worth(turn.state)
            if not self.counts_disks or self.scenario.has_zones:
                earned = self.earnings(self._at_drones_altitude(trials, state, k), turn)
                total = state.weights.sum()  # puts the reward into the unit of the scores
                in_weight = self.scenario.problem.objective.reward(earned, total) * total
                scores = np.where(np.isinf(earned), -np.inf, in_weight + fading * scores)
            places[k] = trials[scores.argmax()]
        return self.each_with_altitude(places, state)

    def _at_drones_altitude(self, trials: np.ndarray, state: Snapshot, k: int) -> np.ndarray:
        return (
            np.column_stack([trials, np.full(len(trials), state.drones[k, 2])])
            if self.chooses_altitude
            else trials
        )


class Grid(Planner):
    """Tries about `points` evenly spaced places. Of equals, the nearest wins. The best few try altitudes too."""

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

        def find(turn: Turn) -> np.ndarray:
            ranks = np.argsort(-self.earnings(places, turn), kind="stable")
            best = self.with_altitudes(places[ranks[:_FINALISTS]], turn)
            return best[self.earnings(best, turn).argmax()]

        return self.in_turn(state, find)


class Swarm(Planner):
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
        return self.in_turn(state, lambda turn: self._search(state, turn))

    def _search(self, state: Snapshot, turn: Turn) -> np.ndarray:
        low, high = np.array([*self.scenario.area, *[self.altitudes] * self.chooses_altitude]).T
        places = self.rng.uniform(low, high, (self.particles, len(low)))
        # Particles start at the drones too, and win ties: among moving users, staying saves a flight.
        places[: len(state.drones)] = state.drones[: self.particles, : len(low)]
        velocity, best = np.zeros_like(places), places.copy()
        scores = self.earnings(places, turn)
        for _ in range(self.rounds - 1):
            own, swarm = self.pull * self.rng.random((2, *places.shape))
            velocity = (
                self.inertia * velocity + own * (best - places) + swarm * (best[scores.argmax()] - places)
            )
            places = np.clip(places + velocity, low, high)
            new = self.earnings(places, turn)
            best[new > scores], scores = places[new > scores], np.maximum(scores, new)
        return best[scores.argmax()]
