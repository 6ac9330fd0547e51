"""A placement as a file: drones and footprints for a GIS, or users for a spreadsheet."""

import functools
import json
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, files
from ..objectives.network import NOBODY, Links
from ..radio.radio import Radio
from ..scenario import Scenario, over
from ..users.crowd import Crowd, as_crowd
from ..users.projection import to_degrees

if TYPE_CHECKING:
    import shapely

_SUFFIXES = (".geojson", ".json", ".csv")
_CORNERS = 360
_DIGITS = 9
_NEAR_A_POLE = 89  # degrees; covered ground that may go round a pole is left out
_LONGEST_EDGE = 50.0  # metres; a straight line on the ground bends in degrees
# Without a `crs` member, a GIS takes every GeoJSON coordinate for degrees.
_PLANE = 'LOCAL_CS["Local plane",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


def check_suffix(path: files.PathLike) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: --out writes .geojson or .json (drones and footprints), or .csv (users)")


class Outcome(NamedTuple):
    """What drones in given places do for a crowd."""

    crowd: Crowd
    drones: np.ndarray
    scenario: Scenario  # on the crowd's plane
    links: Links
    revenues: np.ndarray  # of each user

    @staticmethod
    def of(users: ArrayLike | Crowd, positions: ArrayLike, scenario: Scenario) -> "Outcome":
        crowd, scenario = as_crowd(users), over(scenario, users)
        drones = np.atleast_2d(checks.floats("positions", positions))
        if drones.shape[1:] != (3,) or not len(drones) or not np.isfinite(drones).all():
            raise ValueError("positions must be finite, with a row of x, y and altitude for each drone")
        network = scenario.network
        # As in `place`: without a capacity, those who weigh 0 are covered too.
        links = network.links(
            scenario.radio.losses(drones, crowd.xy), crowd.weights if network.capacity else None
        )
        revenues = network.values(links.serving, links.sinr, crowd.weights) * network.revenue_unit
        return Outcome(crowd, drones, scenario, links, revenues)

    def users_within(self, drone: int) -> float:
        """The ground distance to the farthest user that a drone serves."""
        offsets = self.crowd.xy[self.links.serving == drone] - self.drones[drone, :2]
        return float(np.hypot(*offsets.T).max(initial=0))


def write_placement(
    path: files.PathLike, users: ArrayLike | Crowd, positions: ArrayLike, scenario: Scenario
) -> None:
    """Write the drones and their footprints as GeoJSON, or the users as CSV.

    Among buildings, a footprint is the ground that the drone really covers, and `radius_m` is null.

    Args:
        path: ends in .geojson or .json for the drones, or in .csv for the users.
        users: an array (n, 2) in metres, or a Crowd.
        positions: x, y and altitude: (3,) for one drone, or (drones, 3).
        scenario: the settings. With buildings="grid", give `scenario.at(state)`.

    Returns:
        None.
    """
    check_suffix(path)
    outcome = Outcome.of(users, positions, scenario)
    if Path(path).suffix.lower() == ".csv":
        columns = _user_columns(outcome)
        files.write_csv(path, list(columns), zip(*columns.values(), strict=True))
    else:
        files.write_text(path, json.dumps(_feature_collection(outcome), allow_nan=False) + "\n")


def ground_reach(radio: Radio, altitudes: ArrayLike, clear: bool) -> np.ndarray:
    """Among buildings, how far along the ground a clear link reaches, or a blocked one."""
    assert radio.city is not None
    in_sight, wanted = radio.city.loss(np.ones(2), np.array([True, clear]))
    length = radio.city.reach(radio.max_path_loss - (wanted - in_sight))
    return np.sqrt(np.maximum(length**2 - np.square(altitudes), 0))


def _user_columns(outcome: Outcome) -> dict[str, list[Any]]:
    crowd, drones, scenario, links, _ = outcome
    radio, servers = scenario.radio, links.serving
    columns = {"x_m": crowd.xy[:, 0], "y_m": crowd.xy[:, 1]}
    if crowd.crs:
        columns["latitude"], columns["longitude"] = np.round(to_degrees(crowd.xy, crowd.crs), 12)
    columns["weight"], columns["path_loss_db"] = crowd.weights, links.path_loss.min(axis=0)
    columns["covered"] = (servers != NOBODY).astype(int)
    columns["drone"] = np.where(servers == NOBODY, "", servers.astype(str))
    if scenario.capacity is not None:
        columns["within_reach"] = (
            radio.with_interference(links.path_loss).min(axis=0) <= radio.limit
        ).astype(int)
    if scenario.network.objective.values_links:
        columns["rate_bit_s"] = links.rate
    if radio.city:
        clear = radio.city.skyline.sees(drones, crowd.xy, np.ones(links.path_loss.shape, bool))
        own = np.where(servers == NOBODY, links.path_loss.argmin(axis=0), servers)
        columns["line_of_sight"] = clear[own, np.arange(len(crowd))].astype(int)
    return {name: column.tolist() for name, column in columns.items()}


