"""A channel with a scenario's limits of loss and altitude: its footprints, and how far it reaches."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .channels.buildings import AmongBuildings
from .channels.disks import DiskModel, Floats, Footprint
from .channels.model import CoreChannel
from .channels.paper import Channel
from .links import TOLERANCE_DB

if TYPE_CHECKING:
    from ..city.skyline import Skyline

_EDGE_ROOM = 1e-3  # metres


@dataclass(frozen=True, eq=False)
class Radio:
    """A channel with its limits. If it has no disks, the footprints are the paper's, and only give a scale."""

    channel: CoreChannel
    max_path_loss: float
    altitude: tuple[float, float]

    @property
    def model(self) -> DiskModel:
        return self.channel.model

    @property
    def city(self) -> AmongBuildings | None:
        """The channel if it is one among buildings, and else None."""
        return self.channel if isinstance(self.channel, AmongBuildings) else None

    @property
    def limit(self) -> float:
        """The highest loss at which a user is within reach."""
        return self.max_path_loss + TOLERANCE_DB

    def losses(
        self, drones: np.ndarray, users: np.ndarray, skyline: "Skyline | None" = None, up_to: float = math.inf
    ) -> np.ndarray:
        """Return the path loss in dB from drones (..., k, 3) to users (..., n, 2): (..., k, n).

        Args:
            drones: (..., k, 3): x, y and altitude, in metres.
            users: (..., n, 2): x and y, in metres.
            skyline: the buildings of a batch whose cities differ.
            up_to: losses above it, in dB, may be overestimated.
        """
        channel = self.channel if skyline is None else self.channel.among(skyline)
        return channel.loss(drones, users, up_to)

    def footprint(self, h: ArrayLike) -> Floats:
        """Return the radius of the disk that is covered from altitude `h`; 0 where it is empty.

        Args:
            h: the altitude above the user, in metres.
        """
        return self.model.footprint(h, self.max_path_loss)

    @functools.cached_property
    def widest(self) -> Footprint | None:
        """The widest footprint within the altitude limits, or None if nobody can be covered."""
        return self.model.widest_footprint(self.max_path_loss, self.altitude)

    @functools.cached_property
    def widest_with_tolerance(self) -> Footprint | None:
        return self.model.widest_footprint(self.limit, self.altitude)

    def best_altitude(self, radius: float) -> float:
        """Return the allowed altitude with the least loss at the edge of a disk within the widest footprint.

        Args:
            radius: that of the disk, in metres.
        """
        widest = self.widest_with_tolerance
        if isinstance(self.model, Channel) or widest is None:
            return self.model.best_altitude(radius, self.altitude)
        # Where a loss jumps, as at the edge of a beam, its least value leaves no room for rounding.
        radius += min(_EDGE_ROOM, (widest.radius - radius) / 2)
        found = self.model.best_altitude(radius, self.altitude)
        return min(found, widest.altitude, key=lambda h: self.model.path_loss(h, radius))

    @functools.cached_property
    def ceiling(self) -> float:
        """An altitude above which nobody is within reach."""
        return self.channel.ceiling(self.limit, self.altitude)

    def farthest(self, low: float, high: float) -> float:
        """Return a ground distance beyond which nobody is within reach from these altitudes.

        Args:
            low: the lowest altitude, in metres.
            high: the highest altitude, in metres.
        """
        if self.channel.has_disks and (low, high) == self.altitude:
            return self.widest_with_tolerance.radius if self.widest_with_tolerance else 0.0
        return self.channel.farthest(self.limit, (low, high))
