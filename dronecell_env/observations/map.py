"""observation="map": an image with the drone in the middle and north up."""

import numpy as np
from gymnasium import spaces

from .observation import Knowledge, Observation

MAP_SIZE = 48


class Map(Observation):
    """Channels: the users' worth; the footprints, brighter when higher; the area, dimmer as the battery drains."""

    @property
    def space(self) -> spaces.Box:
        return spaces.Box(0, 255, (3, MAP_SIZE, MAP_SIZE), np.uint8)

    @property
    def pixel(self) -> float:
        """Its side in metres."""
        return 2 * self.scales.sight / MAP_SIZE

    def observe(self, known: Knowledge) -> np.ndarray:
        from_middle = (np.arange(MAP_SIZE) + 0.5) * self.pixel - self.scales.sight
        x = known.drones[..., 0, None, None] + from_middle
        y = known.drones[..., 1, None, None] - from_middle[:, None]
        return np.stack([self._users(known), self._footprints(known, x, y), self._area(known, x, y)], axis=2)

    def _users(self, known: Knowledge) -> np.ndarray:
        """Users out of sight show on the border."""
        cells = ((known.offsets * (1, -1) + self.scales.sight) / self.pixel).clip(0, MAP_SIZE - 1).astype(int)
        heat = np.zeros((*known.drones.shape[:2], MAP_SIZE, MAP_SIZE))
        env, drone, _ = np.indices(cells.shape[:3], sparse=True)
        np.add.at(heat, (env, drone, cells[..., 1], cells[..., 0]), known.shares[:, None])
        return np.ceil(heat / heat.max(axis=(2, 3), keepdims=True, initial=1e-30) * 255)

    def _footprints(self, known: Knowledge, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        image = np.zeros(np.broadcast(x, y).shape)
        for turn in reversed(range(known.drones.shape[1])):  # one's own footprint last, on top
            drones = np.roll(known.drones, -turn, axis=1)[:, :, None, None]
            reach = np.maximum(self.footprints(drones), 0.75 * self.pixel)
            under = (x - drones[..., 0]) ** 2 + (y - drones[..., 1]) ** 2 <= reach**2
            image = np.where(under, 155.5 + 100 * self.between_limits(drones)[..., 2], image)
        return image

    def _area(self, known: Knowledge, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        (west, east), (south, north) = self.scenario.airspace.box[:2] + np.array([-0.5, 0.5]) * self.pixel
        inside = (west <= x) & (x <= east) & (south <= y) & (y <= north)
        return inside * (55.5 + 200 * known.charge[..., None, None])
