"""Agents that search for the best place: on the plane, and in altitude too where that matters."""

import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot

from .planner import Planner, Turn, at_altitude, cell_middles, squared_distances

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
        places = state.drones[:, :2].copy()
        low, high = np.array(self.scenario.area).T
        fading = 1 - state.step / self.scenario.steps
        width = max(self.softness * self.radius * fading, 1e-6)
        for k in range(len(places)):
            trials = np.clip(places[k] + self.moves, low, high)
            outside = np.maximum(np.sqrt(squared_distances(trials, state.users)) - self.radius, 0)
            others = np.delete(places, k, axis=0)[np.delete(state.active, k)]
            turn = self.turn_of(state, k, others)
            scores = (1 / (1 + outside / width)) @ self.marginal_utility(turn.state)
            if not self.counts_disks or self.scenario.has_zones:
                in_space = at_altitude(trials, state.drones[k, 2]) if self.chooses_altitude else trials
                earned = self.values_at(in_space, turn)
                total = state.weights.sum()  # puts the reward into the unit of the scores
                in_weight = self.scenario.problem.objective.reward(earned, total) * total
                scores = np.where(np.isinf(earned), -np.inf, in_weight + fading * scores)
            places[k] = trials[scores.argmax()]
        return self.each_with_altitude(places, state)


class Grid(Planner):
    """Tries about `points` evenly spaced places. Of equals, the nearest wins. The best few try altitudes too."""

    def __init__(self, env: Any, points: int = 1000) -> None:
        super().__init__(env)
        sides = np.ptp(self.scenario.area, axis=1)
        spacing = max(math.sqrt(sides.prod() / points), sides.max() / points, 1e-9)
        counts = np.maximum(np.round(sides / spacing), 1)
        self.places = cell_middles(self.scenario.area, counts)

    def target(self, state: Snapshot) -> np.ndarray:
        places = self.places[squared_distances(self.places, state.drones).min(axis=1).argsort(kind="stable")]

        def find(turn: Turn) -> np.ndarray:
            ranks = np.argsort(-self.values_at(places, turn), kind="stable")
            best = self.with_altitudes(places[ranks[:_FINALISTS]], turn)
            return best[self.values_at(best, turn).argmax()]

        return self.in_turn(state, find)


class ParticleSwarm(Planner):
    """Particle swarm optimisation, with as many `evaluations` as the grid has points."""

    def __init__(
        self, env: Any, evaluations: int = 1000, particles: int = 50, inertia: float = 0.7, pull: float = 1.0
    ) -> None:
        super().__init__(env)
        self.particles, self.rounds = particles, evaluations // particles
        self.inertia, self.pull = inertia, pull

    def target(self, state: Snapshot) -> np.ndarray:
        return self.in_turn(state, lambda turn: self._search(state, turn))

    def _search(self, state: Snapshot, turn: Turn) -> np.ndarray:
        limits = [*self.scenario.area, self.altitudes] if self.chooses_altitude else self.scenario.area
        low, high = np.array(limits).T
        places = self.rng.uniform(low, high, (self.particles, len(low)))
        # Particles start at the drones too, and win ties: among moving users, staying saves a flight.
        places[: len(state.drones)] = state.drones[: self.particles, : len(low)]
        velocity, best = np.zeros_like(places), places.copy()
        scores = self.values_at(places, turn)
        for _ in range(self.rounds - 1):
            own, swarm = self.pull * self.rng.random((2, *places.shape))
            leader = best[scores.argmax()]
            velocity = self.inertia * velocity + own * (best - places) + swarm * (leader - places)
            places = np.clip(places + velocity, low, high)
            earned = self.values_at(places, turn)
            is_better = earned > scores
            best[is_better] = places[is_better]
            scores = np.maximum(scores, earned)
        return best[scores.argmax()]
