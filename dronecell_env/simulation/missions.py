"""What `start` and `end` add to a step: the drones begin at given places, and are made to arrive in time."""

import numpy as np

from ..arrays import ADVANCE, BEGIN, KEEP_DRONES, Batch
from .world import World


def place_at_the_start(world: World, batch: Batch) -> None:
    """Put the drones of each new episode at the scenario's start, unless the reset has placed them."""
    is_new = batch.orders >= BEGIN
    if is_new.any():
        world.state.drones[is_new & (batch.orders & KEEP_DRONES == 0)] = world.scenario.start


def note_the_ends(world: World, batch: Batch) -> None:
    """Note where the drones of each new episode must be after its last step."""
    is_new, end = batch.orders >= BEGIN, world.scenario.end
    if is_new.any():
        world.ends[is_new] = world.state.drones[is_new] if end == "start" else end


def bend_towards_the_ends(world: World, batch: Batch) -> None:
    """Correct each move that has put a drone's end out of reach, and the energy that it took."""
    scenario, state = world.scenario, world.state
    steps_left = np.maximum(scenario.steps - 1 - state.episodes["step"], 0)[:, None]
    stride, climb = scenario.speed * scenario.dt, scenario.climb_rate * scenario.dt
    reach, climb_left = (np.broadcast_to(steps_left * one, state.drones.shape[:2]) for one in (stride, climb))
    offsets = state.drones - world.ends
    is_late = (np.hypot(offsets[..., 0], offsets[..., 1]) > reach) | (abs(offsets[..., 2]) > climb_left)
    is_late &= (batch.orders == ADVANCE)[:, None]
    if not is_late.any():
        return
    before = state.summaries["before"][is_late]
    ends = world.ends[is_late]
    offsets = offsets[is_late]
    offsets_before = before[:, :2] - ends[:, :2]
    offsets[:, :2] = _bent(offsets_before, offsets[:, :2], stride, reach[is_late])
    offsets[:, 2] = offsets[:, 2].clip(-climb_left[is_late], climb_left[is_late])
    state.drones[is_late] = scenario.airspace.clip(ends + offsets)
    world.charge_moves_again(is_late, state.drones[is_late] - before)


def _bent(before: np.ndarray, wanted: np.ndarray, stride: float, reach: np.ndarray) -> np.ndarray:
    """Return the first place within `reach` of the end, on the line from the wanted place to the direct move's.

    Both lie within a stride and within the area, and so does every place between them.

    Args:
        before: (n, 2), each drone's offset from its end before the move, in metres.
        wanted: (n, 2), the same after the move that it asked for.
        stride: the longest move.
        reach: (n,), how far it can fly in the steps that are left.
    """
    distance = np.linalg.norm(before, axis=1, keepdims=True)
    direct = before * (1 - stride / np.maximum(distance, stride))
    line = direct - wanted
    # Solve |wanted + share · line|² = reach² for the lower root.
    a = (line**2).sum(axis=1)
    half_b = (wanted * line).sum(axis=1)
    c = (wanted**2).sum(axis=1) - reach**2
    root = -half_b - np.sqrt(np.maximum(half_b**2 - a * c, 0))
    share = np.divide(root, a, out=np.zeros(len(a)), where=a > 0).clip(0, 1)
    return np.where(reach[:, None] > 0, wanted + share[:, None] * line, 0.0)
