"""A placement as a file: drones and footprints for a GIS, or users for a spreadsheet."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import files
from ..problem.footprints import footprint_radii, has_disks
from ..problem.links import NOBODY
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.projection import to_degrees
from . import outlines
from .geojson import SUFFIXES, feature, feature_of_parts, write_features
from .outcome import Outcome


def write_placement(
    path: files.PathLike,
    users: ArrayLike | Crowd,
    positions: ArrayLike,
    scenario: Scenario,
    controls: Mapping[str, ArrayLike] | None = None,
) -> None:
    """Write the drones and their footprints as GeoJSON, or the users as CSV.

    The GeoJSON has the properties `kind` ("drone" or "footprint"), `drone`, `altitude_m`, `radius_m`, `covered`,
    `revenue`, `max_path_loss_db`, and `users_within_m`, which is the radius of the covered users. A footprint is
    drawn around its disk, and ignores interference. Where it is no disk, `radius_m` is null, and it is the ground
    that the drone really covers. For plain x and y, a `crs` member declares metres, which GDAL honours.

    The CSV has `x_m`, `y_m`, `weight`, the least `path_loss_db`, `covered` and `drone`. Where they apply,
    it adds `latitude`, `longitude`, `rate_bit_s`, `within_reach`, `line_of_sight`, `max_path_loss_db`,
    `demand_bit_s`, `mast` and `received_bit_s`.

    Args:
        path: ends in .geojson or .json for the drones, or in .csv for the users.
        users: an array (n, 2) in metres, or a Crowd.
        positions: x, y and altitude: (3,) for one drone, or (drones, 3).
        scenario: the settings. With buildings="grid", give `scenario.at(state)`.
        controls: each drone's settings by name, such as a placement's `controls`. The others take their defaults.

    Returns:
        None.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (*SUFFIXES, ".csv"):
        raise ValueError(
            f"{path}: the name must end in .geojson or .json (the drones), or in .csv (the users)"
        )
    outcome = Outcome.of(users, positions, scenario, controls)
    if suffix == ".csv":
        columns = _user_columns(outcome)
        files.write_csv(path, list(columns), zip(*columns.values(), strict=True))
    else:
        write_features(path, _features(outcome), in_degrees=bool(outcome.crowd.crs))


def _user_columns(outcome: Outcome) -> dict[str, list[Any]]:
    crowd, state, scenario, links, _ = outcome
    problem = scenario.problem
    servers = links.serving
    columns = {"x_m": crowd.xy[:, 0], "y_m": crowd.xy[:, 1]}
    if crowd.crs:
        columns["latitude"], columns["longitude"] = np.round(to_degrees(crowd.xy, crowd.crs), 12)
    columns["weight"] = crowd.weights
    columns["path_loss_db"] = links.path_loss.min(axis=0)
    columns["covered"] = (servers != NOBODY).astype(int)
    columns["drone"] = np.where(servers == NOBODY, "", servers.astype(str))
    if problem.capacity is not None:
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
    if city := scenario.radio.city:
        every_link = np.ones(links.path_loss.shape, bool)
        clear = city.skyline.sees(city.lowered(state.drones), crowd.xy, every_link)
        own = np.where(servers == NOBODY, links.path_loss.argmin(axis=0), servers)
        columns["line_of_sight"] = clear[own, np.arange(len(crowd))].astype(int)
    return {name: column.tolist() for name, column in columns.items()}


def _features(outcome: Outcome) -> list[dict[str, Any]]:
    crowd, state, scenario, links, _ = outcome
    crs, radio = crowd.crs, scenario.radio
    features, radii = [], footprint_radii(scenario.problem, state.drones, state.controls)
    for drone, position in enumerate(state.drones):
        centre, altitude = position[:2], float(position[2])
        radius = float(radii[drone]) if has_disks(scenario.problem) else None
        served = links.serving == drone
        properties = {
            "drone": drone,
            "altitude_m": altitude,
            "radius_m": radius,
            "users_within_m": outcome.users_within(drone),
            "covered": int(served.sum()),
            "revenue": outcome.revenue_of(drone),
            **{name: float(settings[drone]) for name, settings in (state.controls or {}).items()},
            "max_path_loss_db": radio.max_path_loss,
        }
        if scenario.backhaul is not None and links.backhaul is not None and links.load is not None:
            properties["backhaul_bit_s"] = float(links.backhaul[drone])
            properties["load_bit_s"] = float(links.load[drone])
        point = outlines.longitude_latitude(centre, crs).round(outlines.DIGITS) if crs else centre
        features.append(feature("Point", point.tolist(), {"kind": "drone", **properties}))
        if radius is None:
            polygons = outlines.covered_ground(state.take_drones(slice(drone, drone + 1)), scenario, crs)
        else:
            polygons = outlines.disk(centre, radius, crs)
        if polygons:
            rings = [[ring.round(outlines.DIGITS).tolist() for ring in polygon] for polygon in polygons]
            features.append(feature_of_parts("Polygon", rings, {"kind": "footprint", **properties}))
    return features
