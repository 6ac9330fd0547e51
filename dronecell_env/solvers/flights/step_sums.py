"""An upper bound on every flight, for a monotone objective that is summed over the steps.

    bound = the longest path through the optimistic lattice, with each cell's upper bound as its reward

It needs no multipliers. Cells through which no path beats one that is already known are dropped, and the rest are
halved, for as long as that is cheap.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from ...problem.problem import Problem
from ...problem.state import Snapshot
from ..boxes.bounders import BoxBounder
from ..effort import Effort, Work
from ..placing import best_fleet
from .horizon import Horizon
from .lattice import Moves, Patch
from .rewards import CellRewards, Lattice, halved

_LEVELS = 6
_MOST_CELLS = 4e8  # cells × steps × (reach + 20) of any lattice but the first


class StepOptima(NamedTuple):
    """The best that each step could give if the drones could jump."""

    bounds: np.ndarray  # (steps,); infinite where nothing is proved
    positions: np.ndarray  # (steps, drones, 3)


def step_optima(horizon: Horizon, work: Work) -> StepOptima:
    """Solve each step that differs from the others. Under a time limit, they share a third of it."""
    scenario, keys = horizon.scenario, horizon.problem.keys(horizon.batch)
    distinct = dict(zip(keys, horizon.frames, strict=True))
    is_slow = scenario.n_drones > 1 and len(distinct) > 1
    deadline = (2 * time.monotonic() + work.deadline) / 3
    solved, last = {}, horizon.start.drones
    for count, (key, frame) in enumerate(distinct.items()):
        seconds = deadline - time.monotonic()
        if seconds <= 0:
            solved[key] = math.inf, last
            continue
        limit = None if math.isinf(seconds) else max(seconds / (len(distinct) - count), min(seconds, 0.05))
        best = best_fleet(frame, scenario, None, limit, Effort.QUICK_BOUND if is_slow else Effort.FULL)
        solved[key] = best.bound, (last := best.positions)
    return StepOptima(*map(np.array, zip(*(solved[key] for key in keys), strict=True)))


def ceilings(horizon: Horizon, problem: Problem, optima: np.ndarray) -> np.ndarray:
    """Return a bound on each step: its optimum's, or the value with the least losses from all that is in reach."""
    lows, highs = horizon.reachable()
    bounds = [_value_at_best(problem, *step) for step in zip(horizon.frames, lows, highs, strict=True)]
    lowest = np.minimum(optima, bounds)
    return lowest if horizon.scenario.battery is None else lowest.clip(0)  # a step that is not flown earns 0


def _value_at_best(problem: Problem, frame: Snapshot, lows: np.ndarray, highs: np.ndarray) -> float:
    bounder = BoxBounder(problem, frame)
    places = [
        bounder.nearest_to_a_station(low[None], high - low)[0] for low, high in zip(lows, highs, strict=True)
    ]
    least = problem.least_losses(lows, highs, frame.take_drones(slice(1)))
    return float(problem.value(frame.replace(drones=np.array(places)), least))


def bound_on_the_sum(
    horizon: Horizon, rewards: CellRewards, lattice: Lattice, most: np.ndarray, work: Work
) -> tuple[float, np.ndarray]:
    """Return the sum of bounds on each drone's flight by itself, and a good path (steps, drones, 2) for each.

    `most` (steps,) is a bound on each step.
    """
    windows = lattice.windows()
    work.add(2 * rewards.work(windows))
    first = rewards.tables(lattice, windows), rewards.tables(lattice, windows, at_centres=True)
    found = [_Refinement(rewards, most, drone, work).run(lattice, first) for drone in range(len(windows))]
    return sum(bound for bound, _ in found), np.stack([path for _, path in found], axis=1)


class _Refinement:
    """Bounds one drone's flight on ever finer lattices."""

    def __init__(self, rewards: CellRewards, most: np.ndarray, drone: int, work: Work) -> None:
        self._rewards, self._most, self._drone, self._work = rewards, most, drone, work

    def run(self, lattice: Lattice, first_tables: tuple[list[list[Patch]], ...]) -> tuple[float, np.ndarray]:
        """Return the bound, and the best path (steps, 2) over the centres of cells."""
        horizon, windows = lattice.horizon, lattice.windows()[self._drone]
        (of_cells, of_centres), lowest, floor = first_tables, math.inf, -math.inf
        path = np.tile(horizon.start.drones[self._drone, :2], (horizon.steps, 1))
        for level in range(_LEVELS):
            # Any floor leaves the bound true. The centres give one that a finer lattice could hardly get below.
            start = lattice.start(self._drone)
            exact = Moves(horizon.stride / lattice.side * (1 + 1e-9), optimistic=False)
            totals = exact.forward(start, self._cell_values(of_centres, windows, horizon))
            if (best := float(totals[-1].values.max())) > floor:
                floor, path = best, lattice.centres(exact.longest_path(totals))
            values = self._cell_values(of_cells, windows, horizon)
            totals = lattice.moves.forward(start, values)
            longest = float(totals[-1].values.max())
            lowest = min(lowest, max(longest, floor))
            if longest <= floor or level == _LEVELS - 1 or time.monotonic() >= self._work.deadline:
                break
            windows = halved(lattice.moves.windows_above(values, totals, floor))
            lattice = Lattice(horizon, lattice.side / 2)
            cells = (windows[:, 2:] - windows[:, :2] + 1.0).prod(axis=1).sum()
            needed = 2 * self._rewards.work(windows[None])
            share = self._work.planned / 2 / horizon.scenario.n_drones
            if cells * (horizon.stride / lattice.side + 20) > _MOST_CELLS or needed > share:
                break
            self._work.add(needed)
            of_cells = self._rewards.tables(lattice, windows[None])
            of_centres = self._rewards.tables(lattice, windows[None], at_centres=True)
        return lowest, path

    def _cell_values(self, tables: list[list[Patch]], windows: np.ndarray, horizon: Horizon) -> list[Patch]:
        """Return each step's value in each cell, at its best band of altitude.

        They are rounded up to multiples of a power of two, so that single precision adds them exactly.
        """
        least = -np.inf if horizon.scenario.battery is None else 0
        values = [
            np.max([table.within(window).values for table in bands], axis=0).clip(least, most)
            for bands, window, most in zip(tables, windows.tolist(), self._most, strict=True)
        ]
        size = sum(abs(step).max() for step in values)
        unit = 2.0 ** (math.frexp(size)[1] - 23)
        return [
            Patch(row, column, (np.ceil(step / unit) * unit).astype(np.float32))
            for step, (row, column, _, _) in zip(values, windows.tolist(), strict=True)
        ]
