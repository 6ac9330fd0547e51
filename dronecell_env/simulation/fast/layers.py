"""The compiled form of observations/layers.py."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import Record, at_least, clip, inline, stage
from ...observations.scales import PROBE_BLOCK
from ..batch import WEIGHT, Batch, X, Y
from ..world import World
from .own_features import last_move, unit
from .probes import see_probes


class Layered(NamedTuple):
    batch: Batch
    layers: np.ndarray  # of LAYER: see tables.py
    cell_x: np.ndarray  # of each column of the cells in which explored ground is noted
    cell_y: np.ndarray
    explored: np.ndarray  # (envs, cells)
    user_points: np.ndarray  # (threads, 3, users): room for a layer's x, y and weight
    cell_points: np.ndarray  # (threads, 3, cells)
    velocities: np.ndarray  # (envs, 2 or more, users)
    before: np.ndarray
    best_earned: np.ndarray
    best_places: np.ndarray

    @staticmethod
    def of(world: World, batch: Batch) -> "Layered":
        layers, explored = world.layer_table, world.explored.reshape(len(world.explored), -1)
        for_users = np.empty((len(batch.scratch), 3, world.weights.shape[1]))
        for_cells = np.empty((len(batch.scratch), 3, explored.shape[1]))
        velocities = world.state.motion if world.scenario.sensing is None else world.heard_velocities
        kept = world.before, world.best_earned, world.best_places
        return Layered(batch, layers, *world.ground_cells, explored, for_users, for_cells, velocities, *kept)


@stage
def context(given: Layered, first: int, last: int, thread: int) -> None:
    """For a scenario without `sensing`."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    for env in range(first, last):
        episode = state.episodes[env]
        for k in range(state.drones.shape[1]):
            drone, out = state.drones[env, k], given.batch.vectors[env, k, rules.view_start :]
            out[0], out[1] = unit(episode.step / rules.length), unit(episode.earned * rules.value_scale)
            out[2], out[3] = last_move(rules, drone, given.before[env, k], episode.step)
            if rules.in_city:
                best = given.best_places[env, k]
                dx, dy, dh = best[0] - drone[0], best[1] - drone[1], best[2] - drone[2]
                pace = 1 / at_least(math.sqrt(dx * dx + dy * dy), rules.stride)
                out[4] = unit(given.best_earned[env] * rules.value_scale)
                out[5] = unit(math.sqrt(dx * dx + dy * dy + dh * dh) * rules.per_span)
                out[6], out[7], out[8] = unit(dx * pace), unit(dy * pace), unit(dh / rules.climb)


@inline
def _users_of(
    layer: Record, rules: Record, known: np.ndarray, motion: np.ndarray, serving: np.ndarray, out: np.ndarray
) -> None:
    for axis in range(2):
        for i in range(known.shape[1]):
            out[axis, i] = known[axis, i]
        if not layer.seconds:
            continue
        for i in range(known.shape[1]):
            low, high = min(rules.box[axis, 0], known[axis, i]), max(rules.box[axis, 1], known[axis, i])
            free = known[axis, i] + motion[axis, i] * layer.seconds
            out[axis, i] = clip(2 * clip(free, low, high) - free, low, high)
    for i in range(known.shape[1]):
        out[WEIGHT, i] = 0.0 if layer.served and serving[i] < 0 else known[WEIGHT, i]


@inline
def _place_cells(cell_x: np.ndarray, cell_y: np.ndarray, points: np.ndarray) -> None:
    for row in range(len(cell_y)):
        for column in range(len(cell_x)):
            cell = row * len(cell_x) + column
            points[X, cell], points[Y, cell] = cell_x[column], cell_y[row]


@stage
def blocks(given: Layered, first: int, last: int, thread: int) -> None:
    batch = given.batch
    state, rules, listed = batch.state, batch.tables.rules[0], batch.scratch[thread]
    for index in range(len(given.layers)):
        layer = given.layers[index]
        start = batch.vectors.shape[2] - (len(given.layers) - index) * PROBE_BLOCK
        if layer.ground:
            _place_cells(given.cell_x, given.cell_y, given.cell_points[thread])
        for env in range(first, last):
            drones, points, share = state.drones[env], state.known[env], state.episodes[env].per_worth
            if layer.ground:
                points, share = given.cell_points[thread], 1 / given.explored.shape[1]
                weights, explored = points[WEIGHT], given.explored[env]
                for cell in range(len(explored)):
                    weights[cell] = not explored[cell]
            elif layer.seconds or layer.served:
                points = given.user_points[thread]
                _users_of(layer, rules, state.known[env], given.velocities[env], state.serving[env], points)
            radius, probes, count = layer.radius, layer.probes, points.shape[1]
            for k in range(len(drones)):
                out = batch.vectors[env, k, start:]
                if layer.soft:  # a constant, so that each call is compiled for its own case
                    see_probes(radius, probes, drones, k, points, count, share, listed, out, True)
                else:
                    see_probes(radius, probes, drones, k, points, count, share, listed, out, False)
