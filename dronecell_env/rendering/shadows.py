"""The ground that drones cover where it is no disk, sample by sample, and the buildings that block links."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from ..city.rays import is_under_the_roof, link_meets, stands_on
from ..city.walls import Walls
from ..kernels.compiling import clip, inline, kernel
from ..problem.radio import Radio
from ..users.crowd import Area

_ASKED = 6  # one sample in so many, along each axis


class Samples(NamedTuple):
    """Points on the ground in straight, parallel rows, as a map has them, and also an upright camera.

    Sample (row, column) lies `ahead[row]` along `forward` from the origin, and
    `(column - middle) * spacing[row]` to the right of that. `ahead` falls from row to row.
    """

    origin: np.ndarray
    forward: np.ndarray
    ahead: np.ndarray
    spacing: np.ndarray
    middle: float
    columns: int

    @staticmethod
    def of_map(centre: np.ndarray, spacing: float, columns: int, rows: int) -> "Samples":
        ahead = ((rows - 1) / 2 - np.arange(rows)) * spacing
        return Samples(
            np.array(centre, float),
            np.array([0.0, 1.0]),
            ahead,
            np.full(rows, spacing),
            (columns - 1) / 2,
            columns,
        )

    def thinned(self, step: int) -> "Samples":
        """The first of every `step` rows and columns."""
        spacing, columns = self.spacing[::step] * step, self.columns // step
        return self._replace(
            ahead=self.ahead[::step], spacing=spacing, middle=self.middle / step, columns=columns
        )

    def points(self) -> np.ndarray:
        """(rows, columns, 2)."""
        aside = (np.arange(self.columns) - self.middle) * self.spacing[:, None]
        (x, y), (east, north), ahead = self.origin, self.forward, self.ahead[:, None]
        return np.stack([x + ahead * east + aside * north, y + ahead * north - aside * east], axis=-1)


def covered_samples(samples: Samples, radio: Radio, drones: np.ndarray, area: Area) -> np.ndarray:
    """1 where open ground is within reach of a drone, else 0. What it says under a building means nothing."""
    if not len(drones):
        return np.zeros((len(samples.ahead), samples.columns), np.uint8)
    if radio.city is None:
        return _by_asking(samples, radio, drones, area)
    skyline, covered = radio.city.skyline, None
    for drone in np.array(drones, float):
        own = np.zeros((len(samples.ahead), samples.columns), np.uint8)
        far, near = (
            float(radio.city.ground_reach(radio.max_path_loss, drone[2], clear)) for clear in (True, False)
        )
        _cover(samples, skyline.walls, skyline.heights[0], radio.city.lowered(drone), far, near, own)
        covered = own if covered is None else covered | own
    assert covered is not None
    return covered


def _by_asking(samples: Samples, radio: Radio, drones: np.ndarray, area: Area) -> np.ndarray:
    """Any channel is asked about some of the samples within the area, and its losses are blended between them."""
    points, (low, high) = samples.points(), np.transpose(area)
    inside = ((low <= points) & (points <= high)).all(axis=2)
    if radio.channel.places is not None:  # a table is quick to ask, and its losses jump
        losses = radio.losses(drones, points[inside]).min(axis=0)
        inside[inside] = losses <= radio.limit
        return inside.astype(np.uint8)
    asked = points[_ASKED // 2 :: _ASKED, _ASKED // 2 :: _ASKED].clip(low, high)
    losses = radio.losses(drones, asked.reshape(-1, 2)).min(axis=0).reshape(asked.shape[:2])
    spare = Image.fromarray((radio.limit - losses).clip(-3, 3).astype(np.float32))
    blended = np.asarray(spare.resize(points.shape[1::-1], Image.Resampling.BILINEAR))
    return ((blended >= 0) & inside).astype(np.uint8)


@inline
def _turned(samples: Samples, x: float, y: float) -> tuple[float, float]:
    """To the right, and ahead."""
    x, y = x - samples.origin[0], y - samples.origin[1]
    return x * samples.forward[1] - y * samples.forward[0], x * samples.forward[0] + y * samples.forward[1]


@inline
def _fill(samples: Samples, row: int, left: float, right: float, value: int, out: np.ndarray) -> None:
    first = math.ceil(clip(left / samples.spacing[row] + samples.middle, 0.0, samples.columns))
    last = math.ceil(clip(right / samples.spacing[row] + samples.middle, 0.0, samples.columns))
    line = out[row, first:last]
    for column in range(len(line)):
        line[column] = value


@inline
def _disk(samples: Samples, u: float, v: float, radius: float, out: np.ndarray) -> None:
    for row in range(len(out)):
        squared = radius**2 - (samples.ahead[row] - v) ** 2
        if squared > 0:
            _fill(samples, row, u - math.sqrt(squared), u + math.sqrt(squared), 1, out)


@inline
def _first_row_before(ahead: np.ndarray, v: float) -> int:
    low, high = 0, len(ahead)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ahead[middle] >= v else (low, middle)
    return low


@kernel
def _cover(
    samples: Samples,
    walls: Walls,
    heights: np.ndarray,
    drone: np.ndarray,
    far: float,
    near: float,
    out: np.ndarray,
) -> None:
    """The disk of clear links, less the shadow of each wall that faces away, plus the disk of blocked links."""
    x, y, h = drone[0], drone[1], drone[2]
    u, v = _turned(samples, x, y)
    _disk(samples, u, v, far, out)
    for polygon in range(len(heights)):
        outline, height = walls.outlines[polygon], heights[polygon]
        gap_x, gap_y = (
            max(outline.west - x, x - outline.east, 0),
            max(outline.south - y, y - outline.north, 0),
        )
        if gap_x**2 + gap_y**2 > far**2 or height <= 0:
            continue
        stretch = min(h / (h - height), 1e9) if height < h else 1e9
        for wall in walls.walls[outline.first : outline.last]:
            (u0, v0), (u1, v1) = _turned(samples, wall.x0, wall.y0), _turned(samples, wall.x1, wall.y1)
            if (u0 - u) * (v1 - v) <= (v0 - v) * (u1 - u):
                continue
            us = u0, u1, u + stretch * (u1 - u), u + stretch * (u0 - u)
            vs = v0, v1, v + stretch * (v1 - v), v + stretch * (v0 - v)
            rows = _first_row_before(samples.ahead, max(vs)), _first_row_before(samples.ahead, min(vs))
            for row in range(rows[0], rows[1]):
                at, left, right = samples.ahead[row], math.inf, -math.inf
                for k in range(4):
                    j = (k + 1) % 4
                    if (vs[k] > at) != (vs[j] > at):
                        crossing = us[k] + (at - vs[k]) * (us[j] - us[k]) / (vs[j] - vs[k])
                        left, right = min(left, crossing), max(right, crossing)
                _fill(samples, row, left, right, 0, out)
    _disk(samples, u, v, near, out)


@kernel
def find_blockers(
    walls: Walls,
    heights: np.ndarray,
    drones: np.ndarray,
    users: np.ndarray,
    blockers: np.ndarray,
    shares: np.ndarray,
) -> None:
    """For each link, the first building in its way from the user, and at what share of its length."""
    for link in range(len(users)):
        x, y, first = users[link, 0], users[link, 1], math.inf
        dx, dy, h = drones[link, 0] - x, drones[link, 1] - y, drones[link, 2]
        for polygon in range(len(heights)):
            outline, height = walls.outlines[polygon], heights[polygon]
            last = height / h if height < h else 1.0
            if height <= 0 or min(x, x + last * dx) > outline.east or max(x, x + last * dx) < outline.west:
                continue
            if min(y, y + last * dy) > outline.north or max(y, y + last * dy) < outline.south:
                continue
            entry = math.inf
            for wall in walls.walls[outline.first : outline.last]:
                entry = min(entry, link_meets(wall, x, y, dx, dy, 1.0))
            if stands_on(walls, outline, x, y):
                entry = 0.0
            if entry < first and is_under_the_roof(entry, h, height, 1.0):
                first, blockers[link], shares[link] = entry, polygon, entry
