"""The ground that a drone covers, as polygons of rings: in metres, or in degrees if there is a `crs`."""

import functools
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from ..problem.footprints import is_isotropic, isotropic_gains, losses_to_ground
from ..problem.radio import Radio
from ..problem.state import Snapshot
from ..scenario import Scenario
from ..users.projection import to_degrees

if TYPE_CHECKING:
    import shapely

_CORNERS = 360
_CELLS = 400  # along each side of the area, where covered ground is sampled
DIGITS = 9  # decimals of the coordinates that are written
_NEAR_A_POLE = 89  # degrees; covered ground that may go round a pole is left out
_LONGEST_EDGE = 50.0  # metres; a straight line on the ground bends in degrees


def longitude_latitude(xy: np.ndarray, crs: str) -> np.ndarray:
    return np.stack(to_degrees(xy, crs)[::-1], axis=-1)


def _circle(centre: np.ndarray, radius: float) -> np.ndarray:
    """Return an anticlockwise ring drawn around the disk, so that users on the very edge fall inside it."""
    angles = 2 * np.pi * (np.arange(_CORNERS + 1) % _CORNERS) / _CORNERS
    return centre + radius / np.cos(np.pi / _CORNERS) * np.column_stack([np.cos(angles), np.sin(angles)])


def disk(centre: np.ndarray, radius: float, crs: str | None) -> list[list[np.ndarray]]:
    if not radius > 0:
        return []
    ring = _circle(centre, radius)
    parts = _cut_at_antimeridian(longitude_latitude(ring, crs)) if crs else [ring]
    return [[part] for part in parts]


def covered_ground(alone: Snapshot, scenario: Scenario, crs: str | None) -> list[list[np.ndarray]]:
    """Outline the ground that the state's only drone covers, where that is no disk."""
    import shapely

    drone, problem = alone.drones[0], scenario.problem
    if crs and abs(longitude_latitude(drone[:2], crs)[1]) > _NEAR_A_POLE:
        return []
    if problem.radio.city and is_isotropic(problem):
        limit = problem.radio.max_path_loss + isotropic_gains(problem, alone.drones, alone.controls).item()
        ground = _in_sight(drone, problem.radio, limit) if limit > 0 else shapely.Polygon()
    else:
        ground = _sampled(alone, scenario)
    if shapely.is_empty(ground):
        return []
    if crs:
        ground = _in_degrees(ground, drone[:2], crs)
    # Rounding the corners one by one could make a sliver cross itself.
    parts = shapely.get_parts(shapely.orient_polygons(shapely.set_precision(ground, 10.0**-DIGITS)))
    parts = parts[shapely.area(parts) > 0]
    return [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts]


def _sampled(alone: Snapshot, scenario: Scenario) -> "shapely.Geometry":
    """Return the cells of the area whose middles are covered."""
    import shapely

    x, y = (np.linspace(low, high, _CELLS + 1) for low, high in scenario.area)
    middle_x = (x[:-1] + x[1:]) / 2
    middle_y = (y[:-1] + y[1:]) / 2
    middles = np.stack(np.meshgrid(middle_x, middle_y), axis=-1)
    covered = losses_to_ground(scenario.problem, alone, middles.reshape(-1, 2)) <= scenario.radio.limit
    # Each run of covered cells in a row is one box. The changes alternate between a run's start and its end.
    rows, changes = np.nonzero(np.diff(covered.reshape(_CELLS, _CELLS), prepend=False, append=False))
    rows = rows[::2]
    starts = changes[::2]
    ends = changes[1::2]
    return shapely.union_all(shapely.box(x[starts], y[rows], x[ends], y[rows + 1]))


def _in_sight(drone: np.ndarray, radio: Radio, limit: float) -> "shapely.Geometry":
    """Return what is in sight and within reach, and the disk that even a blocked link reaches."""
    import shapely

    assert radio.city is not None
    far = float(radio.city.ground_reach(limit, drone[2], True))
    near = float(radio.city.ground_reach(limit, drone[2], False))
    if not far > 0:
        return shapely.Polygon()
    ground = shapely.difference(shapely.Polygon(_circle(drone[:2], far)), _shadows(drone, radio, far))
    return shapely.union(ground, shapely.Polygon(_circle(drone[:2], near))) if near > 0 else ground


def _shadows(drone: np.ndarray, radio: Radio, reach: float) -> "shapely.Geometry":
    """Return the buildings within `reach`, and the ground behind each wall that faces away from the drone."""
    import shapely

    from ..city.shadows import shadows

    city = radio.city
    assert city is not None and city.buildings is not None
    shapes, heights = city.buildings.shapes, city.buildings.heights
    near = shapely.dwithin(shapes, shapely.Point(drone[:2]), 1.001 * reach) & (heights > 0)
    behind = np.asarray(shapely.polygons(shadows(city.skyline, city.lowered(drone), 1.001 * reach)))
    return shapely.union_all([*shapes[near], *behind[shapely.is_valid(behind)]])


def _in_degrees(ground: "shapely.Geometry", centre: np.ndarray, crs: str) -> "shapely.Geometry":
    """Convert a shape to degrees, and cut it in two where it crosses the 180th meridian."""
    import shapely

    middle = longitude_latitude(centre, crs)[0]

    def unwrapped(xy: np.ndarray) -> np.ndarray:
        degrees = longitude_latitude(xy, crs)
        degrees[:, 0] -= 360 * np.round((degrees[:, 0] - middle) / 360)
        return degrees

    ground = shapely.transform(shapely.segmentize(ground, _LONGEST_EDGE), unwrapped)
    turns = [shapely.transform(ground, functools.partial(np.add, (shift, 0))) for shift in (-360, 0, 360)]
    valid = shapely.make_valid(turns, method="structure", keep_collapsed=False)
    parts = shapely.get_parts(shapely.intersection(valid, shapely.box(-180, -90, 180, 90)))
    return shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))


def _cut_at_antimeridian(ring: np.ndarray) -> list[np.ndarray]:
    jumps = np.flatnonzero(np.abs(np.diff(ring[:, 0])) > 180)
    if not len(jumps):
        return [ring]
    # Begin just past a crossing, so that each stretch runs from the meridian back to it.
    ring = np.roll(ring[:-1], -jumps[0] - 1, axis=0)
    ends = [*(jumps - jumps[0]), len(ring)]
    parts = []
    for start, end in pairwise(ends):
        enters = _crossing(ring[start], ring[start - 1])
        leaves = _crossing(ring[end - 1], ring[end % len(ring)])
        pole = np.copysign(90.0, enters[1])
        # A ring that comes back on the other side has gone around a pole.
        cap = [(leaves[0], pole), (enters[0], pole)] if enters[0] != leaves[0] else []
        parts.append(np.array([enters, *ring[start:end], leaves, *cap, enters]))
    return parts


def _crossing(inside: np.ndarray, beyond: np.ndarray) -> tuple[float, float]:
    """Return where the edge between two corners meets the 180th meridian, on the side of `inside`."""
    near, far = 180 - abs(inside[0]), 180 - abs(beyond[0])
    share = near / (near + far) if near else 0.0
    return np.copysign(180.0, inside[0]), inside[1] + share * (beyond[1] - inside[1])
