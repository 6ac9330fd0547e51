"""Upper bounds on what one drone earns in each cell of a lattice, from each user's least loss over the cell."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import at_least, kernel
from ...problem.problem import Problem
from ...problem.state import Snapshot
from ..boxes.bounders import BoxBounder
from ..effort import Work
from .horizon import Horizon
from .lattice import Moves, Patch, weight_within

MOST_LINKS = 3e7  # in the tables of one lattice
_FIRST_CELLS = 3e6  # cells × steps of the first lattice, at most
_BANDS = 8  # of altitude
_LINKS_AT_A_TIME = 1 << 18
_LINKS_IN_A_UNIT = 4e4  # of work
_LINKS_IN_A_DISK = 1e-3  # what a cell costs where disks are counted


class Lattice:
    """Square cells over the ground that the drones can reach.

    A window is (first row, first column, last row, last column). Arrays of windows are (drones, steps, 4).
    """

    def __init__(self, horizon: Horizon, side: float) -> None:
        self.horizon, self.side, self.origin = horizon, side, extent_of(horizon)[0]
        self.moves = Moves(horizon.stride / side * (1 + 1e-9), optimistic=True)

    def cells_at(self, places: np.ndarray) -> np.ndarray:
        """Return the (row, column) of each place (..., 2 or 3)."""
        return ((places[..., :2] - self.origin) // self.side).astype(int)[..., ::-1]

    def centres(self, cells: np.ndarray) -> np.ndarray:
        """Return the (x, y) in metres of the centre of each cell (..., 2)."""
        return self.origin + (cells[..., ::-1] + 0.5) * self.side

    def start(self, drone: int) -> Patch:
        """Return the cell in which a drone is now, with the value 0."""
        row, column = self.cells_at(self.horizon.start.drones[drone]).tolist()
        return Patch(row, column, np.zeros((1, 1), np.float32))

    def windows(self) -> np.ndarray:
        """Return the windows that hold every flight."""
        lows, highs = self.horizon.reachable()
        last = self.cells_at(extent_of(self.horizon)[1])
        corners = [self.cells_at(lows - 1e-6).clip(0, last), self.cells_at(highs + 1e-6).clip(0, last)]
        return np.concatenate(corners, axis=2).swapaxes(0, 1)

    def too_far(self, windows: np.ndarray) -> list[dict[int, np.ndarray]]:
        """Return, for each drone and by step, -inf for the cells of its window in which it cannot be, and else 0.

        A path gains up to a cell in each step, but no flight gets farther from its start and end than a straight
        one. Steps without such cells are left out.
        """
        horizon, penalties = self.horizon, [dict[int, np.ndarray]() for _ in windows]
        flown = np.arange(1, horizon.steps + 1)
        limits = [(horizon.start.drones, flown)]
        if horizon.start.end is not None:
            limits.append(
                (horizon.start.end, np.maximum(horizon.scenario.steps - horizon.start.step - flown, 0))
            )
        for places, steps in limits:
            centres = ((places[:, :2] - self.origin) / self.side - 0.5)[:, None, ::-1]  # as (row, column)
            radii = (steps * horizon.stride + 1e-3) / self.side
            farthest = np.maximum(abs(windows[..., :2] - centres), abs(windows[..., 2:] - centres))
            for drone, step in np.argwhere(np.linalg.norm(farthest, axis=2) > radii).tolist():
                top, left, bottom, right = windows[drone, step]
                row, column = centres[drone, 0]
                north = np.maximum(abs(np.arange(top, bottom + 1) - row) - 0.5, 0)
                east = np.maximum(abs(np.arange(left, right + 1) - column) - 0.5, 0)
                is_far = north[:, None] ** 2 > radii[step] ** 2 - east**2
                penalties[drone][step] = np.where(
                    is_far, np.float32(-np.inf), penalties[drone].get(step, np.float32(0))
                )
        return penalties


def extent_of(horizon: Horizon) -> np.ndarray:
    """Return the lower and the upper corner (x, y) of the ground that the drones can fly over."""
    drones, farthest = horizon.start.drones[:, :2], horizon.stride * horizon.steps
    area = np.transpose(horizon.scenario.area)
    return area.clip(drones.min(axis=0) - farthest, drones.max(axis=0) + farthest)


def halved(windows: np.ndarray) -> np.ndarray:
    """Return the same ground as windows of a lattice with cells of half the side."""
    return 2 * windows + (0, 0, 1, 1)


class _Layer(NamedTuple):
    """The users of one step, and a band of altitude. Steps that have the same layer share its table."""

    frame: int
    low: float
    high: float


class CellRewards:
    """Computes tables of upper bounds for a problem without interference or controls.

    For a sum over steps, a table holds the step's value. For a cumulative objective it holds what each user's link
    would deliver, and Lagrange multipliers turn that into one number for each cell.

    Args:
        horizon: the steps to come.
        problem: the problem to bound.
        by_reach: for coverage, count every user who is near enough for the best possible link. That is exact
            where footprints are disks, and looser elsewhere.
    """

    def __init__(self, horizon: Horizon, problem: Problem, by_reach: bool = False) -> None:
        self._horizon, self._problem = horizon, problem
        radio = max(map(problem.farthest_radio, horizon.frames), key=lambda one: one.max_path_loss)
        self._farthest = functools.cache(radio.farthest)
        has_disks = all(problem.allows("disks", frame) for frame in horizon.frames)
        self.counts_disks = by_reach or (has_disks and not problem.objective.cumulative)
        first_with_key: dict[int, int] = {}
        frames = [first_with_key.setdefault(key, t) for t, key in enumerate(problem.keys(horizon.batch))]
        lows, highs = horizon.reachable()
        self._layers = [
            [_Layer(frame, *band) for band in self._bands(low[:, 2].min(), high[:, 2].max())]
            for frame, low, high in zip(frames, lows, highs, strict=True)
        ]

    @property
    def widest_radius(self) -> float:
        """The radius in metres of the widest disk that is counted, or 0."""
        radii = [self._radius(layer) for (layer,) in self._layers] if self.counts_disks else [0.0]
        return max(radii) if max(radii) > 1e-5 else 0.0

    def _radius(self, layer: _Layer) -> float:
        return self._farthest(layer.low, layer.high) * (1 + 1e-9) + 1e-6

    def _bands(self, low: float, high: float) -> list[tuple[float, float]]:
        """Cover the altitudes of one step by bands, which steps have in common where a table is costly."""
        if self.counts_disks or low == high:
            return [(low, high)]
        bottom, top = self._horizon.scenario.altitude
        edges = np.linspace(math.sqrt(bottom), math.sqrt(top), _BANDS + 1) ** 2
        edges[[0, -1]] = bottom, top
        edges = edges[edges.searchsorted(low, "right") - 1 : edges.searchsorted(high) + 1].tolist()
        # Within a band each user has its own best altitude. That loses nothing if one user is served at a time.
        if self._problem.objective.cumulative or self._problem.allows("widest"):
            return [(edges[0], edges[-1])]
        return list(itertools.pairwise(edges))

    def _extents(self, windows: np.ndarray) -> dict[_Layer, list[int]]:
        """Return the window in which each layer is needed."""
        steps: dict[_Layer, list[int]] = {}
        for step, layers in enumerate(self._layers):
            for layer in layers:
                steps.setdefault(layer, []).append(step)
        return {layer: union(windows[:, own]) for layer, own in steps.items()}

    def links(self, windows: np.ndarray) -> float:
        """Count the links that `tables` computes for these windows."""
        cells = sum((b - t + 1.0) * (r - left + 1) for t, left, b, r in self._extents(windows).values())
        return cells * (_LINKS_IN_A_DISK if self.counts_disks else max(len(self._horizon.start.users), 1))

    def work(self, windows: np.ndarray) -> float:
        """Return the units of work in `tables`."""
        return self.links(windows) / _LINKS_IN_A_UNIT

    def tables(self, lattice: Lattice, windows: np.ndarray, at_centres: bool = False) -> list[list[Patch]]:
        """Return each step's tables, one for each band of altitude. They cover the windows of all drones.

        With `at_centres`, the drone is taken to be over the centre of each cell, which gives no bound.
        """
        tables = {
            layer: Patch(window[0], window[1], self._table(lattice, layer, window, at_centres))
            for layer, window in self._extents(windows).items()
        }
        return [[tables[layer] for layer in layers] for layers in self._layers]

    def _table(self, lattice: Lattice, layer: _Layer, window: list[int], at_centres: bool) -> np.ndarray:
        """Return values (rows, columns), or for a cumulative objective amounts (users, rows, columns)."""
        top, left, bottom, right = window
        x = lattice.origin[0] + (np.arange(left, right + 1) + 0.5) * lattice.side
        y = lattice.origin[1] + (np.arange(top, bottom + 1) + 0.5) * lattice.side
        spread, state = 0.0 if at_centres else lattice.side / 2, self._horizon.frames[layer.frame]
        if self.counts_disks:
            return weight_within(x, y, lattice.side, state.users, state.weights, self._radius(layer), spread)
        lows = np.stack(np.broadcast_arrays(x - spread, y[:, None] - spread, layer.low), axis=-1).reshape(
            -1, 3
        )
        size = np.array([2 * spread, 2 * spread, layer.high - layer.low])
        alone = state.take_drones(slice(1)).with_columns({"active": np.ones(1, bool)})
        parts = math.ceil(len(lows) * max(len(state.users), 1) / _LINKS_AT_A_TIME)
        values = np.concatenate([self._in_boxes(alone, some, size) for some in np.array_split(lows, parts)])
        return np.ascontiguousarray(values.T).reshape(*values.shape[1:], len(y), len(x))

    def _in_boxes(self, alone: Snapshot, lows: np.ndarray, size: np.ndarray) -> np.ndarray:
        problem = self._problem
        if not problem.objective.cumulative:
            return BoxBounder(problem, alone).bounds(lows, size)
        least = problem.least_losses(lows, lows + size, alone, up_to=problem.highest_useful_loss(alone))
        amounts = self._horizon.cumulative.link_amounts(least, alone, problem.budget).astype(np.float32)
        if problem.airspace.obstacles is not None:  # no drone is ever there
            amounts[problem.airspace.obstacles.covers_boxes(lows, lows + size)] = 0
        return amounts


def union(windows: np.ndarray) -> list[int]:
    """Return the smallest window that holds all of these (..., 4)."""
    rows = windows.reshape(-1, 4)
    firsts = rows[:, :2].min(axis=0)
    lasts = rows[:, 2:].max(axis=0)
    return firsts.tolist() + lasts.tolist()


def weighted(table: Patch, window: list[int], multipliers: np.ndarray, one_at_a_time: bool) -> Patch:
    """Return each cell's sum over the users of multiplier × amount, or with TDMA the largest term."""
    top, left, bottom, right = window
    rewards = np.zeros((bottom - top + 1, right - left + 1), np.float32)
    _weigh(table.values, top - table.row, left - table.column, multipliers, one_at_a_time, rewards)
    return Patch(top, left, rewards)


