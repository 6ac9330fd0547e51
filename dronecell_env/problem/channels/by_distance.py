"""Channels whose loss depends on the altitude and the ground distance alone. Their footprints are disks."""

import functools
import math

import numpy as np

from ..part import Shortcut
from ..state import Snapshot
from .bands import channel_bands
from .compiled import link_losses
from .disks import DiskModel, altitude_samples
from .model import CoreChannel, for_each_link, squared_distances, squared_gaps
from .paper import Channel, array_loss

_REFERENCE, _BANDS = 100.0, 128  # the limit of loss, in dB, and the size of the table of reach


class ByDistance(CoreChannel):
    """The channel of any DiskModel. It is asked only about altitudes at which a drone may fly."""

    has_disks = True
    shortcuts: tuple[Shortcut, ...] = ("sums", "diminishing", "counts", "widest", "disks", "probes")

    def __init__(self, model: DiskModel, limit: float, altitude: tuple[float, float], farther: float) -> None:
        """Set it up for links as far as `limit` dB reaches, or up to `farther` metres if that is more."""
        self.model, self._limit, self._altitude, self._farther = model, limit, altitude, farther

    @property
    def assumption(self) -> str:  # type: ignore[override]
        return self.model.assumption

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        return self._has_least_loss if shortcut == "bounds" else shortcut in self.shortcuts

    @functools.cached_property
    def _has_least_loss(self) -> bool:
        reach = self.farthest(self._limit, self._altitude)
        return self.model.favours_steep_links(self._altitude, max(reach, self._farther / 2))

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        squared = squared_distances(drones, users)
        return self.model.path_loss(drones[..., 2, None], np.sqrt(squared, out=squared))

    @property
    def shown(self) -> CoreChannel:
        return _NearLinks(self.model, self._limit, self._altitude, self._farther)

    def least_loss(
        self,
        lows: np.ndarray,
        highs: np.ndarray,
        users: np.ndarray,
        needed: np.ndarray | bool = True,
        up_to: float = math.inf,
    ) -> np.ndarray:
        return self.model.least_loss(np.sqrt(squared_gaps(lows, highs, users)), lows[:, 2], highs[:, 2]).T

    def ceiling(self, limit: float, altitude: tuple[float, float]) -> float:
        altitudes = altitude_samples(max(altitude[0], 1e-3), max(altitude[1], 1e-3), 4000)
        reaching = np.flatnonzero(self.model.path_loss(altitudes, 0.0) <= limit)
        first_above = min(reaching.max(initial=0) + 1, len(altitudes) - 1)
        return float(altitudes[first_above])

    def farthest(self, limit: float, altitude: tuple[float, float]) -> float:
        widest = self.model.widest_footprint(limit, altitude)
        return widest.radius if widest else 0.0


class _NearLinks(ByDistance):
    """Observations ask about very many links, so the model is asked only about those within its widest footprint.

    That footprint comes from a numerical search, on which no reward should rest.
    """

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        if math.isinf(up_to):
            return super().loss(drones, users)
        limit = self._limit + math.ceil(
            up_to - self._limit - 1e-6
        )  # in whole dB, so that few are searched for
        if limit not in self._reaches:
            self._reaches[limit] = 1.001 * self.farthest(limit + 1e-5, self._altitude)
        squared = squared_distances(drones, users)
        near = np.flatnonzero(squared <= self._reaches[limit] ** 2)
        altitudes = np.broadcast_to(drones[..., 2], squared.shape[:-1]).ravel()[near // squared.shape[-1]]
        losses = np.full(squared.shape, np.inf)
        losses.ravel()[near] = self.model.path_loss(altitudes, np.sqrt(squared.ravel()[near]))
        return losses

    @functools.cached_property
    def _reaches(self) -> dict[float, float]:
        return {}


class PapersChannel(ByDistance):
    """The paper's formula holds at every altitude, and it is known how much it bends."""

    model: Channel
    shortcuts = (*ByDistance.shortcuts, "fused")
    _has_least_loss = True

    def __init__(self, model: Channel) -> None:
        self.model = model

    def loss(self, drones: np.ndarray, users: np.ndarray, up_to: float = math.inf) -> np.ndarray:
        # With 20 dB more to spend, a footprint is ten times as wide, from ten times as high.
        reach, band = _reach_table(self.model)
        scale = 10 ** (max(up_to - _REFERENCE, -1000) / 20)
        constants = self.model.link, reach, band * scale, scale * scale
        return for_each_link(link_losses, drones, users, *constants, np.zeros(users.shape[-2]))

    @property
    def shown(self) -> CoreChannel:
        return self

    def ceiling(self, limit: float, altitude: tuple[float, float]) -> float:
        return super().ceiling(limit, (0.0, math.inf))

    def corner_losses(
        self, lows: np.ndarray, size: np.ndarray, users: np.ndarray, least: np.ndarray
    ) -> np.ndarray | None:
        near = np.sqrt(squared_gaps(lows, lows + size, users))
        # The most by which the loss can lie below the blend of the corners.
        sag = self.model.bend(near, near + math.hypot(*size[:2]), lows[:, 2]) * (size @ size / 8)
        both_ends = np.array([0, 1])[:, None, None]
        x, y, h = (lows[:, axis] + size[axis] * both_ends for axis in range(3))
        r = np.sqrt((x - users[:, :1])[:, None] ** 2 + (y - users[:, 1:]) ** 2)
        corners = array_loss(self.model.link, h[:, None, None], r).reshape(8, *near.shape) - sag
        # Each pair of a user and a box takes whichever is the tighter on average.
        return np.where(corners.mean(axis=0) > least.T, corners, least.T).swapaxes(1, 2)


@functools.lru_cache(maxsize=64)
def _reach_table(model: Channel) -> tuple[np.ndarray, float]:
    """Return the squared radius that _REFERENCE reaches in each band of altitude, and the height of a band."""
    _, _, los_gain, offset = model.link
    highest = 10 ** ((_REFERENCE - los_gain - offset) / 20)  # no link is longer than one all in line of sight
    bands = channel_bands(model, _REFERENCE, (0.0, highest), _BANDS)
    return bands["possible"].copy(), highest / (_BANDS - 1)
