"""Flights as lines for a GIS."""

from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .. import checks, files
from ..scenario import Scenario
from .geojson import SUFFIXES, feature_of_parts, write_features
from .outlines import DIGITS, longitude_latitude


def write_flight(path: files.PathLike, scenario: Scenario, flights: Mapping[str, ArrayLike]) -> None:
    """Write a GeoJSON line for each agent and drone, with a point for each step.

    A point is (longitude, latitude, altitude) if the scenario lies on a map, and else (x, y, altitude). Altitudes
    are metres above the ground.

    Args:
        path: ends in .geojson or .json.
        scenario: the settings, whose `crs` says where they lie on the map.
        flights: for each agent's name, its drones' positions: (steps, 3), or (steps, drones, 3).

    Returns:
        None.
    """
    if Path(path).suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: the name must end in .geojson or .json")
    crs = scenario.crs
    features = []
    for agent, given in flights.items():
        positions = checks.floats(f"the flight of {agent}", given)
        if positions.ndim not in (2, 3) or positions.shape[-1] != 3 or len(positions) < 2:
            raise ValueError(
                f"a flight must be (steps, drones, 3) with 2 steps or more, not {positions.shape}"
            )
        for drone, line in enumerate(positions.reshape(len(positions), -1, 3).swapaxes(0, 1)):
            parts = [line.tolist()] if crs is None else _in_degrees(line, crs)
            properties = {"agent": agent, "drone": drone, "seconds_per_step": scenario.dt}
            properties |= {"altitude_reference": "ground", "local_crs": crs}
            features.append(feature_of_parts("LineString", parts, properties))
    write_features(path, features, in_degrees=crs is not None)


def _in_degrees(line: np.ndarray, crs: str) -> list[list[list[float]]]:
    """Convert a line to degrees, and cut it where it crosses the antimeridian, as GeoJSON requires."""
    points = np.column_stack([longitude_latitude(line[:, :2], crs).round(DIGITS), line[:, 2]])
    parts = [[points[0].tolist()]]
    for before, after in pairwise(points):
        if abs(after[0] - before[0]) > 180:
            edge = float(np.copysign(180, before[0]))
            span = after[0] + 2 * edge - before[0]
            share = (edge - before[0]) / span if span else 0.0
            crossing = (before + share * (after - before))[1:].tolist()
            parts[-1].append([edge, *crossing])
            parts.append([[-edge, *crossing]])
        parts[-1].append(after.tolist())
    return parts
