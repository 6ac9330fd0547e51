"""A clairvoyant flight: it knows where the users will be. It is feasible, not a proved optimum."""

import math
from typing import Any

import numpy as np

from dronecell_env import Snapshot, place_fleet

from ..agent import Agent
from .common import assign, left_over

_CELLS_PER_STRIDE = 12
_MAX_CELLS = 50_000
_MAX_VALUES = 50_000_000  # cells × steps


class Hindsight(Agent):
    """Dynamic programming over a lattice, for the weight covered in all steps together.

    It climbs straight to the widest footprint. A fleet is planned one drone at a time, each given the
    others' flights, starting from straight flights to the best places for the last step.
    """

    replans = True

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        scenario = self.scenario
        self.stride = scenario.speed * scenario.dt
        self.range = self.stride * scenario.steps
        sides = np.minimum(np.ptp(scenario.area, axis=1), 2 * self.range)
        cells = min(_MAX_CELLS, _MAX_VALUES / scenario.steps)
        finest = min(self.stride, self.radius or math.inf) / _CELLS_PER_STRIDE
        spacing = max(finest, math.sqrt(sides.prod() / cells), sides.max() / cells)
        if spacing > self.stride:
            raise ValueError(
                f"hindsight's lattice would be {spacing:.3g} m wide, more than one step's flight; "
                "take fewer steps, a longer dt or a smaller area"
            )
        self.reach = int(self.stride / spacing + 1e-9)
        self.spacing = self.stride / self.reach

    def begin(self, state: Snapshot) -> None:
        scenario, future, self.first_step = self.scenario, list(self.future()), state.step
        self.flights = np.repeat(state.drones[None, :, :2], max(len(future), 1), axis=0)
        if not future:
            return
        elapsed = scenario.dt * np.arange(1, len(future) + 1)[:, None]
        climbed = np.clip(
            self.altitude - state.drones[:, 2], -scenario.climb_rate * elapsed, scenario.climb_rate * elapsed
        )
        radii = scenario.radio.footprint(state.drones[:, 2] + climbed)
        fleet = len(state.drones)
        if fleet > 1:
            places = assign(
                state.drones, place_fleet(future[-1].users, scenario, future[-1].weights).positions, scenario
            )
            way = (places - state.drones)[:, :2]
            self.flights += (
                np.minimum(scenario.speed * elapsed / (np.hypot(*way.T) + 1e-9), 1)[:, :, None] * way
            )
        for k in range(fleet):
            others = np.delete(self.flights, k, axis=1)
            weights = [left_over(then, others[t], radii[t, k]) for t, then in enumerate(future)]
            self.flights[:, k] = self._plan(state.drones[k], future, weights, radii[:, k])

    def target(self, state: Snapshot) -> np.ndarray:
        return self.flights[min(state.step - self.first_step, len(self.flights) - 1)]

    def _plan(
        self, drone: np.ndarray, future: list[Snapshot], weights: list[np.ndarray], radii: np.ndarray
    ) -> np.ndarray:
        x, y = (self._axis(drone[axis], *self.scenario.area[axis]) for axis in range(2))
        values = np.empty((len(future), len(y), len(x)), np.float32)
        onward = np.zeros(values.shape[1:], np.float32)
        for t in reversed(range(len(future))):
            values[t] = onward + self._coverage(x, y, future[t].users, weights[t], radii[t])
            onward = self._best_within_reach(values[t])
        row, column, flight = int(np.abs(y - drone[1]).argmin()), int(np.abs(x - drone[0]).argmin()), []
        for value in values:
            rows = np.arange(max(row - self.reach, 0), min(row + self.reach + 1, len(y)))[:, None]
            columns = np.arange(max(column - self.reach, 0), min(column + self.reach + 1, len(x)))
            moved = (rows - row) ** 2 + (columns - column) ** 2
            reachable = np.where(moved <= self.reach**2, value[rows, columns], -np.inf)
            shortest = np.where(reachable >= reachable.max() * (1 - 1e-6), moved, np.inf).argmin()
            row, column = int(rows[shortest // len(columns), 0]), int(columns[shortest % len(columns)])
            flight.append((x[column], y[row]))
        return np.array(flight)

    def _axis(self, start: float, low: float, high: float) -> np.ndarray:
        """The lattice passes through the drone."""
        before, after = (int(min(room, self.range) / self.spacing) for room in (start - low, high - start))
        return start + self.spacing * np.arange(-before, after + 1)

    def _coverage(
        self, x: np.ndarray, y: np.ndarray, users: np.ndarray, weights: np.ndarray, radius: float
    ) -> np.ndarray:
        """The weight covered from each cell. In each row, a user adds to one run of cells."""
        room = radius**2 - (y[:, None] - users[:, 1]) ** 2
        rows, reached = np.nonzero((room >= 0) & (weights > 0))
        half, middle = np.sqrt(room[rows, reached]) / self.spacing, (users[reached, 0] - x[0]) / self.spacing
        ends = (
            np.clip(end, 0, len(x)).astype(int)
            for end in (np.ceil(middle - half), np.floor(middle + half) + 1)
        )
        width = len(x) + 1
        starts, stops = (np.bincount(rows * width + end, weights[reached], len(y) * width) for end in ends)
        return np.maximum((starts - stops).reshape(len(y), width).cumsum(axis=1)[:, :-1], 0)

    def _best_within_reach(self, value: np.ndarray) -> np.ndarray:
        """The maximum over a disk around each cell, from maxima over ever wider runs of each row."""
        best, runs, width = value.copy(), value.copy(), 0
        for dy in range(min(self.reach, len(value) - 1), -1, -1):
            while width < min(math.isqrt(self.reach**2 - dy**2), value.shape[1] - 1):
                width += 1
                np.maximum(runs[:, width:], value[:, :-width], out=runs[:, width:])
                np.maximum(runs[:, :-width], value[:, width:], out=runs[:, :-width])
            kept = len(value) - dy
            np.maximum(best[dy:], runs[:kept], out=best[dy:])
            np.maximum(best[:kept], runs[dy:], out=best[:kept])
        return best
