"""The camera of the 3-D view.

It stays upright and shifts its lens, as an architect's does. So what is vertical is drawn vertical, and a metre
of height is as long as a metre across at the same distance: nothing is exaggerated.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...content.coverage import Samples
from ...content.links import on_the_ground

_HEADING = math.radians(-20)  # from north; two walls of a block show, and up is still nearly north
FORWARD = np.array([math.sin(_HEADING), math.cos(_HEADING)])
RIGHT = np.array([FORWARD[1], -FORWARD[0]])
_DISTANCE = 1.7  # in sizes of what is shown
_HAZY = 1.4  # in depths of the middle: what lies beyond is too small and pale
_MARGINS = np.array([(24, 36), (24, 16)])  # pixels: left and top, right and bottom


class Camera(NamedTuple):
    """Pixels count from the picture's top left."""

    eye: tuple[float, float, float]
    focal: float  # in pixels
    column: float  # straight ahead
    horizon: float  # its row, above the picture
    size: tuple[int, int]
    focus: float  # the depth of the middle of what is shown

    @staticmethod
    def framing(points: np.ndarray, size: tuple[int, int], dip: float) -> "Camera":
        """Return the closest view that shows all `points` (n, 3), looking `dip` degrees down at their ground."""
        turned = points[:, :2] @ np.column_stack([RIGHT, FORWARD])
        across, along = (turned.min(axis=0) + turned.max(axis=0)) / 2
        distance = _DISTANCE * max(*np.ptp(turned, axis=0), 1.6 * points[:, 2].max(), 1.0)
        x, y = across * RIGHT + (along - distance) * FORWARD
        unit = Camera((x, y, distance * math.tan(math.radians(dip))), 1.0, 0.0, 0.0, size, distance)
        seen, room = unit.pixels(points), size - _MARGINS.sum(axis=0)
        focal = 1 / max(*(np.ptp(seen, axis=0) / room), 1e-5)
        column, horizon = _MARGINS[0] + room / 2 - focal * (seen.min(axis=0) + seen.max(axis=0)) / 2
        return unit._replace(focal=focal, column=column, horizon=horizon)

    def depths(self, points: np.ndarray) -> np.ndarray:
        return (points[..., :2] - self.eye[:2]) @ FORWARD

    def pixels(self, points: np.ndarray) -> np.ndarray:
        """Project points onto pixels.

        Points without a height are on the ground. Those behind the camera land far outside the picture.
        """
        scale = self.focal / np.maximum(self.depths(points), 0.02 * self.focus)
        below = self.eye[2] - (points[..., 2] if points.shape[-1] == 3 else 0)
        aside = (points[..., :2] - self.eye[:2]) @ RIGHT
        return np.stack([self.column + aside * scale, self.horizon + below * scale], axis=-1)

    def ground_depths(self, rows: np.ndarray) -> np.ndarray:
        return self.focal * self.eye[2] / np.maximum(rows - self.horizon, 1e-6)

    def ground_samples(self, fine: int) -> Samples:
        """Return the ground under the picture, with `fine` × `fine` samples around the middle of each pixel."""
        (width, height), shift = self.size, (fine - 1) / 2
        ahead = self.ground_depths((np.arange(height * fine) - shift) / fine)
        spacing, middle = ahead / self.focal / fine, float(self.column * fine + shift)
        return Samples(np.array(self.eye[:2]), FORWARD, ahead, spacing, middle, width * fine)

    def haze(self, depths: np.ndarray) -> np.ndarray:
        """Return how far a colour has faded to white.

        What lies behind the subject must not compete with the drone.
        """
        return 0.8 * np.clip((depths / float(self.focus) - 1.12) / 0.62, 0, 1)

    def shows(self, points: np.ndarray) -> bool:
        seen = self.pixels(points)
        inside = (seen >= _MARGINS[0] / 2) & (seen <= self.size - _MARGINS[1] / 2)
        return bool(inside.all() and (self.depths(points) < _HAZY * self.focus).all())


def corners(box: np.ndarray) -> np.ndarray:
    return np.array(list(itertools.product(*box)))


def with_feet(places: np.ndarray) -> np.ndarray:
    return np.vstack([places, on_the_ground(places)])
