"""observation="map": an image with the drone in the middle and north up."""

import itertools
from typing import TYPE_CHECKING

import numpy as np
from gymnasium import spaces

from .observation import Knowledge, Observation

if TYPE_CHECKING:
    from ..city.skyline import Skyline

MAP_SIZE = 48


class Map(Observation):
    """Channels: the users' worth; the footprints, brighter when higher; the area, dimmer as the battery drains.

    No-fly zones are cut out of the area. With buildings, a fourth channel has their heights in metres.
    """

    @property
    def space(self) -> spaces.Box:
        channels = 3 if self.scenario.buildings is None else 4
        return spaces.Box(0, 255, (channels, MAP_SIZE, MAP_SIZE), np.uint8)

    @property
    def pixel(self) -> float:
        """Its side in metres."""
        return 2 * self.scales.sight / MAP_SIZE

    def observe(self, known: Knowledge) -> np.ndarray:
        from_middle = (np.arange(MAP_SIZE) + 0.5) * self.pixel - self.scales.sight
        x = known.drones[..., 0, None, None] + from_middle
        y = known.drones[..., 1, None, None] - from_middle[:, None]
        area = self._area(known, x, y)
        channels = [self._users(known), self._footprints(known, x, y), area]
        if self.scenario.has_zones:
            coordinates = np.broadcast_arrays(x, y, self.scenario.altitude[0])
            pixels = np.stack(coordinates, axis=-1).reshape(len(x), -1, 3)
            airspace = self.scenario.airspace
            area *= airspace.allows(airspace.clip(pixels), known.skyline).reshape(area.shape)
            city = airspace.buildings
            if skyline := known.skyline or (None if city is None else city.skyline):
                channels.append(self._heights(skyline, pixels).reshape(area.shape))
        return np.stack(channels, axis=2)

    def _heights(self, skyline: "Skyline", pixels: np.ndarray) -> np.ndarray:
        """A pixel can be wider than a building, so it shows the highest of nine points."""
        shifts = itertools.product(np.array([-1, 0, 1]) * self.pixel / 3, repeat=2)
        heights = [skyline.heights_at(pixels[..., :2] + shift) for shift in shifts]
        return np.ceil(np.max(heights, axis=0)).clip(0, 255)

    def _users(self, known: Knowledge) -> np.ndarray:
        """Users out of sight show on the border."""
        cells = ((known.offsets * (1, -1) + self.scales.sight) / self.pixel).clip(0, MAP_SIZE - 1).astype(int)
        heat = np.zeros((*known.drones.shape[:2], MAP_SIZE, MAP_SIZE))
        env, drone, _ = np.indices(cells.shape[:3], sparse=True)
        np.add.at(heat, (env, drone, cells[..., 1], cells[..., 0]), known.shares[:, None])
        return np.ceil(heat / heat.max(axis=(2, 3), keepdims=True, initial=1e-30) * 255)

    def _footprints(self, known: Knowledge, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        image = np.zeros(np.broadcast(x, y).shape)
        fleets = np.concatenate([known.drones[:, :, None], known.others], axis=2)
        is_seen = np.ones(fleets.shape[:3], bool)
        is_seen[:, :, 1:] = known.in_touch
        for turn in reversed(range(fleets.shape[2])):  # one's own footprint last, on top
            drones = fleets[:, :, turn, None, None]
            reach = np.maximum(self.footprints(drones), 0.75 * self.pixel)
            under = (x - drones[..., 0]) ** 2 + (y - drones[..., 1]) ** 2 <= reach**2
            brightness = 155.5 + 100 * self.between_limits(drones)[..., 2]
            image = np.where(under & is_seen[:, :, turn, None, None], brightness, image)
        return image

    def _area(self, known: Knowledge, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (west, east), (south, north) = self.scenario.airspace.box[:2] + np.array([-0.5, 0.5]) * self.pixel
        inside = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        return inside * (55.5 + 200 * known.charge[..., None, None])