def _feature_collection(outcome: Outcome) -> dict[str, Any]:
    features, crs, radio = [], outcome.crowd.crs, outcome.scenario.radio
    for drone, position in enumerate(outcome.drones):
        centre, altitude = position[:2], float(position[2])
        radius = None if radio.city else float(radio.footprint(altitude))
        served = outcome.links.serving == drone
        properties = {
            "drone": drone,
            "altitude_m": altitude,
            "radius_m": radius,
            "users_within_m": outcome.users_within(drone),
            "covered": int(served.sum()),
            "revenue": float(outcome.revenues[served].sum()),
            "max_path_loss_db": radio.max_path_loss,
        }
        point = _longitude_latitude(centre, crs).round(9) if crs else centre
        shapes = {"drone": {"type": "Point", "coordinates": point.tolist()}}
        polygons = _covered_ground(position, radio, crs) if radius is None else _disk(centre, radius, crs)
        if polygons:
            rings = [[ring.round(_DIGITS).tolist() for ring in polygon] for polygon in polygons]
            kind, coordinates = ("Polygon", rings[0]) if len(rings) == 1 else ("MultiPolygon", rings)
            shapes["footprint"] = {"type": kind, "coordinates": coordinates}
        features += [
            {"type": "Feature", "geometry": shape, "properties": {"kind": kind, **properties}}
            for kind, shape in shapes.items()
        ]
    plane = {} if crs else {"crs": {"type": "name", "properties": {"name": _PLANE}}}
    return {"type": "FeatureCollection", **plane, "features": features}


def _longitude_latitude(xy: np.ndarray, crs: str) -> np.ndarray:
    return np.stack(to_degrees(xy, crs)[::-1], axis=-1)


def _circle(centre: np.ndarray, radius: float) -> np.ndarray:
    """An anticlockwise ring drawn around the disk, so that users on the very edge fall inside it."""
    angles = 2 * np.pi * (np.arange(_CORNERS + 1) % _CORNERS) / _CORNERS
    return centre + radius / np.cos(np.pi / _CORNERS) * np.column_stack([np.cos(angles), np.sin(angles)])


def _disk(centre: np.ndarray, radius: float, crs: str | None) -> list[list[np.ndarray]]:
    if not radius > 0:
        return []
    ring = _circle(centre, radius)
    return [[part] for part in (_cut_at_antimeridian(_longitude_latitude(ring, crs)) if crs else [ring])]


def _covered_ground(drone: np.ndarray, radio: Radio, crs: str | None) -> list[list[np.ndarray]]:
    """What is in sight and within reach, and the disk that even a blocked link reaches."""
    import shapely

    far, near = (float(ground_reach(radio, drone[2], clear)) for clear in (True, False))
    if not far > 0 or (crs and abs(_longitude_latitude(drone[:2], crs)[1]) > _NEAR_A_POLE):
        return []
    ground: shapely.Geometry = shapely.difference(
        shapely.Polygon(_circle(drone[:2], far)), _shadows(drone, radio, far)
    )
    if near > 0:
        ground = shapely.union(ground, shapely.Polygon(_circle(drone[:2], near)))
    if crs:
        ground = _in_degrees(ground, drone[:2], crs)
    # Rounding the corners one by one could make a sliver cross itself.
    parts = shapely.get_parts(shapely.orient_polygons(shapely.set_precision(ground, 10.0**-_DIGITS)))
    parts = parts[shapely.area(parts) > 0]
    return [[shapely.get_coordinates(ring) for ring in shapely.get_rings(part)] for part in parts]


def _shadows(drone: np.ndarray, radio: Radio, reach: float) -> "shapely.Geometry":
    """The buildings within `reach`, and the ground behind each wall that faces away from the drone."""
    import shapely

    assert radio.city is not None and radio.city.buildings is not None
    city, centre = radio.city.buildings, drone[:2]
    near = shapely.dwithin(city.shapes, shapely.Point(centre), 1.001 * reach) & (city.heights > 0)
    owners = np.repeat(np.arange(len(city)), city.walls.outlines["last"] - city.walls.outlines["first"])
    walls = city.walls.walls.view(float).reshape(-1, 2, 2)
    ends = walls - centre
    twice_area = ends[:, 0, 0] * ends[:, 1, 1] - ends[:, 0, 1] * ends[:, 1, 0]
    casts = near[owners] & (twice_area > 0)
    walls, ends, heights = walls[casts], ends[casts], city.heights[owners[casts]]
    distances = twice_area[casts] / np.hypot(*(ends[:, 1] - ends[:, 0]).T)
    with np.errstate(divide="ignore", invalid="ignore"):
        stretch = np.fmin(drone[2] / np.maximum(drone[2] - heights, 0), 1 + 2 * reach / distances)
    behind = np.asarray(shapely.polygons(np.hstack([walls, centre + stretch[:, None, None] * ends[:, ::-1]])))
    return shapely.union_all([*city.shapes[near], *behind[shapely.is_valid(behind)]])


def _in_degrees(ground: "shapely.Geometry", centre: np.ndarray, crs: str) -> "shapely.Geometry":
    """It is cut in two where it crosses the 180th meridian."""
    import shapely

    middle = _longitude_latitude(centre, crs)[0]

    def unwrapped(xy: np.ndarray) -> np.ndarray:
        degrees = _longitude_latitude(xy, crs)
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
        enters, leaves = (
            _crossing(ring[start], ring[start - 1]),
            _crossing(ring[end - 1], ring[end % len(ring)]),
        )
        pole = np.copysign(90.0, enters[1])
        # A ring that comes back on the other side has gone around a pole.
        cap = [(leaves[0], pole), (enters[0], pole)] if enters[0] != leaves[0] else []
        parts.append(np.array([enters, *ring[start:end], leaves, *cap, enters]))
    return parts


def _crossing(inside: np.ndarray, beyond: np.ndarray) -> tuple[float, float]:
    """Where the edge between two corners meets the 180th meridian, on the side of `inside`."""
    near, far = 180 - abs(inside[0]), 180 - abs(beyond[0])
    share = near / (near + far) if near else 0.0
    return np.copysign(180.0, inside[0]), inside[1] + share * (beyond[1] - inside[1])
