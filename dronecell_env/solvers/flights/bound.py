"""flight_bound(): a proof of how much any flight from one start can cover.

It is dynamic programming, made optimistic: a cell covers whoever any of its points covers, from the best
altitude that can be reached by then, and two cells connect if any two of their points do. Cells through which no
flight beats one that is already found are dropped, and the rest are halved, for as long as that is cheap.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...problem.state import Snapshot
from ...scenario import Scenario
from ..yardstick import Yardstick
from .lattice import best_within_reach, weight_within

_FIRST_CELLS = 3e6  # cells × steps of the first lattice, at most
_LATER_WORK = 4e8  # cells × steps × reach of any later one
_LEVELS = 6


class _Window(NamedTuple):
    """A rectangle of a lattice. Cells with a negative value are dropped."""

    row: int
    column: int
    values: np.ndarray

    def within(self, row: int, column: int, shape: tuple[int, ...], empty: int) -> np.ndarray:
        """Its values in another rectangle."""
        out = np.full(shape, empty, self.values.dtype)
        top, bottom = _overlap(self.row, self.values.shape[0], row, shape[0])
        left, right = _overlap(self.column, self.values.shape[1], column, shape[1])
        own = self.values[top - self.row : bottom - self.row, left - self.column : right - self.column]
        out[top - row : bottom - row, left - column : right - column] = own
        return out


def _overlap(first: int, length: int, other_first: int, other_length: int) -> tuple[int, int]:
    """The start and the end of what two runs of cells share. They are equal if that is nothing."""
    start = max(first, other_first)
    return start, max(min(first + length, other_first + other_length), start)


def flight_bound(scenario: Scenario, start: Snapshot, future: Iterable[Snapshot]) -> float:
    """No flight of one drone covers more weight than this, summed over the steps that are still to come.

    Args:
        scenario: the settings, with one drone and the objective "coverage".
        start: the state to begin from, `env.unwrapped.state`.
        future: the users at each later step, `env.unwrapped.future()`.

    Returns:
        The bound, as a weight.
    """
    if scenario.n_drones > 1 or scenario.objective != "coverage":
        raise ValueError("the bound on a flight is for one drone and the objective 'coverage'")
    if not scenario.problem.has_yardstick:
        raise ValueError("there is no bound on a flight where the agent can change what a step may earn")
    states = [state.as_served() for state in future]
    yardstick = Yardstick(scenario)
    optima = np.array([yardstick(state).bound for state in states])
    if np.isinf(optima).any():
        raise ValueError(
            "the bound on a flight needs a channel with a least loss, and controls with a most_gain"
        )
    if not optima.any():
        return 0.0
    return min(_Lattices(scenario.at(start), start, states, optima).bound(), optima.sum())


class _Lattices:
    """Weights are whole numbers of `unit`, rounded up, so that no sum loses anything to rounding."""

    def __init__(
        self, scenario: Scenario, start: Snapshot, states: list[Snapshot], optima: np.ndarray
    ) -> None:
        self.users = [state.users for state in states]
        weights = np.array([state.weights for state in states])
        self.start, self.stride = start.drones[0], scenario.speed * scenario.dt
        is_whole = (weights % 1 == 0).all() and weights.sum() < 2**14
        self.dtype: type[np.signedinteger] = np.int16 if is_whole else np.int32
        self.empty = np.iinfo(self.dtype).min // 2
        self.unit = 1.0 if is_whole else weights.sum() / (2**29 - weights.size)
        self.weights = np.ceil(weights / self.unit).astype(self.dtype)
        self.optima = np.ceil(optima / self.unit).astype(self.dtype)
        climbs = scenario.climb_rate * scenario.dt * np.arange(1, len(states) + 1)[:, None] * (-1, 1)
        altitudes = list(map(tuple, (self.start[2] + climbs).clip(*scenario.altitude).tolist()))
        best_case = scenario.problem.best_case
        assert best_case is not None  # or no step would have had a bound
        radio = max(map(best_case.farthest_radio, states), key=lambda radio: radio.max_path_loss)
        radii = {limits: radio.farthest(*limits) for limits in set(altitudes)}
        self.radii = np.array([radii[limits] for limits in altitudes]) * (1 + 1e-9) + 1e-6
        farthest = self.stride * len(states)
        area = np.transpose(scenario.area)
        self.low, self.high = area.clip(self.start[:2] - farthest, self.start[:2] + farthest)

    def bound(self) -> float:
        sides, steps = self.high - self.low, len(self.users)
        finest = min(self.stride, self.radii.max()) / 8
        side = max(finest, math.sqrt(sides.prod() * steps / _FIRST_CELLS), sides.max() * steps / _FIRST_CELLS)
        columns, rows = (sides // side).astype(int) + 1
        alive = [_Window(0, 0, np.zeros((rows, columns), self.dtype))] * steps
        found, lowest = 0, math.inf
        for _ in range(_LEVELS):
            # Any `found` leaves the bound true. The middles of the cells give one that is nearly reached.
            found = max(found, self._forward(alive, side, whole_cells=False)[0])
            best, earned, so_far = self._forward(alive, side, whole_cells=True)
            lowest = min(lowest, max(best, found))
            if best <= found:
                break
            alive = self._survivors(earned, so_far, side, found)
            side /= 2
            if sum(window.values.size for window in alive) * (self.stride / side + 20) > _LATER_WORK:
                break
        return lowest * self.unit

    def _forward(
        self, alive: list[_Window], side: float, whole_cells: bool
    ) -> tuple[int, list[_Window], list[_Window]]:
        """The best total; and for each step, what each cell earns, and the most that a flight has there."""
        column, row = ((self.start[:2] - self.low) // side).astype(int)
        last = _Window(row, column, np.zeros((1, 1), self.dtype))
        spread = side / 2 if whole_cells else 0.0
        earned, so_far = [], []
        for t, window in enumerate(alive):
            rows, columns = window.values.shape
            x = self.low[0] + (window.column + 0.5 + np.arange(columns)) * side
            y = self.low[1] + (window.row + 0.5 + np.arange(rows)) * side
            covered = weight_within(x, y, side, self.users[t], self.weights[t], self.radii[t], spread)
            values = np.where(window.values < 0, self.empty, np.minimum(covered, self.optima[t]))
            earned.append(window._replace(values=values))
            last = self._added(earned[-1], self._reached(last, window, side, whole_cells))
            so_far.append(last)
        return int(last.values.max()), earned, so_far

    def _survivors(
        self, earned: list[_Window], so_far: list[_Window], side: float, found: int
    ) -> list[_Window]:
        """At each step, the halved cells through which a flight might have more than `found`."""
        onward, alive = np.zeros_like(earned[-1].values), []
        for t in reversed(range(len(earned))):
            kept = so_far[t].values + onward > found
            rows, columns = (np.flatnonzero(kept.any(axis=axis)) for axis in (1, 0))
            inner = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
            row, column = earned[t].row + rows[0], earned[t].column + columns[0]
            halved = kept[inner].repeat(2, axis=0).repeat(2, axis=1)
            values = halved.astype(self.dtype) - 1  # 0 where a cell is kept, and negative where it is dropped
            alive.append(_Window(2 * row, 2 * column, values))
            later = np.where(kept, earned[t].values + onward, self.empty)[inner].astype(self.dtype)
            onward = self._reached(_Window(row, column, later), earned[t - 1], side, whole_cells=True)
        return alive[::-1]

    def _added(self, earned: _Window, before: np.ndarray) -> _Window:
        total = earned.values + before
        return earned._replace(values=np.where(total < 0, self.empty, total).astype(self.dtype))

    def _reached(self, source: _Window, target: _Window, side: float, whole_cells: bool) -> np.ndarray:
        """For each cell of `target`, the best value of `source` that is one step away."""
        row, column = min(source.row, target.row), min(source.column, target.column)
        bottom = max(window.row + window.values.shape[0] for window in (source, target))
        right = max(window.column + window.values.shape[1] for window in (source, target))
        values = source.within(row, column, (bottom - row, right - column), self.empty)
        best = best_within_reach(values, self.stride / side * (1 + 1e-9), whole_cells)
        return _Window(row, column, best).within(target.row, target.column, target.values.shape, self.empty)
