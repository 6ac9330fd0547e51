"""From a file's coordinates to metres on the ground."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ... import checks
from ...users import projection
from ...users.projection import System
from .columns import Choice
from .headings import METRES, interpret, metres
from .rows import Values
from .systems import reference_system
from .table import Table

if TYPE_CHECKING:
    from pyproj import CRS

_FAR = 100_000.0  # metres


def to_ground(
    table: Table, values: Values, choice: Choice, units: str | None, crs: System | None
) -> tuple[np.ndarray, str | None, str]:
    """Convert positions to metres (n, 2), and return them with their projection and a description.

    Rows that are out of range count as bad.
    """
    x_label, y_label = map(table.label, choice.position)
    xy = np.array([values.columns[axis] for axis in choice.position])
    unit, system = _unit_and_system(table, choice, units, crs)
    if system is None and unit is None:
        unit = table.units or _guessed_unit(table, xy, choice)
    if system is not None and system.is_projected:
        _to_native_unit(xy, unit, system, stated=bool(units))
        description = f"{x_label} east, {y_label} north, in {system.name} ({system.axis_info[0].unit_name})"
    elif system is not None or unit == "degrees":
        if _put_longitude_first(xy):
            x_label, y_label = y_label, x_label
            table.notes.append("latitude and longitude swapped, as no latitude passes 90°")
        description = f"longitude {x_label}, latitude {y_label}, in degrees"
    else:
        ground = _on_plane(values, xy, metres(unit) or 1.0)
        description = f"x {x_label}, y {y_label}, in {unit or 'm (assumed; --units sets another)'}"
        if unit is None and len(ground) > 2 and 0 < max(_size(ground)) <= 2:
            table.doubts.append("all lie within 2 m; if the unit is not the metre, give --units, such as km")
        return ground, None, f"{description}; {_spread(ground)}"
    degrees = _in_wgs84(values, xy, system)
    ground, plane = projection.project(degrees[1], degrees[0])
    far = np.einsum("ij,ij->i", ground, ground) > _FAR**2
    if far.any():
        where = f"{table.place} {values.places[np.argmax(far)]}"
        table.notes.append(f"{far.sum():,} over {_FAR / 1000:g} km from the centre (first: {where})")
    place = _whereabouts(table, degrees, choice, on_map=system is not None and system.is_projected)
    return ground, plane, f"{description}; {_spread(ground)} around {place}"


def _unit_and_system(
    table: Table, choice: Choice, units: str | None, crs: System | None
) -> "tuple[str | None, CRS | None]":
    """Return the unit and the reference system that the caller, the headings or the file state.

    Plain x and y have no system.
    """
    unit = units or _headed_unit(table, choice.position)
    system = reference_system(crs, table.crs)
    if system is None:
        return unit, None
    if system.is_engineering and not crs:  # plain x and y with a stated unit
        return unit or f"{system.axis_info[0].unit_conversion_factor:.12g} m", None
    if not (system.is_geographic or system.is_projected):
        raise ValueError(f"{system.name} is neither degrees nor a map projection; give another --crs")
    if system.is_geographic and metres(unit):
        if crs:
            raise ValueError(f"--crs is in degrees, but the coordinates are in {unit}; check --units")
        return unit, None
    return unit, system


def _guessed_unit(table: Table, xy: np.ndarray, choice: Choice) -> str | None:
    if not _looks_like_degrees(xy):
        return None
    if table.position:  # The format puts the longitude first, so only the unit was open.
        table.notes.append("degrees guessed from the numbers (--units m makes them metres)")
        return "degrees"
    raise ValueError(
        f"{' and '.join(map(table.label, choice.position))} look like degrees ({_ranges(xy)}); give "
        f"--units degrees if the longitude comes first, and {choice.swapped_option()} too if the latitude does; "
        "or give --units m"
    )


def _to_native_unit(xy: np.ndarray, unit: str | None, system: "CRS", *, stated: bool) -> None:
    if unit == "degrees" and (stated or _fits_degrees(xy)):
        raise ValueError(f"the coordinates are in degrees, but {system.name} is not; check --crs and --units")
    native = system.axis_info[0].unit_conversion_factor
    # The survey foot and the foot are both written "ft".
    if (given := metres(unit)) and not math.isclose(given, native, rel_tol=1e-5):
        xy *= given / native


def _put_longitude_first(xy: np.ndarray) -> bool:
    """Put the longitudes first, and return whether the two axes had to be swapped."""
    if _fits_degrees(xy):
        return False
    if not _fits_degrees(xy[::-1]):
        raise ValueError(
            f"the coordinates are declared as degrees, but cannot be: {_ranges(xy)}; "
            "give --units m for plain x and y, or --crs for a map projection"
        )
    xy[:] = xy[::-1].copy()
    return True


def _on_plane(values: Values, xy: np.ndarray, scale: float) -> np.ndarray:
    good = (np.abs(xy) <= checks.MAX_COORDINATE / scale).all(axis=0)
    values.require(
        good, lambda row: f"({xy[0, row]:g}, {xy[1, row]:g}) lies beyond ±{checks.MAX_COORDINATE:g} m"
    )
    return ((xy if good.all() else xy[:, good]) * scale).T


def _in_wgs84(values: Values, xy: np.ndarray, system: "CRS | None") -> np.ndarray:
    """Convert positions to WGS84 longitudes and latitudes."""
    degrees = xy
    if system is not None and not system.equals("OGC:CRS84", ignore_axis_order=True):
        latitude, longitude = projection.to_degrees(xy.T, system.srs)
        degrees = np.array([longitude, latitude])
    good = _in_range(degrees)
    values.require(good, lambda row: f"({xy[0, row]:g}, {xy[1, row]:g}) is no place on the Earth")
    return degrees if good.all() else degrees[:, good]


def _whereabouts(table: Table, degrees: np.ndarray, choice: Choice, *, on_map: bool) -> str:
    """Describe where on the Earth the positions lie. An unlikely place most often means a wrong order or unit."""
    longitude, latitude = np.quantile(_thinned(degrees), 0.5, axis=1, method="nearest")
    place = _compass_text(latitude, longitude)
    check = "check --crs" if on_map else "if these are not degrees, give --units, such as km"
    named = interpret(table.header[choice.position[0]]).role in ("latitude", "longitude")
    reverse = ""
    if abs(longitude) <= 90 and not on_map:
        swap = "swapping them" if table.position or named else choice.swapped_option()
        reverse = f"if the latitude comes first, {swap} gives {_compass_text(longitude, latitude)}"
    if not -60 < latitude < 82:
        region = "in Antarctica" if latitude < 0 else "near the North Pole"
        table.doubts.append(f"{place} is {region}; {reverse or check}")
    elif max(abs(latitude), abs(longitude)) < 4:
        table.doubts.append(f"{place} is open sea; {check}")
    elif reverse and not (table.position or named or choice.asked):
        table.notes.append(reverse)
    return place


def _compass_text(latitude: float, longitude: float) -> str:
    longitude = (longitude + 180) % 360 - 180
    north_or_south = "S" if latitude < 0 else "N"
    east_or_west = "W" if longitude < 0 else "E"
    return f"{abs(latitude):.3f}° {north_or_south}, {abs(longitude):.3f}° {east_or_west}"


def _size(xy: np.ndarray) -> list[float]:
    return [float(np.ptp(axis)) for axis in xy.T]


def _spread(xy: np.ndarray) -> str:
    sides = (f"{side / 1000:,.1f} km" if side >= 1000 else f"{round(side, 3):.3g} m" for side in _size(xy))
    return "spread over " + " by ".join(sides)


def _headed_unit(table: Table, axes: list[int]) -> str | None:
    units = set()
    for role, unit, _ in (interpret(table.header[axis]) for axis in axes):
        if unit in METRES or unit == "degrees":
            units.add(unit)
        elif role in ("latitude", "longitude"):
            units.add("degrees")
    if len(units) > 1:
        labels = " and ".join(map(table.label, axes))
        raise ValueError(f"{labels} are in different units; choose with --columns or --units")
    return units.pop() if units else None


def _in_range(xy: np.ndarray) -> np.ndarray:
    """Return whether each point can be in degrees. Longitudes may run from -180 to 180, or from 0 to 360."""
    return (xy[0] >= -180) & (xy[0] <= 360) & (np.abs(xy[1]) <= 90)


def _fits_degrees(xy: np.ndarray) -> bool:
    return bool(_in_range(xy).mean() >= 0.5)


def _thinned(xy: np.ndarray) -> np.ndarray:
    """Return at most a thousand of the points."""
    return xy[:, :: xy.shape[1] // 1000 + 1]


def _looks_like_degrees(xy: np.ndarray) -> bool:
    """Return whether the points are a finely measured cluster far from the origin, as a town in degrees is."""
    xy = _thinned(xy)
    if not (_fits_degrees(xy) or _fits_degrees(xy[::-1])):
        return False
    xy = np.clip(xy, -1000, 1000)
    unwrapped = np.where(xy < -170, xy + 360, xy)
    low, middle, high = np.quantile(unwrapped, [0.2, 0.5, 0.8], axis=1, method="nearest")
    distance = math.hypot(*middle)
    finely_measured = np.abs(xy - xy.round(1)).max() > 1e-5
    # Around (0°, 0°) is open sea, and every unit square.
    return bool(finely_measured and distance > 4 and (high - low).max() < distance / 8)


def _ranges(xy: np.ndarray) -> str:
    return " and ".join(f"{axis.min():g} to {axis.max():g}" for axis in xy)
