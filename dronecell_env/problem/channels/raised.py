"""user_height, for channels by distance: a link is that of a drone so much lower to a user on the ground."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .by_distance import ByDistance, PapersChannel
from .disks import DiskModel, Floats, Footprint
from .paper import Channel


@dataclass(frozen=True, eq=False)
class Raised(DiskModel):
    model: DiskModel
    height: float

    @property
    def assumption(self) -> str:  # type: ignore[override]
        return self.model.assumption

    def path_loss(self, h: ArrayLike, r: ArrayLike) -> Floats:
        return self.model.path_loss(self._lowered(h), r)

    def footprint(self, h: ArrayLike, max_path_loss: ArrayLike = 100.0) -> Floats:
        return self.model.footprint(self._lowered(h), max_path_loss)

    def widest_footprint(
        self, max_path_loss: float = 100.0, altitude: tuple[float, float] = (0.0, math.inf)
    ) -> Footprint | None:
        widest = self.model.widest_footprint(max_path_loss, self._limits(altitude))
        if widest is None:
            return None
        return Footprint(widest.radius, float(np.clip(widest.altitude + self.height, *altitude)))

    def best_altitude(self, r: float, altitude: tuple[float, float] = (0.0, math.inf)) -> float:
        return float(np.clip(self.model.best_altitude(r, self._limits(altitude)) + self.height, *altitude))

    def least_loss(self, r: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        return self.model.least_loss(r, self._lowered(low), self._lowered(high))

    def favours_steep_links(self, altitude: tuple[float, float], farthest: float) -> bool:
        return self.model.favours_steep_links(self._limits(altitude), farthest)

    def _lowered(self, h: ArrayLike) -> np.ndarray:
        return np.maximum(np.subtract(h, self.height), 0)

    def _limits(self, altitude: tuple[float, float]) -> tuple[float, float]:
        low, high = self._lowered(altitude).tolist()
        return low, high


class RaisedPapersChannel(ByDistance):
    _has_least_loss = True

    def __init__(self, paper: Channel, height: float) -> None:
        self.model = Raised(paper, height)
        self._on_the_ground, self._height = PapersChannel(paper), height

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        lowered = np.maximum(drones - (0, 0, self._height), (-math.inf, -math.inf, 0))
        return self._on_the_ground.loss(lowered, users, up_to)

    @property
    def shown(self) -> ByDistance:
        return self

    def ceiling(self, limit: float, altitude: tuple[float, float]) -> float:
        return self._on_the_ground.ceiling(limit, altitude) + self._height

    def corner_losses(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, least: np.ndarray
    ) -> np.ndarray | None:
        return self._on_the_ground.corner_losses(lows - (0, 0, self._height), size, users, least)
