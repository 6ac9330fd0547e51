"""Users at fixed places."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .projection import System, check_ground_metres, to_degrees, to_local_plane

MAX_USERS = 5_000_000
MAX_WEIGHT = 1e100

Area = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Crowd:
    """Users at fixed places, checked and read-only.

    Args:
        xy: their positions (n, 2), in metres on the ground.
        weights: one for each user; by default 1.
        crs: the map projection that `xy` is in, as pyproj reads it, or None for plain x and y. Its unit must be a
            metre on the ground. `Crowd.from_crs` converts from any other.
    """

    xy: np.ndarray
    weights: np.ndarray
    crs: str | None

    def __init__(self, xy: Any, weights: Any = None, crs: str | None = None) -> None:
        xy = checks.floats("users", xy)
        if xy.shape == (0,):
            xy = xy.reshape(0, 2)
        if xy.ndim != 2 or xy.shape[1] != 2:
            raise ValueError(f"users must have shape (n, 2), not {xy.shape}")
        checks.integer("the number of users", len(xy), 0, MAX_USERS)
        usable = np.abs(xy) <= checks.MAX_COORDINATE
        if not usable.all():
            user = int(np.argmin(usable.all(axis=1)))
            raise ValueError(
                f"user {user} is at {tuple(xy[user].tolist())}; "
                f"coordinates must be finite and within ±{checks.MAX_COORDINATE:g} m"
            )
        check_ground_metres(xy, crs, "Crowd.from_crs and Trace.from_crs take the same arguments and convert")
        weights = np.ones(len(xy)) if weights is None else _checked_weights(weights, len(xy))
        xy.flags.writeable = weights.flags.writeable = False
        vars(self).update(xy=xy, weights=weights, crs=crs)

    @staticmethod
    def from_crs(xy: ArrayLike, weights: ArrayLike | None = None, crs: System = "EPSG:4326") -> "Crowd":
        """Make a Crowd on a local plane, from users in degrees (longitude first), feet or any map projection.

        Args:
            xy: (n, 2), with the east or the longitude first.
            weights: one for each user, or None for 1.
            crs: a map projection, as pyproj reads it.
        """
        ground, plane = to_local_plane(Crowd(xy).xy, crs)
        return Crowd(ground, weights, plane)

    @property
    def extent(self) -> Area:
        """The smallest rectangle around the users, as ((x_low, x_high), (y_low, y_high))."""
        x, y = self.xy.T if len(self) else np.zeros((2, 1))
        return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))

    def to_degrees(self, xy: Any) -> tuple[Any, Any]:
        """Return the latitude and longitude of a point, or of points (n, 2), in this crowd's map projection.

        Args:
            xy: (2,) or (n, 2), in metres.
        """
        if self.crs is None:
            raise ValueError("these users have plain x and y, and so no latitude or longitude")
        points = checks.floats("xy", xy)
        latitude, longitude = to_degrees(np.atleast_2d(points)[:, :2], self.crs)
        return (latitude, longitude) if points.ndim > 1 else (float(latitude[0]), float(longitude[0]))

    def __len__(self) -> int:
        return len(self.xy)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.xy, dtype=dtype, copy=copy)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Crowd)
            and self.crs == other.crs
            and np.array_equal(self.xy, other.xy)
            and np.array_equal(self.weights, other.weights)
        )

    def __hash__(self) -> int:
        return hash((len(self), self.crs))

    def __repr__(self) -> str:
        return f"Crowd({len(self)} users)"


def as_crowd(users: Any, weights: Any = None) -> Crowd:
    """Return a Crowd from a Crowd or an array; `weights` replace those that it has."""
    if not isinstance(users, Crowd):
        return Crowd(users, weights)
    return users if weights is None else Crowd(users.xy, weights, users.crs)


def _checked_weights(weights: Any, count: int) -> np.ndarray:
    weights = checks.floats("weights", weights)
    if weights.shape != (count,):
        raise ValueError(f"weights must have shape ({count},), one for each user, not {weights.shape}")
    usable = (weights >= 0) & (weights <= MAX_WEIGHT)
    if not usable.all():
        user = int(np.argmin(usable))
        raise ValueError(f"user {user} has weight {weights[user]}; weights must lie between 0 and 1e100")
    return weights
