"""The ground that drones cover where it is no disk, sample by sample. Interference is left out."""

import math
from typing import NamedTuple

import numpy as np

from ...city.polygons import Zones
from ...city.shadows import shadows
from ...kernels.compiling import clip, inline, kernel
from ...problem.footprints import is_isotropic, isotropic_gains, losses_to_ground
from ...problem.state import Snapshot
from ...scenario import Scenario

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
        origin = np.array(centre, float)
        north = np.array([0.0, 1.0])
        ahead = ((rows - 1) / 2 - np.arange(rows)) * spacing
        return Samples(origin, north, ahead, np.full(rows, spacing), (columns - 1) / 2, columns)

    def thinned(self, step: int) -> "Samples":
        """Return the first of every `step` rows and columns."""
        ahead, spacing = self.ahead[::step], self.spacing[::step] * step
        return Samples(self.origin, self.forward, ahead, spacing, self.middle / step, self.columns // step)

    def points(self) -> np.ndarray:
        """Return each sample's place (x, y): (rows, columns, 2)."""
        aside = (np.arange(self.columns) - self.middle) * self.spacing[:, None]
        (x, y) = self.origin
        (east, north) = self.forward
        ahead = self.ahead[:, None]
        return np.stack([x + ahead * east + aside * north, y + ahead * north - aside * east], axis=-1)

    def heights_of(self, polygons: Zones) -> np.ndarray:
        """Return the height of the building or zone on each sample, or 0."""
        return polygons.skyline.heights_at(self.points().reshape(-1, 2)).reshape(-1, self.columns)


def covered_samples(samples: Samples, scenario: Scenario, state: Snapshot) -> np.ndarray:
    """Return 1 where open ground is within reach of a drone, else 0. Under a building it means nothing."""
    problem = scenario.problem
    covered = np.zeros((len(samples.ahead), samples.columns), np.uint8)
    city, active = problem.radio.city, state.take_drones(state.active)
    if city is None or not is_isotropic(problem):
        return _by_asking(samples, scenario, active) if len(active.drones) else covered
    limits = problem.radio.max_path_loss + isotropic_gains(problem, active.drones, active.controls)
    for drone, limit in zip(np.array(active.drones, float), limits.tolist(), strict=True):
        if math.isinf(limit):
            continue
        own = np.zeros_like(covered)
        far = float(city.ground_reach(limit, drone[2], clear=True))
        near = float(city.ground_reach(limit, drone[2], clear=False))
        _fill_covered(samples, drone, far, near, shadows(city.skyline, city.lowered(drone), far), own)
        covered |= own
    return covered


def _by_asking(samples: Samples, scenario: Scenario, state: Snapshot) -> np.ndarray:
    """Compute the links to some of the samples within the area, and interpolate their losses."""
    from PIL import Image

    radio = scenario.radio
    points = samples.points()
    (low, high) = np.transpose(scenario.area)
    inside = ((low <= points) & (points <= high)).all(axis=2)
    if radio.channel.places is not None:  # a table is quick to ask, and its losses jump
        inside[inside] = losses_to_ground(scenario.problem, state, points[inside]) <= radio.limit
        return inside.astype(np.uint8)
    asked = points[_ASKED // 2 :: _ASKED, _ASKED // 2 :: _ASKED].clip(low, high)
    losses = losses_to_ground(scenario.problem, state, asked.reshape(-1, 2)).reshape(asked.shape[:2])
    spare = Image.fromarray((radio.limit - losses).clip(-3, 3).astype(np.float32))
    blended = np.asarray(spare.resize((samples.columns, len(points)), Image.Resampling.BILINEAR))
    return ((blended >= 0) & inside).astype(np.uint8)


@inline
def _turned(samples: Samples, x: float, y: float) -> tuple[float, float]:
    """Return a point as (u, v): to the right, and ahead."""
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
def _fill_disk(samples: Samples, u: float, v: float, radius: float, out: np.ndarray) -> None:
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


@inline
def _clear_quadrangle(
    samples: Samples, us: tuple[float, ...], vs: tuple[float, ...], out: np.ndarray
) -> None:
    for row in range(_first_row_before(samples.ahead, max(vs)), _first_row_before(samples.ahead, min(vs))):
        at, left, right = samples.ahead[row], math.inf, -math.inf
        for k in range(4):
            j = (k + 1) % 4
            if (vs[k] > at) != (vs[j] > at):
                crossing = us[k] + (at - vs[k]) * (us[j] - us[k]) / (vs[j] - vs[k])
                left, right = min(left, crossing), max(right, crossing)
        _fill(samples, row, left, right, 0, out)


@kernel
def _fill_covered(
    samples: Samples, drone: np.ndarray, far: float, near: float, shadows: np.ndarray, out: np.ndarray
) -> None:
    """Fill the disk of clear links, clear the shadows, and then fill the disk of blocked links."""
    u, v = _turned(samples, drone[0], drone[1])
    _fill_disk(samples, u, v, far, out)
    for corners in shadows:
        u0, v0 = _turned(samples, corners[0, 0], corners[0, 1])
        u1, v1 = _turned(samples, corners[1, 0], corners[1, 1])
        u2, v2 = _turned(samples, corners[2, 0], corners[2, 1])
        u3, v3 = _turned(samples, corners[3, 0], corners[3, 1])
        _clear_quadrangle(samples, (u0, u1, u2, u3), (v0, v1, v2, v3), out)
    _fill_disk(samples, u, v, near, out)