@kernel
def _weigh(
    amounts: np.ndarray, row: int, column: int, multipliers: np.ndarray, one_at_a_time: bool, out: np.ndarray
) -> None:
    for r in range(len(out)):
        rewards = out[r]
        for user in range(len(multipliers)):
            own, multiplier = amounts[user, row + r, column:], multipliers[user]
            for c in range(len(rewards) if multiplier > 0 else 0):
                term = multiplier * own[c]
                rewards[c] = at_least(rewards[c], term) if one_at_a_time else rewards[c] + term


def first_lattice(horizon: Horizon, rewards: CellRewards, work: Work) -> Lattice:
    """Return the lattice to begin with: of a few cells in a step's flight, unless that takes too much work."""
    sides, steps = np.ptp(extent_of(horizon), axis=0), horizon.steps
    finest = min(horizon.stride, rewards.widest_radius or math.inf) / (8 if rewards.counts_disks else 6)
    side = max(finest, math.sqrt(sides.prod() * steps / _FIRST_CELLS), sides.max() * steps / _FIRST_CELLS)
    if not rewards.counts_disks:  # cells that only just touch a step's circle are then out of its reach
        side *= 1 + 1e-4
    lattice = Lattice(horizon, side)
    while lattice.side < sides.max() and not rewards.counts_disks:
        windows = lattice.windows()
        if rewards.work(windows) <= work.planned / 5 and rewards.links(windows) <= MOST_LINKS:
            break
        lattice = Lattice(horizon, lattice.side * 1.25)
    return lattice
