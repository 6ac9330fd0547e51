"""What buildings and no-fly zones add to a step."""

import numpy as np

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
    for env, k in np.argwhere((shares < 1) & (batch.orders == ADVANCE)[:, None]).tolist():
        move = moves[env, k, :2] * shares[env, k]
        state.drones[env, k, :2] = before[env, k, :2] + move
        speed, climb_rate = np.hypot(*move) / scenario.dt, moves[env, k, 2] / scenario.dt
        spent = scenario.dt * scenario.power.watts(speed, climb_rate)
        tally = state.tallies[env, k]
        tally["energy"] = tally["energy"] - tally["spent"] + spent
        tally["spent"] = spent


def start_outside_zones(world: World, batch: Batch) -> None:
    """Where an episode begins: move its drones out of the zones."""
    envs = np.flatnonzero(batch.orders >= BEGIN)
    if not len(envs):
        return
    world.forget_cities(envs)
    airspace, drones = world.scenario.airspace, world.state.drones
    misplaced = ~airspace.allows(drones, world.skyline) & (batch.orders >= BEGIN)[:, None]
    for env, k in np.argwhere(misplaced).tolist():
        if batch.orders[env] & KEEP_DRONES:
            raise ValueError(f"drone {tuple(drones[env, k].tolist())} is in a no-fly zone or a tall building")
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
