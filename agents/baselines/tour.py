"""Planning a fair flight: one that passes by everybody, and lingers where that pays."""

from typing import Any

import numpy as np

from dronecell_env import Scenario, Snapshot

from .optimal import Optimal

_HARDEST, _SOFTEST = 0.004, 0.25  # how wide the edge of a footprint is taken to be, in radii
_MOST_LINKS = 400_000  # in all flights that are improved side by side
_STEPS_PER_PLAN = 8  # among moving or hidden users


class Tour(Optimal):
    """Improves `flights` random tours side by side, in `rounds` rounds, and flies the best.

    Among moving or hidden users it plans again every few steps. For another objective it is `optimal`.
    """

    sees = "the state"

    def __init__(self, env: Any, flights: int = 48, rounds: int = 300) -> None:
        super().__init__(env)
        self.flights, self.rounds = flights, rounds

    def begin(self, state: Snapshot) -> None:
        self.plan = np.empty((0, *state.drones.shape))
        self.first_step = state.step

    def target(self, state: Snapshot) -> np.ndarray:
        scenario, flown = self.scenario, state.step - self.first_step
        if scenario.objective != "fair" or not state.weights.any():
            return super().target(state)
        is_stale = flown >= _STEPS_PER_PLAN and (scenario.moving or scenario.sensing is not None)
        if flown >= len(self.plan) or is_stale:
            users = np.repeat(state.users[None], max(scenario.steps - state.step, 1), axis=0)
            self.plan = plan_tour(scenario, state, users, self.rng, self.flights, self.rounds)
            self.first_step, flown = state.step, 0
        return self.plan[flown]


def plan_tour(
    scenario: Scenario,
    state: Snapshot,
    users: np.ndarray,
    rng: np.random.Generator,
    flights: int = 48,
    rounds: int = 300,
) -> np.ndarray:
    """Plan a flight (steps, drones, 3) for fair service to `users` (steps, n, 2), by gradient ascent.

    The edge of the footprint is made soft, so that the utility has a slope, and the velocities climb that slope
    (by Adam) while the edge hardens. The worse half of the flights is dropped three times on the way.
    """
    tours = _Tours(scenario, state, users)
    flights = max(min(flights, _MOST_LINKS // users[..., 0].size // len(state.drones)), 1)
    velocities = tours.random(flights, rng)
    mean, square = np.zeros_like(velocities), np.zeros_like(velocities)
    best, most = velocities[0], -np.inf
    for turn, softness in enumerate(np.geomspace(_SOFTEST, _HARDEST, rounds)):
        slope, soft, true = tours.evaluate(velocities, softness)
        if true.max() > most:
            best, most = velocities[true.argmax()].copy(), true.max()
        mean = 0.8 * mean + 0.2 * slope
        square = 0.95 * square + 0.05 * (slope**2).mean(axis=3, keepdims=True)
        typical_slope = np.sqrt(square / (1 - 0.95 ** (turn + 1))) + 1e-12
        velocities = velocities + 0.8 * softness**0.75 * mean / typical_slope
        velocities /= np.maximum(np.linalg.norm(velocities, axis=3, keepdims=True), 1)
        if turn in (rounds // 5, rounds // 3, rounds // 2):
            kept = np.argsort(-soft)[: max(len(soft) // 2, 1)]
            velocities, mean, square = velocities[kept], mean[kept], square[kept]
    return np.dstack([tours.places(best[None])[0], tours.altitudes])


class _Tours:
    """Flights are velocities (flights, steps, drones, 2), in shares of the speed limit."""

    def __init__(self, scenario: Scenario, state: Snapshot, users: np.ndarray) -> None:
        self.start = state.drones[:, :2]
        self.stride = scenario.speed * scenario.dt
        self.area = np.transpose(scenario.area)
        self.users, self.weights = users, state.weights.astype(np.float32)
        self.objective: Any = scenario.problem.objective  # that of fair service
        self.service = 0 if state.service is None else state.service.astype(np.float32)
        radius, altitude = scenario.widest or (0.0, scenario.altitude[0])
        climb = scenario.climb_rate * scenario.dt * np.arange(1, len(users) + 1)[:, None]
        self.altitudes = state.drones[:, 2] + np.clip(altitude - state.drones[:, 2], -climb, climb)
        self.radius = max(radius, 1e-3)
        self.reach = (scenario.radio.footprint(self.altitudes) / self.radius).astype(np.float32)[..., None]

    def places(self, velocities: np.ndarray) -> np.ndarray:
        return (self.start + self.stride * velocities.cumsum(axis=1, dtype=float)).clip(*self.area)

    def random(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Draw laps around the users' centroid, of random widths and in either direction."""
        present = self.users[0, self.weights > 0] if self.weights.any() else self.start
        middle, spread = present.mean(axis=0), present.std(axis=0)
        steps, shape = len(self.users), (count, 1, len(self.start))
        east, north = (self.start - middle).T
        first = np.arctan2(north, east) + rng.normal(0, 0.8, shape)
        laps = rng.choice([-1, 1], shape) * rng.uniform(0.6, 2.2, shape)
        angles = first + 2 * np.pi * laps * np.arange(steps)[:, None] / steps
        circle = np.stack([np.cos(angles), np.sin(angles)], 3)
        goals = middle + spread * rng.uniform(0.6, 1.4, (*shape, 2)) * circle
        at = np.tile(self.start, (count, 1, 1))
        velocities = np.empty(goals.shape, np.float32)
        for step in range(steps):
            way = (goals[:, step] - at) / self.stride
            velocities[:, step] = way / np.maximum(np.linalg.norm(way, axis=2, keepdims=True), 1)
            at = at + self.stride * velocities[:, step]
        return velocities

    def evaluate(self, velocities: np.ndarray, softness: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the gradient of the smoothed utility, that utility, and the true one."""
        places = ((self.places(velocities) - self.start[0]) / self.radius).astype(np.float32)
        users = ((self.users - self.start[0]) / self.radius).astype(np.float32)
        dx = users[:, None, :, 0].copy() - places[..., 0, None]  # the copies make the rows contiguous
        dy = users[:, None, :, 1].copy() - places[..., 1, None]
        distances = np.sqrt(dx * dx + dy * dy) + np.float32(1e-6)
        depth = self.reach - distances
        outside = 0.5 - 0.5 * np.tanh(depth * np.float32(1 / softness))
        missed = outside.prod(axis=2)
        soft_service = self.service + (1 - missed).sum(axis=1)
        service = self.service + (depth > 1e-5).any(axis=2).sum(axis=1)
        to_gain = missed * self.objective.slope(self.weights, soft_service)[:, None]
        pull = (1 - outside) * to_gain[:, :, None] / distances
        slope = np.stack([np.einsum("ftkn,ftkn->ftk", pull, offsets) for offsets in (dx, dy)], axis=3)
        onward = slope[:, ::-1].cumsum(axis=1)[:, ::-1]  # a velocity moves every later place
        soft, true = (self.objective.utility(steps) @ self.weights for steps in (soft_service, service))
        return onward, soft, true
