"""plan_flight(): the longest path through a lattice of places, by the dynamic programming of lattice.py."""

import math
from collections.abc import Sequence

import numpy as np

from ...problem.state import Snapshot, state_of, with_fewer_drones
from ...scenario import Scenario
from .lattice import Moves, Patch, weight_within

_MAX_CELLS = 50_000
_MAX_VALUES = 50_000_000  # cells × steps


def plan_flight(
    scenario: Scenario,
    start: np.ndarray,
    users: Sequence[np.ndarray | Snapshot],
    weights: Sequence[np.ndarray],
    altitudes: np.ndarray,
    cells_per_step: int = 12,
) -> np.ndarray:
    """Plan the flight over a lattice that earns most in all steps together. It is feasible, not a proved optimum.

    Args:
        scenario: the settings; among drawn buildings, those of the episode.
        start: where the drone is now, (x, y).
        users: their positions (n, 2) at each step to come, or the states, with all their columns.
        weights: their weights (n,) at each of those steps.
        altitudes: the drone's altitude at each of those steps.
        cells_per_step: how fine the lattice is, in cells for one step's flight.

    Returns:
        The drone's (x, y) after each step.
    """
    problem = scenario.problem.relaxed
    stride = scenario.speed * scenario.dt
    reach = _cells_per_step(scenario, len(users), cells_per_step)
    side = stride / reach
    x, y = (_axis(start[axis], *scenario.area[axis], side, stride * len(users)) for axis in range(2))
    cells = np.stack(np.broadcast_arrays(x, y[:, None], scenario.altitude[0]), axis=-1)
    closed = ~scenario.airspace.allows(scenario.airspace.clip(cells)) if scenario.has_zones else None
    radii = scenario.radio.footprint(altitudes)
    # The most that a flight earns from each step and cell on.
    values = np.empty((len(users), len(y), len(x)), np.float32)
    onward = np.zeros(cells.shape[:2], np.float32)
    moves = Moves(reach, optimistic=False)
    for t in reversed(range(len(users))):
        state = _alone(users[t], weights[t])
        if problem.allows("disks", state):
            earned = np.maximum(weight_within(x, y, side, state.users, weights[t].astype(float), radii[t]), 0)
        else:
            cells[..., 2] = altitudes[t]
            earned = problem.values_if_moved(state, 0, cells.reshape(-1, 3)).reshape(onward.shape)
        values[t] = onward + earned
        if closed is not None:
            values[t, closed] = -np.inf
        onward = moves.best_within_reach(Patch(0, 0, values[t]), Patch(0, 0, onward))
    row = int(np.abs(y - start[1]).argmin())
    column = int(np.abs(x - start[0]).argmin())
    flight = []
    for value in values:
        rows = np.arange(max(row - reach, 0), min(row + reach + 1, len(y)))[:, None]
        columns = np.arange(max(column - reach, 0), min(column + reach + 1, len(x)))
        moved = (rows - row) ** 2 + (columns - column) ** 2
        reachable = np.where(moved <= reach**2, value[rows, columns], -np.inf)
        best = reachable.max()
        is_among_best = reachable >= best * (1 - 1e-6 * np.sign(best))
        shortest = np.where(is_among_best, moved, np.inf).argmin()
        row = int(rows[shortest // len(columns), 0])
        column = int(columns[shortest % len(columns)])
        flight.append((x[column], y[row]))
    return np.array(flight)


def _alone(users: np.ndarray | Snapshot, weights: np.ndarray) -> Snapshot:
    """Return a state with one drone. The weights that are given are already the users' marginal utilities."""
    if not isinstance(users, Snapshot):
        return state_of(users, weights, np.zeros((1, 3)))
    return with_fewer_drones(users, 1).replace(weights=weights, service=None)


def _cells_per_step(scenario: Scenario, steps: int, wanted: int) -> int:
    stride = scenario.speed * scenario.dt
    sides = np.minimum(np.ptp(scenario.area, axis=1), 2 * stride * steps)
    cells = min(_MAX_CELLS, _MAX_VALUES / steps)
    radius = scenario.widest.radius if scenario.widest else 0.0
    finest = min(stride, radius or math.inf) / wanted
    spacing = max(finest, math.sqrt(sides.prod() / cells), sides.max() / cells)
    if spacing > stride:
        raise ValueError(
            f"the lattice of a planned flight would be {spacing:.3g} m wide, more than one step's flight; "
            "take fewer steps, a longer dt or a smaller area"
        )
    return int(stride / spacing + 1e-9)


def _axis(start: float, low: float, high: float, side: float, farthest: float) -> np.ndarray:
    """Return the lattice's coordinates along one axis. They pass through the drone's place."""
    before, after = (int(min(room, farthest) / side) for room in (start - low, high - start))
    return start + side * np.arange(-before, after + 1)
