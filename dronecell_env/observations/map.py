"""observation="map": an image with the drone in the middle and north up."""

import numpy as np
from gymnasium import spaces

from ..arrays import WEIGHT, Batch, Stage, X, Y, is_among, view_of
from ..kernels.compiling import Record, clip, inline, stage
from .features import between_limits, charge, footprint
from .observation import Observation, Observed, mission_features
from .scales import MISSION_FEATURES

MAP_SIZE = 48


class Map(Observation):
    """An image of three channels: the users' marginal utility, the footprints, and the area.

    A footprint is brighter when its drone is higher, and the area gets dimmer as the battery drains.

    No-fly zones are cut out of the area. With buildings, a fourth channel has their heights in metres. Each
    control but the schedule adds a channel of one brightness, from 0 at its lowest setting to 255 at its highest.
    A mission adds four such channels after them: the time left, and the way to any `end`.
    """

    @property
    def space(self) -> spaces.Box:
        channels = 3 if self.scenario.buildings is None else 4
        channels += len(self.scenario.problem.gain_controls) + MISSION_FEATURES * self.scenario.has_mission
        return spaces.Box(0, 255, (channels, MAP_SIZE, MAP_SIZE), np.uint8)

    def stages(self) -> list[Stage]:
        stages: list[Stage] = [_draw, _draw_zones] if self.scenario.has_zones else [_draw]
        has_numbers = self.scenario.problem.gain_controls or self.scenario.has_mission
        return [*stages, _draw_numbers] if has_numbers else stages


def _draw_numbers(world: Observed, batch: Batch) -> None:
    """Fill each of the last channels with one number, from 0 for -1 to 255 for 1."""
    scenario, settings = world.observation.scenario, world.view().controls or {}
    numbers = [one.actions_for(settings[one.name])[..., None] for one in scenario.problem.gain_controls]
    if scenario.has_mission:
        numbers.append(mission_features(world))
    values = np.concatenate(numbers, axis=2)
    batch.images[:, :, -values.shape[2] :] = (128 + 127.5 * values)[..., None, None]


@stage
def _draw(batch: Batch, first: int, last: int, thread: int) -> None:
    state = batch.state
    rules = batch.tables.rules[0]
    bands = batch.tables.bands
    heat = batch.scratch[thread].view(np.float64)
    for env in range(first, last):
        drones = state.drones[env]
        for k in range(len(drones)):
            tally = state.tallies[env, k]
            summary = state.summaries[env, k]
            users = state.known[view_of(state, env, k)]
            _see_map(rules, bands, drones, k, tally, summary, users, heat, batch.images[env, k])


@inline
def _rounded(rules: Record, value: float) -> float:
    return np.float64(np.float32(value)) if rules.coarse_map else value


@inline
def _see_map(
    rules: Record,
    bands: np.ndarray,
    drones: np.ndarray,
    k: int,
    tally: Record,
    summary: Record,
    users: np.ndarray,
    heat: np.ndarray,
    out: np.ndarray,
) -> None:
    """Draw the first three channels. `heat` is scratch space, one value for each pixel."""
    pixel = 2 * rules.sight / MAP_SIZE
    west, north = drones[k, 0] - rules.sight, drones[k, 1] + rules.sight
    for cell in range(MAP_SIZE * MAP_SIZE):
        heat[cell] = 0
    hottest = 1e-30
    for i in range(users.shape[1]):
        # Users out of sight show on the border.
        column = int(clip((users[X, i] - west) / pixel, 0.0, MAP_SIZE - 1.0))
        row = int(clip((north - users[Y, i]) / pixel, 0.0, MAP_SIZE - 1.0))
        cell = row * MAP_SIZE + column
        heat[cell] = _rounded(rules, heat[cell] + users[WEIGHT, i] * summary.per_total)
        hottest = max(hottest, heat[cell])
    ground = np.uint8(55.5 + 200 * charge(rules, tally))
    left = rules.box[0, 0] - pixel / 2
    right = rules.box[0, 1] + pixel / 2
    for row in range(MAP_SIZE):
        y = north - (row + 0.5) * pixel
        inside = rules.box[1, 0] - pixel / 2 <= y <= rules.box[1, 1] + pixel / 2
        for column in range(MAP_SIZE):
            x = west + (column + 0.5) * pixel
            out[0, row, column] = np.uint8(
                np.ceil(_rounded(rules, heat[row * MAP_SIZE + column] / hottest) * 255)
            )
            out[1, row, column] = 0
            out[2, row, column] = ground * (inside & (left <= x) & (x <= right))
    for turn in range(len(drones) - 1, -1, -1):  # one's own footprint last, on top
        if is_among((k + turn) % len(drones), summary.unseen):
            continue
        drone = drones[(k + turn) % len(drones)]
        reach = max(footprint(rules, bands, drone[2]) / pixel, 0.75)
        shade = np.uint8(155.5 + 100 * between_limits(rules, drone, 2))
        across = (drone[0] - west) / pixel - 0.5
        down = (north - drone[1]) / pixel - 0.5
        for row in range(MAP_SIZE):
            room = reach * reach - (row - down) ** 2
            if room >= 0:
                for column in range(MAP_SIZE):
                    if (column - across) ** 2 <= room:
                        out[1, row, column] = shade


def _draw_zones(world: Observed, batch: Batch) -> None:
    """Cut the zones out of the area, and draw the buildings' heights."""
    airspace = world.observation.scenario.airspace
    sight = world.observation.scales.sight
    drones = batch.state.drones
    pixel = 2 * sight / MAP_SIZE
    from_middle = (np.arange(MAP_SIZE) + 0.5) * pixel - sight
    x = drones[..., 0, None] + from_middle
    y = drones[..., 1, None] + from_middle
    (west, east), (south, north) = airspace.area
    for zones in airspace.skylines(world.skyline):
        if zones.tallest.max() > airspace.altitude[0]:
            batch.images[:, :, 2] *= (
                zones.tallest_on_grid(x.clip(west, east), y.clip(south, north)) <= airspace.altitude[0]
            )
    if skyline := world.skyline or (None if airspace.buildings is None else airspace.buildings.skyline):
        # A pixel can be wider than a building, so it shows the highest of nine points.
        shifts = np.array([-1, 0, 1]) * pixel / 3
        x, y = ((middles[..., None] + shifts).reshape(*drones.shape[:2], -1) for middles in (x, y))
        batch.images[:, :, 3] = np.ceil(skyline.tallest_on_grid(x, y, len(shifts))).clip(0, 255)
