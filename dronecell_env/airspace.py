"""Where may a drone be? Inside a box, and outside every zone."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .users.crowd import Area

if TYPE_CHECKING:  # a scenario without zones starts without shapely
    from .city.polygons import Buildings, Zones
    from .city.routes import Obstacles
    from .city.skyline import Skyline

START_ALTITUDE = 100.0
_OPEN_TOP = 10_000.0  # metres above the lowest altitude that stand for no limit


@dataclass(frozen=True, eq=False)
class Airspace:
    """The box and the zones that limit where drones may be. Places are rows (x, y, altitude), in metres.

    Buildings taller than the lowest altitude are zones at every altitude.

    Where a method takes a `skyline`, it stands for the buildings of a batch whose cities differ.
    """

    area: Area
    altitude: tuple[float, float]
    no_fly: "Zones | None" = None
    buildings: "Buildings | None" = None

    @functools.cached_property
    def box(self) -> np.ndarray:
        """The limits (low, high) of x, y and altitude."""
        box = np.array([*self.area, self.altitude])
        box.flags.writeable = False
        return box

    @property
    def start_altitude(self) -> float:
        return min(max(START_ALTITUDE, self.altitude[0]), self.altitude[1])

    def clip(self, places: np.ndarray) -> np.ndarray:
        """Return the nearest places within the box.

        Args:
            places: (..., n, 3): x, y and altitude, in metres.
        """
        return np.minimum(np.maximum(places, self.box[:, 0]), self.box[:, 1])

    def random_places(self, rng: np.random.Generator, *shape: int) -> np.ndarray:
        """Draw places (*shape, 3) anywhere in the box, zones included.

        A top without a limit is taken to be 10 km up.
        """
        low, high = self.box.T
        return rng.uniform(low, np.where(np.isinf(high), low + _OPEN_TOP, high), (*shape, 3))

    def allows(self, places: np.ndarray, skyline: "Skyline | None" = None) -> np.ndarray:
        """Return whether a drone may be at each of the places (..., n, 3).

        Args:
            places: (..., n, 3): x, y and altitude, in metres.
            skyline: the buildings of a batch whose cities differ.
        """
        allowed = (self.clip(places) == places).all(axis=-1)
        for zones in self.skylines(skyline):
            allowed &= zones.heights_at(places[..., :2]) <= self.altitude[0]
        return allowed

    def is_open(self, skyline: "Skyline | None" = None) -> bool:
        """Return whether nothing at all stands in a drone's way."""
        return all(zones.tallest.max() <= self.altitude[0] for zones in self.skylines(skyline))

    def free_share(
        self, starts: np.ndarray, moves: np.ndarray, skyline: "Skyline | None" = None
    ) -> np.ndarray:
        """Return the share of each horizontal move (..., n, 2) that can be flown before the edge of a zone.

        Args:
            starts: (..., n, 2), in metres.
            moves: (..., n, 2), in metres.
            skyline: the buildings of a batch whose cities differ.
        """
        shares = np.ones(np.broadcast_shapes(starts.shape, moves.shape)[:-1])
        for zones in self.skylines(skyline):
            shares = np.minimum(shares, zones.free_share(starts, moves, self.altitude[0]))
        return shares

    @functools.cached_property
    def obstacles(self) -> "Obstacles | None":
        """All zones as one shape, or None if there is none."""
        shapes = [] if self.no_fly is None else [*self.no_fly.shapes]
        if self.buildings is not None:
            shapes += [*self.buildings.shapes[self.buildings.heights > self.altitude[0]]]
        if not shapes:
            return None
        from .city.routes import Obstacles

        return Obstacles(shapes, self.area, self.free_share)

    def towards(self, start: np.ndarray, goal: np.ndarray, stride: float) -> np.ndarray:
        """Return the point (x, y) to head for in this step, on the way to `goal` round the zones.

        Args:
            start: (x, y), in metres.
            goal: (x, y), in metres.
            stride: the metres that can be flown in this step.
        """
        return goal if self.obstacles is None else self.obstacles.towards(start, goal, stride)

    def parking_place(self) -> np.ndarray:
        """Return an allowed place for a drone with nobody to serve."""
        place = np.array([*np.mean(self.area, axis=1), self.altitude[0]])
        if self.obstacles is not None and not self.allows(place[None])[0]:
            place[:2] = self.obstacles.nearest_free(place[:2])
        return place

    def skylines(self, skyline: "Skyline | None") -> "list[Skyline]":
        """List the buildings and the no-fly zones, as far as there are any."""
        if skyline is None and self.buildings is not None:
            skyline = self.buildings.skyline
        no_fly = None if self.no_fly is None else self.no_fly.skyline
        return [zones for zones in (skyline, no_fly) if zones is not None]
