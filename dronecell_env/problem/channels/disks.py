"""Any path loss that grows with ground distance has disks for footprints. This finds them numerically."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...checks import MAX_COORDINATE

# An array of doubles, or one double if every argument was a single number.
Floats = Any
_FARTHEST = 4 * MAX_COORDINATE
_HIGHEST = 1e7  # stands for an altitude without a limit
_SCAN_SAMPLES, _PEAKS = 1025, 8
_ZOOM_SAMPLES, _ZOOMS = 33, 12


class Footprint(NamedTuple):
    radius: float
    altitude: float


class DiskModel:
    """A subclass gives `path_loss`. It may replace the other methods with formulas."""

    assumption = ""  # see CorePart

    def path_loss(self, h: ArrayLike, r: ArrayLike) -> Floats:
        """Return the loss in dB from altitude `h` to a user at ground distance `r`.

        Args:
            h: the altitude above the user, in metres.
            r: the ground distance, in metres.
        """
        raise NotImplementedError

    def footprint(self, h: ArrayLike, max_path_loss: ArrayLike = 100.0) -> Floats:
        """Return the radius of the disk that is covered from altitude `h`; 0 where it is empty.

        Args:
            h: the altitude above the user, in metres.
            max_path_loss: the highest loss at which a user is covered, in dB.
        """
        h, max_path_loss = np.broadcast_arrays(np.asarray(h, float), max_path_loss)
        inside, outside = np.zeros(h.shape), np.ones(h.shape)
        # Doubling never asks about distances far beyond the footprint, where a table might have ended.
        while (short := (self.path_loss(h, outside) <= max_path_loss) & (outside < _FARTHEST)).any():
            inside = np.where(short, outside, inside)
            outside = np.where(short, 2 * outside, outside)
        for _ in range(53):
            middle = (inside + outside) / 2
            covered = self.path_loss(h, middle) <= max_path_loss
            inside, outside = np.where(covered, middle, inside), np.where(covered, outside, middle)
        return inside[()]

    def widest_footprint(
        self, max_path_loss: float = 100.0, altitude: tuple[float, float] = (0.0, math.inf)
    ) -> Footprint | None:
        """Return the widest footprint within the altitude limits, or None if nobody can be covered.

        Args:
            max_path_loss: the highest loss at which a user is covered, in dB.
            altitude: the lowest and the highest altitude, in metres.
        """
        best = _altitude_of_maximum(lambda h: self.footprint(h, max_path_loss), *altitude)
        if self.path_loss(best, 0.0) > max_path_loss:
            return None
        return Footprint(float(self.footprint(best, max_path_loss)), best)

    def best_altitude(self, r: float, altitude: tuple[float, float] = (0.0, math.inf)) -> float:
        """Return the altitude within the limits that has the least loss at ground distance `r`.

        Args:
            r: the ground distance, in metres.
            altitude: the lowest and the highest altitude, in metres.
        """
        return _altitude_of_maximum(lambda h: -self.path_loss(h, r), *altitude)

    def least_loss(self, r: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """Return a lower bound on the loss in dB at ground distance `r` or more, from altitudes `low` to `high`.

        It takes the shortest distance with the steepest angle, which is right if `favours_steep_links`.

        Args:
            r: the ground distance, in metres.
            low: the lowest altitude, in metres.
            high: the highest altitude, in metres.
        """
        shortest, longest = low**2 + r**2, high**2 + r**2  # squared lengths of the link
        shrink = np.sqrt(np.divide(shortest, longest, out=np.ones(r.shape), where=high + r > 0))
        return self.path_loss(high * shrink, r * shrink)

    def favours_steep_links(self, altitude: tuple[float, float], farthest: float) -> bool:
        """Return whether the loss grows with the distance, and never with the elevation at one distance."""
        low, high = altitude[0], min(altitude[1], _HIGHEST)
        distance = np.geomspace(max(low, 1e-3), math.hypot(high, farthest), 200)[:, None]
        elevation = np.radians(np.linspace(0.01, 90, 400))
        h, r = distance * np.sin(elevation), distance * np.cos(elevation)
        allowed = (low <= h) & (h <= high) & (r <= 2 * farthest)
        losses = np.full(h.shape, np.nan)
        losses[allowed] = self.path_loss(h[allowed], r[allowed])
        return not (falls(losses.T).any() or falls(losses[:, ::-1]).any())


def falls(losses: np.ndarray) -> np.ndarray:
    """Return where a loss is lower, by more than rounding, than an earlier one on the last axis."""
    return losses < np.fmax.accumulate(losses, axis=-1) - 1e-10


def altitude_samples(low: float, high: float, count: int) -> np.ndarray:
    """Return evenly spaced altitudes, and as many more that crowd near the ground."""
    high = min(high, max(_HIGHEST, low))
    near_ground = np.geomspace(max(low, 1e-6 * high), high, count) if high > 0 else np.empty(0)
    return np.unique(np.append(np.linspace(low, high, count), near_ground).clip(low, high))


def _altitude_of_maximum(function: Callable[[np.ndarray], np.ndarray], low: float, high: float) -> float:
    """Scan the altitudes, then close in on each of the highest peaks until rounding ends it."""
    h = altitude_samples(low, high, _SCAN_SAMPLES)
    values = function(h)
    padded = np.concatenate([[-np.inf], values, [-np.inf]])
    peaks = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
    peaks = peaks[np.argsort(-values[peaks], kind="stable")[:_PEAKS]]
    rows = np.arange(len(peaks))
    best = h[peaks]
    below = h[np.maximum(peaks - 1, 0)]
    above = h[np.minimum(peaks + 1, len(h) - 1)]
    for _ in range(_ZOOMS):
        lower = np.linspace(below, best, _ZOOM_SAMPLES // 2, endpoint=False)
        upper = np.linspace(best, above, _ZOOM_SAMPLES // 2 + 1)
        h = np.hstack([lower.T, upper.T])
        values = function(h)
        at = values.argmax(axis=1)
        best, below, above = (h[rows, np.clip(at + shift, 0, _ZOOM_SAMPLES - 1)] for shift in (0, -1, 1))
    return float(best[values.max(axis=1).argmax()])
