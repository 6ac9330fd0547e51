"""A scenario's radio: its path loss, with the limits and the interference that decide who is within reach."""

import functools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .channels.buildings import AmongBuildings
from .channels.disks import DiskModel, Floats, Footprint, altitude_samples
from .channels.paper import Channel, array_loss

if TYPE_CHECKING:
    from ..city.skyline import Skyline

# Users are covered up to this far past the limit, so that rounding cannot lose one on the very edge.
TOLERANCE_DB = 1e-9
_EDGE_ROOM = 1e-3  # metres


@dataclass(frozen=True, eq=False)
class Radio:
    """Arrays of drones (..., k, 3) and users (..., n, 2) may have the same leading axes, for a batch.

    Among buildings, `city` decides every loss. `model` is then the mean over all cities, and its footprints only
    give observations and planners a scale.
    """

    model: DiskModel
    max_path_loss: float
    altitude: tuple[float, float]
    sinr_threshold: float
    interference: bool
    city: AmongBuildings | None

    @property
    def limit(self) -> float:
        """The highest loss at which a user is within reach."""
        return self.max_path_loss + TOLERANCE_DB

    @property
    def interference_ratio(self) -> float:
        """What another drone's signal adds to the noise, if that signal is just strong enough to serve."""
        return 10 ** (self.sinr_threshold / 10) if self.interference else 0.0

    @functools.cached_property
    def widest(self) -> Footprint | None:
        """The widest footprint within the altitude limits, or None if nobody can be covered."""
        return self.model.widest_footprint(self.max_path_loss, self.altitude)

    @functools.cached_property
    def widest_with_tolerance(self) -> Footprint | None:
        return self.model.widest_footprint(self.limit, self.altitude)

    def footprint(self, h: ArrayLike) -> Floats:
        """The radius of the disk that is covered from altitude `h`; 0 where it is empty."""
        return self.model.footprint(h, self.max_path_loss)

    def best_altitude(self, radius: float) -> float:
        """The allowed altitude with the least loss at the edge of a disk that fits in the widest footprint."""
        widest = self.widest_with_tolerance
        if isinstance(self.model, Channel) or widest is None:
            return self.model.best_altitude(radius, self.altitude)
        # Where a loss jumps, as at the edge of a beam, its least value leaves no room for rounding.
        radius += min(_EDGE_ROOM, (widest.radius - radius) / 2)
        found = self.model.best_altitude(radius, self.altitude)
        return min(found, widest.altitude, key=lambda h: self.model.path_loss(h, radius))

    @functools.cached_property
    def ceiling(self) -> float:
        """An altitude above which nobody is within reach. Another model is asked only where a drone may fly."""
        if self.city:
            return self.city.reach(self.limit)
        low, high = (0.0, math.inf) if isinstance(self.model, Channel) else self.altitude
        altitudes = altitude_samples(max(low, 1e-3), max(high, 1e-3), 4000)
        reaching = np.flatnonzero(self.model.path_loss(altitudes, 0.0) <= self.limit)
        return float(altitudes[min(reaching.max(initial=0) + 1, len(altitudes) - 1)])

    def farthest(self, low: float, high: float) -> float:
        """A ground distance beyond which nobody is within reach from these altitudes."""
        if self.city:
            return math.sqrt(max(self.city.reach(self.limit) ** 2 - low**2, 0))
        whole = (low, high) == self.altitude
        widest = self.widest_with_tolerance if whole else self.model.widest_footprint(self.limit, (low, high))
        return widest.radius if widest else 0.0

    def ground_reach(self, altitudes: ArrayLike, clear: bool) -> np.ndarray:
        """Among buildings, how far along the ground a clear link reaches, or a blocked one."""
        assert self.city is not None
        in_sight, wanted = self.city.loss(np.ones(2), np.array([True, clear]))
        length = self.city.reach(self.max_path_loss - (wanted - in_sight))
        return np.sqrt(np.maximum(length**2 - np.square(altitudes), 0))

    def losses(
        self, drones: np.ndarray, users: np.ndarray, skyline: "Skyline | None" = None, up_to: float = math.inf
    ) -> np.ndarray:
        """The path loss in dB of every link: (..., k, n).

        `skyline` stands for the buildings of a batch whose cities differ. A loss above `up_to` may come out too
        high, if it cannot matter.
        """
        dx = users[..., None, :, 0] - drones[..., 0, None]
        dy = users[..., None, :, 1] - drones[..., 1, None]
        h, squared = drones[..., 2, None], dx * dx + dy * dy
        if self.city is None:
            return self.model.path_loss(h, np.sqrt(squared))
        squared += h * h
        reach = math.inf if self.interference and drones.shape[-2] > 1 else self.city.reach(up_to)
        return self.city.loss(
            squared, (skyline or self.city.skyline).sees(drones, users, squared <= reach**2)
        )

    def least_losses(
        self, lows: np.ndarray, highs: np.ndarray, users: np.ndarray, asked: np.ndarray
    ) -> np.ndarray:
        """For boxes from `lows` to `highs` (boxes, 3), no more than the loss to each user from any place in them.

        It may be too high where it is past the limit, or for a pair that is not `asked` (boxes, users).
        """
        squared = _squared_gaps(lows, highs, users)
        if self.city is None:
            return self.model.least_loss(np.sqrt(squared), lows[:, 2], highs[:, 2]).T
        squared = (squared + lows[:, 2] ** 2).T
        asked = asked & (squared <= self.city.reach(self.limit) ** 2)
        return self.city.loss(squared, self.city.skyline.may_see(lows, highs, users, asked))

    def corner_losses(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, least: np.ndarray
    ) -> np.ndarray | None:
        """Losses (8, boxes, users) at the boxes' corners, lowered until the true loss is nowhere below their blend.

        `least` does that too, but lets each user have the drone at its own best corner. This is far tighter for a
        small box. It is None unless the model knows how much its loss can bend.
        """
        if self.city or not isinstance(self.model, Channel):
            return None
        near = np.sqrt(_squared_gaps(lows, lows + size, users))
        sag = self.model.bend(near, near + math.hypot(*size[:2]), lows[:, 2]) * (size @ size / 8)
        x, y, h = (lows[:, axis] + size[axis] * np.array([0, 1])[:, None, None] for axis in range(3))
        r = np.sqrt((x - users[:, :1])[:, None] ** 2 + (y - users[:, 1:]) ** 2)
        corners = array_loss(self.model.link, h[:, None, None], r).reshape(8, *near.shape) - sag
        return np.where(corners.mean(axis=0) > least.T, corners, least.T).swapaxes(1, 2)

    def with_interference(self, losses: np.ndarray) -> np.ndarray:
        """Each link's loss, raised by as many dB as the other drones raise its noise."""
        if not self.interference or losses.shape[-2] == 1:
            return losses
        signals = 10 ** np.minimum((self.limit - losses) / 10, 100)
        others = np.maximum(signals.sum(axis=-2, keepdims=True) - signals, 0)
        return losses + 10 * np.log10(1 + self.interference_ratio * others)

    def sinr(self, loss: np.ndarray) -> np.ndarray:
        """In dB. A link with the loss `max_path_loss` just reaches `sinr_threshold`."""
        return self.max_path_loss + self.sinr_threshold - loss


def _squared_gaps(lows: np.ndarray, highs: np.ndarray, users: np.ndarray) -> np.ndarray:
    """On the ground, from each user to each box: (users, boxes), since NumPy is fastest along the long axis."""
    middles, halves = np.array((lows + highs).T / 2, order="C"), np.array((highs - lows).T / 2, order="C")
    dx, dy = (np.maximum(abs(users[:, axis, None] - middles[axis]) - halves[axis], 0) for axis in range(2))
    return dx * dx + dy * dy
