"""The compiled forms of `discovery.listen` and of the observation's head, for hidden users who stand still."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import Record, at_least, inline, stage
from ...observations.scales import FOOTPRINT, SERVED
from ...problem.channels.compiled import loss
from ...problem.links import NOBODY, TOLERANCE_DB
from ..batch import BEGIN, WEIGHT, Batch, X, Y
from ..tables import channel_bands
from ..world import World
from .counting import band_at, link_of
from .exploring import count_explored, explore
from .own_features import between_limits, last_move, unit
from .starting import scale_for_observing


class Search(NamedTuple):
    batch: Batch
    limit: float  # of the loss at which a user is heard
    bands: np.ndarray  # for that limit
    hearing: np.ndarray  # its radius at evenly spaced altitudes
    heard: np.ndarray
    explored: np.ndarray  # (envs, cells)
    cell_x: np.ndarray  # of each column
    cell_y: np.ndarray
    band_edges: np.ndarray
    footprints: np.ndarray  # between those edges
    before: np.ndarray

    @staticmethod
    def of(world: World, batch: Batch) -> "Search":
        scenario = world.scenario
        assert scenario.sensing is not None
        limit = scenario.sensing + TOLERANCE_DB
        return Search(
            batch,
            limit,
            channel_bands(scenario.channel, limit, scenario.altitude),
            world.hearing_table[1],
            world.heard,
            world.explored.reshape(len(world.explored), -1),
            *world.ground_cells,
            *world.observation.footprint_table,
            world.before,
        )


@stage
def listen(given: Search, first: int, last: int, thread: int) -> None:
    state, rules = given.batch.state, given.batch.tables.rules[0]
    for env in range(first, last):
        users, heard, known = state.users[env], given.heard[env], state.known[env]
        explored = given.explored[env]
        if given.batch.orders[env] >= BEGIN:
            heard[:], known[:], explored[:] = 0.0, 0.0, False
        for drone in state.drones[env]:
            explore(rules, given.hearing, given.cell_x, given.cell_y, drone, explored)
            band = band_at(rules, given.bands, drone[2])
            for i in range(users.shape[1]):
                squared = (users[X, i] - drone[0]) ** 2 + (users[Y, i] - drone[1]) ** 2
                is_new = (squared <= band.possible) & (users[WEIGHT, i] > heard[WEIGHT, i])
                if not is_new:
                    continue
                if squared <= band.sure or loss(link_of(rules), drone[2], math.sqrt(squared)) <= given.limit:
                    for row in range(3):
                        heard[row, i] = known[row, i] = users[row, i]
        scale_for_observing(state.episodes[env], known)


@inline
def _footprint(given: Search, rules: Record, altitude: float) -> float:
    band = int((altitude - rules.box[2, 0]) * rules.bands_per_metre)
    # On an edge, as at the top altitude, rounding can give the band beside that of the plain form.
    if given.band_edges[band] > altitude:
        band -= 1
    elif given.band_edges[band + 1] <= altitude:
        band += 1
    return given.footprints[band]


@stage
def head(given: Search, first: int, last: int, thread: int) -> None:
    """All but `extra_features`. The unknown users are taken to weigh what the known do."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    for env in range(first, last):
        weights, serving, step = given.heard[env, WEIGHT], state.serving[env], state.episodes[env].step
        found, earned = 0, 0.0
        for i in range(len(weights)):
            found += weights[i] > 0
            earned += weights[i] * (serving[i] != NOBODY)
        per_weight = state.episodes[env].per_worth * at_least(found, 1) / len(weights)
        explored = count_explored(given.explored[env]) / given.explored.shape[1]
        for k in range(state.drones.shape[1]):
            drone, out = state.drones[env, k], given.batch.vectors[env, k]
            served = 0.0
            for i in range(len(weights)):
                served += weights[i] * (serving[i] == k)
            for axis in range(3):
                out[axis] = between_limits(rules, drone, axis)
            out[FOOTPRINT] = unit(_footprint(given, rules, drone[2]) * rules.per_radius)
            out[SERVED] = unit(served * per_weight)
            context = out[rules.view_start :]
            context[0], context[1] = unit(step / rules.length), unit(earned * per_weight)
            context[2], context[3] = last_move(rules, drone, given.before[env, k], step)
            context[4], context[5] = found / len(weights), explored
