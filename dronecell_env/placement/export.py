"""A placement as a file: drones and footprints for a GIS, or users for a spreadsheet."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks, files
from ..objectives.network import NOBODY
from ..scenario import Scenario
from ..users.crowd import Crowd, as_crowd
from ..users.projection import to_degrees

_SUFFIXES = (".geojson", ".json", ".csv")
_CORNERS = 360
# Without a `crs` member, a GIS takes every GeoJSON coordinate for degrees.
_PLANE = 'LOCAL_CS["Local plane",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


def check_suffix(path: files.PathLike) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"{path}: --out writes .geojson or .json (drones and footprints), or .csv (users)")


def write_placement(path: files.PathLike, users: Any, positions: Any, scenario: Scenario) -> None:
    """Write drones at `positions` (k, 3) and their footprints as GeoJSON, or the users as CSV."""
    check_suffix(path)
    crowd = as_crowd(users)
    drones = np.atleast_2d(checks.floats("positions", positions))
    if drones.shape[1:] != (3,) or not len(drones) or not np.isfinite(drones).all():
        raise ValueError("positions must be finite, with a row of x, y and altitude for each drone")
    servers = scenario.network.serving(drones, crowd.xy)
    if Path(path).suffix.lower() == ".csv":
        columns = _user_columns(crowd, drones, servers, scenario)
        files.write_csv(path, list(columns), zip(*columns.values(), strict=True))
    else:
        collection = _feature_collection(crowd, drones, servers, scenario)
        files.write_text(path, json.dumps(collection, allow_nan=False) + "\n")


def _user_columns(
    crowd: Crowd, drones: np.ndarray, servers: np.ndarray, scenario: Scenario
) -> dict[str, list[Any]]:
    x, y = crowd.xy.T
    least_loss = scenario.radio.losses(drones, crowd.xy).min(axis=0)
    columns = {"x_m": x, "y_m": y}
    if crowd.crs:
        columns["latitude"], columns["longitude"] = np.round(to_degrees(crowd.xy, crowd.crs), 12)
    columns["weight"], columns["path_loss_db"] = crowd.weights, least_loss
    columns["covered"] = (servers != NOBODY).astype(int)
    columns["drone"] = np.where(servers == NOBODY, "", servers.astype(str))
    return {name: column.tolist() for name, column in columns.items()}


def _feature_collection(
    crowd: Crowd, drones: np.ndarray, servers: np.ndarray, scenario: Scenario
) -> dict[str, Any]:
    features = []
    for drone, (x, y, altitude) in enumerate(drones.tolist()):
        radius = float(scenario.radio.footprint(altitude))
        served = servers == drone
        properties = {
            "drone": drone,
            "altitude_m": altitude,
            "radius_m": radius,
            "covered": int(served.sum()),
            "revenue": float(crowd.weights[served].sum()),
            "max_path_loss_db": scenario.max_path_loss,
        }
        centre = np.array([x, y])
        point = _longitude_latitude(centre, crowd.crs).round(9) if crowd.crs else centre
        shapes = {"drone": {"type": "Point", "coordinates": point.tolist()}}
        if radius > 0:
            shapes["footprint"] = _footprint(centre, radius, crowd.crs)
        features += [
            {"type": "Feature", "geometry": shape, "properties": {"kind": kind, **properties}}
            for kind, shape in shapes.items()
        ]
    plane = {} if crowd.crs else {"crs": {"type": "name", "properties": {"name": _PLANE}}}
    return {"type": "FeatureCollection", **plane, "features": features}


def _longitude_latitude(xy: np.ndarray, crs: str) -> np.ndarray:
    return np.stack(to_degrees(xy, crs)[::-1], axis=-1)


def _footprint(centre: np.ndarray, radius: float, crs: str | None) -> dict[str, Any]:
    """An anticlockwise polygon drawn around the disk, so that users on the very edge fall inside it."""
    angles = 2 * np.pi * (np.arange(_CORNERS + 1) % _CORNERS) / _CORNERS
    ring = centre + radius / np.cos(np.pi / _CORNERS) * np.column_stack([np.cos(angles), np.sin(angles)])
    rings = _cut_at_antimeridian(_longitude_latitude(ring, crs)) if crs else [ring]
    polygons = [[part.round(9).tolist()] for part in rings]
    if len(polygons) == 1:
        return {"type": "Polygon", "coordinates": polygons[0]}
    return {"type": "MultiPolygon", "coordinates": polygons}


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
