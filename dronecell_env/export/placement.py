"""A placement as a file: drones and footprints for a GIS, or users for a spreadsheet."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import files
from ..problem.links import NOBODY
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.projection import to_degrees
from . import outlines
from .geojson import feature, write_features
from .outcome import Outcome


def write_placement(
    path: files.PathLike, users: ArrayLike | Crowd, positions: ArrayLike, scenario: Scenario
) -> None:
    """Write the drones and their footprints as GeoJSON, or the users as CSV.

    Where footprints are no disks, `radius_m` is null, and a footprint is the ground that the drone really covers.

    Args:
        path: ends in .geojson or .json for the drones, or in .csv for the users.
        users: an array (n, 2) in metres, or a Crowd.
        positions: x, y and altitude: (3,) for one drone, or (drones, 3).
        scenario: the settings. With buildings="grid", give `scenario.at(state)`.

    Returns:
        None.
    """
    if Path(path).suffix.lower() not in (".geojson", ".json", ".csv"):
        raise ValueError(
            f"{path}: the name must end in .geojson or .json (the drones), or in .csv (the users)"
        )
    outcome = Outcome.of(users, positions, scenario)
    if Path(path).suffix.lower() == ".csv":
        columns = _user_columns(outcome)
        files.write_csv(path, list(columns), zip(*columns.values(), strict=True))
    else:
        write_features(path, _features(outcome), in_degrees=bool(outcome.crowd.crs))


def _user_columns(outcome: Outcome) -> dict[str, list[Any]]:
    crowd, state, scenario, links, _ = outcome
    problem, radio, servers = scenario.problem, scenario.radio, links.serving
    columns = {"x_m": crowd.xy[:, 0], "y_m": crowd.xy[:, 1]}
    if crowd.crs:
        columns["latitude"], columns["longitude"] = np.round(to_degrees(crowd.xy, crowd.crs), 12)
    columns["weight"], columns["path_loss_db"] = crowd.weights, links.path_loss.min(axis=0)
    columns["covered"] = (servers != NOBODY).astype(int)
    columns["drone"] = np.where(servers == NOBODY, "", servers.astype(str))
    if problem.room is not None:
        columns["within_reach"] = problem.within_reach(state, links.path_loss).astype(int)
    if not problem.objective.counts:
        columns["rate_bit_s"] = links.rate
    for name, heading in (("max_path_loss", "max_path_loss_db"), ("demand", "demand_bit_s")):
        if name in problem.budget.unequal:
            columns[heading] = state.columns[name]
    if scenario.masts is not None and links.mast is not None:
        columns["mast"] = np.where(links.mast == NOBODY, "", links.mast.astype(str))
    if problem.objective.delivers:
        columns["received_bit_s"] = problem.objective.amounts(links)
    if radio.city:
        clear = radio.city.skyline.sees(
            radio.city.lowered(state.drones), crowd.xy, np.ones(links.path_loss.shape, bool)
        )
        own = np.where(servers == NOBODY, links.path_loss.argmin(axis=0), servers)
        columns["line_of_sight"] = clear[own, np.arange(len(crowd))].astype(int)
    return {name: column.tolist() for name, column in columns.items()}


def _features(outcome: Outcome) -> list[dict[str, Any]]:
    features, crs, radio = [], outcome.crowd.crs, outcome.scenario.radio
    for drone, position in enumerate(outcome.state.drones):
        centre, altitude = position[:2], float(position[2])
        radius = float(radio.footprint(altitude)) if radio.channel.has_disks else None
        served = outcome.links.serving == drone
        properties = {
            "drone": drone,
            "altitude_m": altitude,
            "radius_m": radius,
            "users_within_m": outcome.users_within(drone),
            "covered": int(served.sum()),
            "revenue": outcome.revenue_of(drone),
            "max_path_loss_db": radio.max_path_loss,
        }
        links = outcome.links
        if outcome.scenario.backhaul is not None and links.backhaul is not None and links.load is not None:
            properties |= {
                "backhaul_bit_s": float(links.backhaul[drone]),
                "load_bit_s": float(links.load[drone]),
            }
        point = outlines.longitude_latitude(centre, crs).round(9) if crs else centre
        features.append(feature("Point", point.tolist(), {"kind": "drone", **properties}))
        if radius is None:
            polygons = outlines.covered_ground(position, outcome.scenario, crs)
        else:
            polygons = outlines.disk(centre, radius, crs)
        if polygons:
            rings = [[ring.round(outlines.DIGITS).tolist() for ring in polygon] for polygon in polygons]
            kind, coordinates = ("Polygon", rings[0]) if len(rings) == 1 else ("MultiPolygon", rings)
            features.append(feature(kind, coordinates, {"kind": "footprint", **properties}))
    return features
