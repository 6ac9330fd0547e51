"""The compiled form of observations/map.py."""

import numpy as np

from ...kernels.compiling import Record, clip, inline, stage
from ...observations.map import MAP_SIZE
from ..batch import WEIGHT, Batch, X, Y
from .counting import band_at
from .own_features import between_limits, charge


@inline
def _see_map(
    rules: Record,
    bands: np.ndarray,
    drones: np.ndarray,
    k: int,
    tally: Record,
    users: np.ndarray,
    per_weight: float,
    heat: np.ndarray,
    out: np.ndarray,
) -> None:
    """North is up and the drone is in the middle. `heat` is scratch space, one value for each pixel."""
    pixel = 2 * rules.sight / MAP_SIZE
    west, north = drones[k, 0] - rules.sight, drones[k, 1] + rules.sight
    for cell in range(MAP_SIZE * MAP_SIZE):
        heat[cell] = 0
    hottest = np.float32(1e-30)
    for i in range(users.shape[1]):
        # Users out of sight show on the border.
        column = int(clip((users[X, i] - west) / pixel, 0.0, MAP_SIZE - 1.0))
        row = int(clip((north - users[Y, i]) / pixel, 0.0, MAP_SIZE - 1.0))
        heat[row * MAP_SIZE + column] += users[WEIGHT, i] * per_weight
        hottest = max(hottest, heat[row * MAP_SIZE + column])
    ground = np.uint8(55.5 + 200 * charge(rules, tally))
    left, right = rules.box[0, 0] - pixel / 2, rules.box[0, 1] + pixel / 2
    for row in range(MAP_SIZE):
        y = north - (row + 0.5) * pixel
        inside = rules.box[1, 0] - pixel / 2 <= y <= rules.box[1, 1] + pixel / 2
        for column in range(MAP_SIZE):
            x = west + (column + 0.5) * pixel
            out[0, row, column] = np.uint8(np.ceil(heat[row * MAP_SIZE + column] / hottest * 255))
            out[1, row, column] = 0
            out[2, row, column] = ground * (inside & (left <= x) & (x <= right))
    for turn in range(len(drones) - 1, -1, -1):  # one's own footprint last, on top
        drone = drones[(k + turn) % len(drones)]
        reach = max(band_at(rules, bands, drone[2]).radius / pixel, 0.75)
        shade = np.uint8(155.5 + 100 * between_limits(rules, drone, 2))
        across, down = (drone[0] - west) / pixel - 0.5, (north - drone[1]) / pixel - 0.5
        for row in range(MAP_SIZE):
            room = reach * reach - (row - down) ** 2
            if room >= 0:
                for column in range(MAP_SIZE):
                    if (column - across) ** 2 <= room:
                        out[1, row, column] = shade


@stage
def image(batch: Batch, first: int, last: int, thread: int) -> None:
    state, rules, bands, heat = batch.state, batch.tables.rules[0], batch.tables.bands, batch.scratch[thread]
    for env in range(first, last):
        drones, users, per_worth = state.drones[env], state.known[env], state.episodes[env].per_worth
        for k in range(len(drones)):
            tally, out = state.tallies[env, k], batch.images[env, k]
            _see_map(rules, bands, drones, k, tally, users, per_worth, heat, out)
