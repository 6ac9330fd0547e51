"""The stations on the ground: masts, and the backhaul from them to the drones. Each has a band of its own."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..users.crowd import Crowd
from .channels.model import squared_distances
from .channels.nearest import Sites
from .links import TOLERANCE_DB

MAX_MASTS = 1_000_000
USUAL_HEIGHT = 30.0  # metres
_LOSS_AT_1_KM, _LOSS_PER_DECADE = 128.1, 37.6  # dB


def _loss(squared_distance: np.ndarray) -> np.ndarray:
    return _LOSS_AT_1_KM + _LOSS_PER_DECADE / 2 * np.log10(np.maximum(squared_distance, 1e-12) / 1e6)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Masts:
    """Ground stations. The loss to a user at the distance d, in 3-D, is 128.1 + 37.6·log10(d / 1 km).

    Args:
        places: rows (x, y, height) in metres, or rows (x, y) for a height of 30 m.
        max_path_loss: a mast reaches users up to this loss, where their SNR is the scenario's `sinr_threshold`.
        throughput: the most bit/s that each carries; None has no limit.
        crs: the map projection that `places` is in, as for a Crowd, or None for plain x and y.
    """

    places: np.ndarray
    max_path_loss: float
    throughput: float | None
    crs: str | None

    def __init__(
        self,
        places: Any,
        max_path_loss: float = 120.0,
        throughput: float | None = None,
        crs: str | None = None,
    ) -> None:
        places = np.atleast_2d(checks.floats("masts", places))
        if places.ndim != 2 or places.shape[1] not in (2, 3):
            raise ValueError(f"masts must be rows (x, y, height), not an array of shape {places.shape}")
        checks.integer("the number of masts", len(places), 1, MAX_MASTS)
        if not (abs(places) <= checks.MAX_COORDINATE).all():
            raise ValueError(f"a mast's coordinates must be finite and within ±{checks.MAX_COORDINATE:g} m")
        heights = places[:, 2] if places.shape[1] == 3 else np.full(len(places), USUAL_HEIGHT)
        if not ((heights > 0) & (heights <= 2000)).all():
            raise ValueError(
                f"a mast's height must be above 0 and at most 2,000 m, not {heights.tolist()!r:.60}"
            )
        places = np.column_stack([Crowd(places[:, :2], crs=crs).xy, heights])
        places.flags.writeable = False
        limit = checks.number("the masts' max_path_loss", max_path_loss, above=0, below=250)
        if throughput is not None:
            throughput = checks.number("the masts' throughput", throughput, least=0)
        vars(self).update(places=places, max_path_loss=limit, throughput=throughput, crs=crs)

    def losses(self, users: np.ndarray, user_height: float) -> np.ndarray:
        """Return the loss in dB from every mast to users (..., n, 2): (..., masts, n).

        Args:
            users: (..., n, 2): x and y, in metres.
            user_height: the height of the users' antennas, in metres.
        """
        return _loss(squared_distances(self.places, users) + (self.places[:, 2:] - user_height) ** 2)

    def nearest(self, drones: np.ndarray) -> np.ndarray:
        """Return the place of the nearest mast, for each of the drones (..., 3).

        Args:
            drones: (..., k, 3): x, y and altitude, in metres.
        """
        return self.places[self.sites.nearest(drones)]

    def strongest(self, users: np.ndarray, user_height: float) -> np.ndarray:
        """Return the number of the strongest mast that reaches each of the users (..., n, 2), or -1.

        Args:
            users: (..., n, 2): x and y, in metres.
            user_height: the height of the users' antennas, in metres.
        """
        return self.sites.search(users, user_height, self._reach)[0]

    def links(self, users: np.ndarray, user_height: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """List the links within reach of users (n, 2), by user: each one's user, its mast, and its loss in dB.

        Args:
            users: (n, 2): x and y, in metres.
            user_height: the height of the users' antennas, in metres.
        """
        user, mast, squared = self.sites.within(users, user_height, self._reach)
        return user, mast, _loss(squared)

    @functools.cached_property
    def sites(self) -> Sites:
        """The index in which masts are looked up, so that those far from a user cost nothing."""
        return Sites.of(self.places)

    @property
    def _reach(self) -> float:
        """The length of the longest link, in metres."""
        return 1000 * 10 ** ((self.max_path_loss + TOLERANCE_DB - _LOSS_AT_1_KM) / _LOSS_PER_DECADE)

    def on_plane(self, crs: str | None) -> "Masts":
        """Return the same masts in another map projection. Without one on both sides, they stay as they are.

        Args:
            crs: a map projection, as pyproj reads it.
        """
        if crs is None or self.crs in (None, crs):
            return self
        import pyproj

        x, y, heights = self.places.T
        moved = pyproj.Transformer.from_crs(self.crs, crs, always_xy=True).transform(x, y)
        return Masts(np.column_stack([*moved, heights]), self.max_path_loss, self.throughput, crs)

    def __len__(self) -> int:
        return len(self.places)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Masts):
            return False
        ours, theirs = ((masts.max_path_loss, masts.throughput, masts.crs) for masts in (self, other))
        return ours == theirs and np.array_equal(self.places, other.places)

    def __hash__(self) -> int:
        return hash((len(self), self.crs))

    def __repr__(self) -> str:
        limits = f"max_path_loss={self.max_path_loss:g}, throughput={self.throughput}"
        return f"Masts({len(self)} places, {limits})"


@dataclass(frozen=True)
class Backhaul:
    """A radio link in free space from each drone to its nearest mast.

    It carries bandwidth·log2(1 + 10^((budget − FSPL) / 10)).

    Args:
        bandwidth: each drone's, in hertz.
        budget: the loss in dB at which the link's SNR is 0 dB.
    """

    bandwidth: float = 20e6
    budget: float = 100.0

    def __post_init__(self) -> None:
        vars(self).update(
            bandwidth=checks.number("the backhaul's bandwidth", self.bandwidth, above=0),
            budget=checks.number("the backhaul's budget", self.budget, above=0, below=250),
        )

    def rate(self, squared_distance: np.ndarray, loss_at_one_metre: float) -> np.ndarray:
        """Return the backhaul's bit/s.

        Free space says nothing of the first metre, so a nearer drone counts as 1 m away.

        Args:
            squared_distance: from each drone to its mast, in m².
            loss_at_one_metre: the free-space loss at 1 m, in dB.
        """
        snr = 10 ** ((self.budget - loss_at_one_metre) / 10) / np.maximum(squared_distance, 1)
        return self.bandwidth * np.log2(1 + snr)
