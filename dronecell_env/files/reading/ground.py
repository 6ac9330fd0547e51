"""From a file's coordinates to metres on the ground."""

import math
from typing import Any

import numpy as np

from ... import checks
from ...users import projection
from .headings import METRES, interpret
from .table import Table, Values

_FAR = 100_000.0  # metres


def to_ground(
    table: Table, values: Values, axes: list[int], first: int, units: str | None, crs: Any
) -> tuple[np.ndarray, str | None, str]:
    """Metres, their projection and a description, from the table's `axes`, which `values` has at `first`."""
    x_label, y_label = map(table.label, axes)
    unit = units or _headed_unit(table, axes)
    system = _reference_system(crs or table.crs)
    if system is not None and system.is_geographic and unit in METRES:
        if crs:
            raise ValueError(f"--crs is in degrees, but the coordinates are in {unit}; check --units")
        system = None
    xy = values.columns[first : first + 2]
    if system is not None and system.is_projected:
        if unit == "degrees" and (units or _fits_degrees(xy)):
            raise ValueError(
                f"the coordinates are in degrees, but {system.name} is not; check --crs and --units"
            )
        native = system.axis_info[0].unit_conversion_factor
        # The survey foot and the foot are both written "ft".
        if unit in METRES and not math.isclose(METRES[unit], native, rel_tol=1e-5):
            xy *= METRES[unit] / native
        description = f"{x_label} east, {y_label} north, in {system.name}"
    elif unit == "degrees" or (system is not None and system.is_geographic) or (table.geometry and not unit):
        if not _fits_degrees(xy):
            if not _fits_degrees(xy[::-1]):
                raise ValueError(
                    f"the coordinates are declared as degrees, but cannot be: {_ranges(xy)}; "
                    "give --units m for a plain plane, or --crs for a map projection"
                )
            xy[:], x_label, y_label = xy[::-1].copy(), y_label, x_label
            table.notes.append("latitude and longitude swapped, as no latitude passes 90°")
        description = f"longitude {x_label}, latitude {y_label}, in degrees"
    else:
        if unit is None and _looks_like_degrees(xy):
            raise ValueError(
                f"{x_label} and {y_label} look like degrees ({_ranges(xy)}); give --units degrees "
                "(longitude first, or reorder with --columns) or --units m"
            )
        description = f"x {x_label}, y {y_label}, in {unit or 'm (assumed; --units sets another)'}"
        return _on_plane(values, first, METRES[unit or "m"]), None, description
    return *_on_earth(table, values, first, system), description


def _on_plane(values: Values, first: int, metres: float) -> np.ndarray:
    xy = values.columns[first : first + 2]
    values.require(
        (np.abs(xy) <= checks.MAX_COORDINATE / metres).all(axis=0),
        lambda row: f"({xy[0, row]:g}, {xy[1, row]:g}) lies beyond ±{checks.MAX_COORDINATE:g} m",
    )
    return (values.columns[first : first + 2] * metres).T


def _on_earth(table: Table, values: Values, first: int, system: Any) -> tuple[np.ndarray, str]:
    given = values.columns[first : first + 2]
    if system is not None and not system.equals("OGC:CRS84", ignore_axis_order=True):
        from pyproj.exceptions import ProjError

        given = given.copy()
        try:
            values.columns[first + 1], values.columns[first] = projection.to_degrees(given.T, system.srs)
        except ProjError:
            raise ValueError(f"{system.name} cannot be turned into WGS84 degrees; check --crs") from None
    values.require(
        _in_range(values.columns[first : first + 2]),
        lambda row: f"({given[0, row]:g}, {given[1, row]:g}) is no place on the Earth",
    )
    xy, crs = projection.project(values.columns[first + 1], values.columns[first])
    far = np.einsum("ij,ij->i", xy, xy) > _FAR**2
    if far.any():
        where = f"{table.place} {values.places[np.argmax(far)]}"
        table.notes.append(f"{far.sum():,} over {_FAR / 1000:g} km from the centre (first: {where})")
    return xy, crs


def _headed_unit(table: Table, axes: list[int]) -> str | None:
    units = set()
    for role, unit in (interpret(table.header[axis]) for axis in axes):
        if unit in METRES or unit == "degrees":
            units.add(unit)
        elif role in ("latitude", "longitude"):
            units.add("degrees")
    if len(units) > 1:
        labels = " and ".join(map(table.label, axes))
        raise ValueError(f"{labels} are in different units; choose with --columns or --units")
    return units.pop() if units else None


def _reference_system(crs: Any) -> Any:
    if crs is None:
        return None
    import pyproj

    try:
        system = pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise ValueError(f"unknown reference system {crs!r:.80}; give --crs, such as EPSG:32755") from None
    if not (system.is_geographic or system.is_projected):
        raise ValueError(f"{system.name} is neither degrees nor a map projection; give another --crs")
    return system


def _in_range(xy: np.ndarray) -> np.ndarray:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return (xy[0] >= -180) & (xy[0] <= 360) & (np.abs(xy[1]) <= 90)


def _fits_degrees(xy: np.ndarray) -> bool:
    return bool(_in_range(xy).mean() >= 0.5)


def _looks_like_degrees(xy: np.ndarray) -> bool:
    """A finely measured huddle far from the origin: a town in degrees, but an odd crowd in metres."""
    xy = xy[:, :: xy.shape[1] // 1000 + 1]
    if not (_fits_degrees(xy) or _fits_degrees(xy[::-1])):
        return False
    xy = np.clip(xy, -1000, 1000)
    low, middle, high = np.quantile(
        np.where(xy < -170, xy + 360, xy), [0.2, 0.5, 0.8], axis=1, method="nearest"
    )
    distance = math.hypot(*middle)
    finely_measured = np.abs(xy - xy.round(1)).max() > 1e-5
    # Around (0°, 0°) is open sea, and every unit square.
    return bool(finely_measured and distance > 4 and (high - low).max() < distance / 8)


def _ranges(xy: np.ndarray) -> str:
    return " and ".join(f"{axis.min():g} to {axis.max():g}" for axis in xy)
