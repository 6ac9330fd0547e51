"""What buildings and no-fly zones add to a step."""

import numpy as np

from .. import checks
from ..arrays import ADVANCE, BEGIN, KEEP_DRONES, Batch
from .world import World

_TRIES = 100


def stop_at_zones(world: World, batch: Batch) -> None:
    """Take back the part of each move that lies past the edge of a zone, and its energy."""
    scenario, state = world.scenario, world.state
    if scenario.airspace.is_open(world.skyline):
        return
    before = state.summaries["before"]
    moves = state.drones - before
    shares = scenario.airspace.free_share(before[..., :2], moves[..., :2], world.skyline)
    is_stopped = (shares < 1) & (batch.orders == ADVANCE)[:, None]
    if is_stopped.any():
        moves[..., :2] *= shares[..., None]
        state.drones[is_stopped, :2] = before[is_stopped, :2] + moves[is_stopped, :2]
        world.charge_moves_again(is_stopped, moves[is_stopped])


def start_outside_zones(world: World, batch: Batch) -> None:
    """Move the drones of each new episode out of the zones."""
    envs = np.flatnonzero(batch.orders >= BEGIN)
    if not len(envs):
        return
    world.forget_cities(envs)
    airspace, drones = world.scenario.airspace, world.state.drones
    misplaced = ~airspace.allows(drones, world.skyline) & (batch.orders >= BEGIN)[:, None]
    for env, k in np.argwhere(misplaced).tolist():
        if batch.orders[env] & KEEP_DRONES:
            raise ValueError(f"drone {tuple(drones[env, k].tolist())} is in a no-fly zone or a tall building")
        if world.scenario.start is not None:
            checks.mention(
                "in some cities a tall building stands at `start`; the drone then starts at random"
            )
        drones[env, k] = _free_start(world, env, k)


def _free_start(world: World, env: int, k: int) -> np.ndarray:
    airspace = world.scenario.at(world.snapshot(env)).airspace
    rng = world.random(env, "start")
    places = rng.uniform(airspace.box[:, 0], airspace.box[:, 1], (k + 1, _TRIES, 3))[k]
    places[:, 2] = airspace.start_altitude
    allowed = airspace.allows(places)
    if not allowed.any():
        assert airspace.obstacles is not None
        places[0, :2] = airspace.obstacles.nearest_free(places[0, :2])
    return places[allowed.argmax()]
