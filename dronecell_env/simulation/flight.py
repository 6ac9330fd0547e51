"""From an action to a move, within the limits of speed, area and altitude."""

import numpy as np

from ..arrays import ADVANCE, BEGIN, OBSERVE, Batch
from ..kernels import simd
from ..kernels.compiling import Record, inline, stage


@inline
def _watts(terms: np.ndarray, squared_speed: simd.Vector, climb: simd.Vector) -> simd.Vector:
    """Return the propulsion power, as RotaryWing.watts does, from the `_power_terms` of tables.py."""
    q = terms[3] * squared_speed
    blades = terms[0] + terms[1] * squared_speed
    induced = terms[2] / simd.sqrt(simd.sqrt(1 + q * q) + q)
    drag = terms[4] * squared_speed * simd.sqrt(squared_speed)
    return blades + induced + drag + terms[5] * simd.larger(climb, 0.0)


@inline
def _wanted(
    rules: Record, command: simd.Vector, position: simd.Vector, limits: np.ndarray, reach: float
) -> simd.Vector:
    command = simd.clip(command, -1.0, 1.0)
    if not rules.waypoints:
        return command * reach
    return limits[0] + (command + 1) * 0.5 * (limits[1] - limits[0]) - position


@inline
def _move(
    rules: Record, actions: np.ndarray, drones: np.ndarray, energy: np.ndarray, spent: np.ndarray
) -> None:
    """Move drones and charge their energy. Each array has a row for each drone, and vectors run down them."""
    for i in range(0, len(drones), simd.WIDTH):
        x = simd.gather(drones[:, 0], i)
        y = simd.gather(drones[:, 1], i)
        h = simd.gather(drones[:, 2], i)
        dx = _wanted(rules, simd.gather(actions[:, 0], i), x, rules.box[0], rules.stride)
        dy = _wanted(rules, simd.gather(actions[:, 1], i), y, rules.box[1], rules.stride)
        dh = _wanted(rules, simd.gather(actions[:, 2], i), h, rules.box[2], rules.climb)
        scale = rules.stride / simd.larger(simd.sqrt(dx * dx + dy * dy), rules.stride)
        new_x = simd.clip(x + dx * scale, rules.box[0, 0], rules.box[0, 1])
        new_y = simd.clip(y + dy * scale, rules.box[1, 0], rules.box[1, 1])
        dh = simd.clip(dh, -rules.climb, rules.climb)
        new_h = simd.clip(h + dh, rules.box[2, 0], rules.box[2, 1])
        flown = (new_x - x) * (new_x - x) + (new_y - y) * (new_y - y)
        joules = _watts(rules.power, flown * rules.per_dt**2, (new_h - h) * rules.per_dt) * rules.dt
        simd.scatter(drones[:, 0], i, new_x)
        simd.scatter(drones[:, 1], i, new_y)
        simd.scatter(drones[:, 2], i, new_h)
        simd.scatter(energy, i, simd.gather(energy, i) + joules)
        simd.scatter(spent, i, joules)


@stage
def fly(batch: Batch, first: int, last: int, thread: int) -> None:
    """Move the drones by their actions.

    Drones that are about to be placed anew fly too, which keeps the runs of environments long.
    """
    state, rules = batch.state, batch.tables.rules[0]
    start = first  # of a run of environments that all fly
    for env in range(first, last + 1):
        if env < last and (batch.orders[env] == ADVANCE or batch.orders[env] == BEGIN):
            continue
        if env > start:
            for k in range(state.drones.shape[1]):
                tallies, drones = state.tallies[start:env, k], state.drones[start:env, k]
                _move(rules, batch.actions[start:env, k], drones, tallies["energy"], tallies["spent"])
        start = env + 1


@stage
def note_places(batch: Batch, first: int, last: int, thread: int) -> None:
    """Note where the drones are before they fly."""
    state = batch.state
    for env in range(first, last):
        if batch.orders[env] != OBSERVE:
            for k in range(state.drones.shape[1]):
                for axis in range(3):
                    state.summaries[env, k].before[axis] = state.drones[env, k, axis]
