"""A scenario's radio: its path loss, with the limits and the interference that decide who is within reach."""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .channel import Channel
from .disks import DiskModel, Floats, Footprint

# Users are covered up to this far past the limit, so that rounding cannot lose one on the very edge.
TOLERANCE_DB = 1e-9
_EDGE_ROOM = 1e-3  # metres


@dataclass(frozen=True, eq=False)
class Radio:
    """Arrays of drones (..., k, 3) and users (..., n, 2) may have the same leading axes, for a batch."""

    model: DiskModel
    max_path_loss: float
    altitude: tuple[float, float]
    sinr_threshold: float
    interference: bool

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

    def losses(self, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
        """The path loss in dB of every link: (..., k, n)."""
        dx = users[..., None, :, 0] - drones[..., 0, None]
        dy = users[..., None, :, 1] - drones[..., 1, None]
        return self.model.path_loss(drones[..., 2, None], np.sqrt(dx * dx + dy * dy))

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
