"""Where may a drone be?"""

from dataclasses import dataclass

import numpy as np

from .users.crowd import Area

START_ALTITUDE = 100.0


@dataclass(frozen=True, eq=False)
class Airspace:
    """A box. Places are rows (x, y, altitude)."""

    area: Area
    altitude: tuple[float, float]

    @property
    def box(self) -> np.ndarray:
        """The limits (low, high) of x, y and altitude."""
        return np.array([*self.area, self.altitude])

    @property
    def start_altitude(self) -> float:
        return min(max(START_ALTITUDE, self.altitude[0]), self.altitude[1])

    def clip(self, places: np.ndarray) -> np.ndarray:
        """The nearest places within the box."""
        low, high = self.box.T
        return np.minimum(np.maximum(places, low), high)

    def allows(self, places: np.ndarray) -> np.ndarray:
        """For each place, whether a drone may be there."""
        return (self.clip(places) == places).all(axis=-1)

    def parking_place(self) -> np.ndarray:
        """For a drone with nobody to serve."""
        return np.array([*np.mean(self.area, axis=1), self.altitude[0]])
