"""The loss among buildings: free space, plus η_LoS where a link is in line of sight, and η_NLoS where not."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .by_distance import PapersChannel
from .model import CoreChannel, squared_distances, squared_gaps
from .paper import Channel, free_space_at_one_metre
from .raised import RaisedPapersChannel

if TYPE_CHECKING:
    from ...airspace import Airspace
    from ...city.polygons import Buildings
    from ...city.skyline import Skyline


class AmongBuildings(CoreChannel):
    """The channel among buildings, in which line of sight decides the excess loss.

    `model` is the mean over all cities. `buildings` is None for a scenario that draws a city in each episode.

    Its `buildings` and its `skyline` are lower by the users' height, as are drones after `lowered`.
    """

    model: Channel
    shortcuts = ("bounds", "sums", "diminishing", "counts", "probes")

    def __init__(
        self,
        model: Channel,
        buildings: "Buildings | None",
        user_height: float,
        drawn: "Skyline | None" = None,
    ) -> None:
        self.model, self.user_height, self._drawn = model, user_height, drawn
        self._down = np.array([0, 0, user_height])
        self.buildings = self._true_buildings = buildings
        if buildings is not None and user_height:
            self.buildings = buildings.with_heights(np.maximum(buildings.heights - user_height, 0))

    @property
    def skyline(self) -> "Skyline":
        if self._drawn is not None and self.user_height:
            return self._drawn.of(self._drawn.walls, np.maximum(self._drawn.heights - self.user_height, 0))
        if self._drawn is not None:
            return self._drawn
        if self.buildings is None:
            raise ValueError(
                'with buildings="grid" each episode has a city of its own: call env.unwrapped.optimum(), '
                "or take that episode's scenario with scenario.at(env.unwrapped.state)"
            )
        return self.buildings.skyline

    def among(self, skyline: "Skyline") -> CoreChannel:
        return AmongBuildings(self.model, self._true_buildings, self.user_height, skyline)

    def lowered(self, places: np.ndarray) -> np.ndarray:
        return places - self._down

    @property
    def shown(self) -> CoreChannel:
        """The drones must find the shadows out."""
        if self.user_height:
            return RaisedPapersChannel(self.model, self.user_height)
        return PapersChannel(self.model)

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        drones = self.lowered(drones)
        h = drones[..., 2, None]
        squared = squared_distances(drones, users) + h * h
        return self.loss_over(squared, self.skyline.sees(drones, users, squared <= self.reach(up_to) ** 2))

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        needed: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        lows, highs = self.lowered(lows), self.lowered(highs)
        squared = (squared_gaps(lows, highs, users) + lows[:, 2] ** 2).T
        traced = needed & (squared <= self.reach(up_to) ** 2)
        return self.loss_over(squared, self.skyline.may_see(lows, highs, users, traced))

    def least_losses_by_face(
        self, low: np.ndarray, high: np.ndarray, users: np.ndarray, airspace: "Airspace"
    ) -> tuple[np.ndarray, np.ndarray] | None:
        from ...city.faces import points_in_faces

        assert self.buildings is not None
        zones = [] if airspace.no_fly is None else [*airspace.no_fly.shapes]
        points = points_in_faces(self.buildings, zones, self.lowered(low), self.lowered(high), users)
        if points is None:
            return None
        places = np.column_stack([points, np.full(len(points), high[2])])
        places = places[airspace.allows(airspace.clip(places))]
        lowered = self.lowered(places)
        clear = self.skyline.may_see(lowered, lowered, users, np.ones((len(places), len(users)), bool))
        squared = (squared_gaps(low[None], high[None], users) + self.lowered(low)[2] ** 2).T
        return places, self.loss_over(squared, clear)

    def loss_over(self, squared_length: np.ndarray, clear: np.ndarray) -> np.ndarray:
        _, _, eta_los, eta_nlos = self.model.parameters
        with np.errstate(divide="ignore"):
            free_space = free_space_at_one_metre(self.model) + 10 * np.log10(squared_length)
        return free_space + np.where(clear, eta_los, eta_nlos)

    def reach(self, limit: float, clear: bool = True) -> float:
        """Return the length of the longest clear link, or blocked one, whose loss is within the limit."""
        _, _, eta_los, eta_nlos = self.model.parameters
        spare = limit - free_space_at_one_metre(self.model) - (eta_los if clear else eta_nlos)
        return 10 ** (spare / 20) * (1 + 1e-12)

    def ground_reach(self, limit: float, altitudes: ArrayLike, clear: bool = True) -> np.ndarray:
        """Return how far along the ground such a link reaches."""
        heights = np.subtract(altitudes, self.user_height)
        return np.sqrt(np.maximum(self.reach(limit, clear) ** 2 - np.square(heights), 0))

    def ceiling(self, limit: float, altitude: tuple[float, float]) -> float:
        return self.reach(limit) + self.user_height

    def farthest(self, limit: float, altitude: tuple[float, float]) -> float:
        return float(self.ground_reach(limit, altitude[0]))
