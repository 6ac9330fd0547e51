"""From a file's coordinates to metres on the ground."""

import math
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from ... import checks
from ...users import projection
from .headings import METRES, interpret, metres
from .table import Table, Values

if TYPE_CHECKING:
    from pyproj import CRS

System: TypeAlias = "str | int | CRS | None"

_FAR = 100_000.0  # metres


def to_ground(
    table: Table, values: Values, axes: list[int], first: int, units: str | None, crs: System
) -> tuple[np.ndarray, str | None, str]:
    """Metres, their projection and a description, from the table's `axes`, which `values` has at `first`."""
    x_label, y_label = map(table.label, axes)
    xy = values.columns[first : first + 2]
    unit = units or _headed_unit(table, axes)
    system = _reference_system(crs or table.crs)
    if system is not None and system.is_engineering and not crs:  # a plain plane that states its unit
        unit, system = unit or f"{system.axis_info[0].unit_conversion_factor:.12g} m", None
    elif system is not None and not (system.is_geographic or system.is_projected):
        raise ValueError(f"{system.name} is neither degrees nor a map projection; give another --crs")
    elif system is not None and system.is_geographic and metres(unit):
        if crs:
            raise ValueError(f"--crs is in degrees, but the coordinates are in {unit}; check --units")
        system = None
    if system is None and unit is None:
        unit = table.units or _guessed_unit(table, xy, axes)
    if system is not None and system.is_projected:
        _to_native_unit(xy, unit, system, stated=bool(units))
        description = f"{x_label} east, {y_label} north, in {system.name} ({system.axis_info[0].unit_name})"
    elif system is not None or unit == "degrees":
        if _put_longitude_first(xy):
            x_label, y_label = y_label, x_label
            table.notes.append("latitude and longitude swapped, as no latitude passes 90°")
        description = f"longitude {x_label}, latitude {y_label}, in degrees"
    else:
        ground = _on_plane(values, first, metres(unit) or 1.0)
        description = f"x {x_label}, y {y_label}, in {unit or 'm (assumed; --units sets another)'}"
        if unit is None and len(ground) > 2 and 0 < max(_size(ground)) <= 2:
            table.doubts.append("all lie within 2 m; if the unit is not the metre, give --units, such as km")
        return ground, None, f"{description}; {_spread(ground)}"
    ground, plane = _on_earth(table, values, first, system)
    on_map = system is not None and system.is_projected
    return ground, plane, f"{description}; {_spread(ground)} {_landing(table, values, first, axes, on_map)}"


def _guessed_unit(table: Table, xy: np.ndarray, axes: list[int]) -> str | None:
    if not _looks_like_degrees(xy):
        return None
    if table.position:  # Shapes have the longitude first, so only the unit was open.
        table.notes.append("degrees guessed from the numbers (--units m makes them metres)")
        return "degrees"
    raise ValueError(
        f"{' and '.join(map(table.label, axes))} look like degrees ({_ranges(xy)}); give --units degrees "
        f"if the longitude comes first, and --columns {_reversed(table, axes)} too if the latitude does; "
        "or give --units m"
    )


def _reversed(table: Table, axes: list[int]) -> str:
    """The value of --columns that swaps the two axes."""
    swap = dict(zip(axes, axes[::-1], strict=True))
    return ",".join(str(swap.get(column, column) + 1) for column in table.chosen or axes)


def _to_native_unit(xy: np.ndarray, unit: str | None, system: "CRS", *, stated: bool) -> None:
    if unit == "degrees" and (stated or _fits_degrees(xy)):
        raise ValueError(f"the coordinates are in degrees, but {system.name} is not; check --crs and --units")
    native = system.axis_info[0].unit_conversion_factor
    # The survey foot and the foot are both written "ft".
    if (given := metres(unit)) and not math.isclose(given, native, rel_tol=1e-5):
        xy *= given / native


def _put_longitude_first(xy: np.ndarray) -> bool:
    """Whether the two had to be swapped."""
    if _fits_degrees(xy):
        return False
    if not _fits_degrees(xy[::-1]):
        raise ValueError(
            f"the coordinates are declared as degrees, but cannot be: {_ranges(xy)}; "
            "give --units m for a plain plane, or --crs for a map projection"
        )
    xy[:] = xy[::-1].copy()
    return True


def _on_plane(values: Values, first: int, scale: float) -> np.ndarray:
    xy = values.columns[first : first + 2]
    values.require(
        (np.abs(xy) <= checks.MAX_COORDINATE / scale).all(axis=0),
        lambda row: f"({xy[0, row]:g}, {xy[1, row]:g}) lies beyond ±{checks.MAX_COORDINATE:g} m",
    )
    return (values.columns[first : first + 2] * scale).T


def _on_earth(table: Table, values: Values, first: int, system: "CRS | None") -> tuple[np.ndarray, str]:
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


def _landing(table: Table, values: Values, first: int, axes: list[int], on_map: bool) -> str:
    """Where on the Earth the positions lie. An unlikely place is most often a wrong order or unit."""
    degrees = _thinned(values.columns[first : first + 2])
    longitude, latitude = np.quantile(degrees, 0.5, axis=1, method="nearest")
    named = table.position or interpret(table.header[axes[0]]).role in ("latitude", "longitude")
    reverse = f"if the latitude comes first, --columns {_reversed(table, axes)} gives"
    reverse = f"{reverse} {_place(longitude, latitude)}" if table.chosen and abs(longitude) <= 90 else ""
    check = "check --crs" if on_map else "if these are not degrees, give --units, such as km"
    if not -60 < latitude < 82:
        region = "in Antarctica" if latitude < 0 else "near the North Pole"
        table.doubts.append(
            f"{_place(latitude, longitude)} is {region}; {check if on_map else reverse or check}"
        )
    elif max(abs(latitude), abs(longitude)) < 4:
        table.doubts.append(f"{_place(latitude, longitude)} is open sea; {check}")
    elif reverse and not named and not on_map and axes[0] < axes[1]:
        table.notes.append(reverse)
    return f"around {_place(latitude, longitude)}"


def _place(latitude: float, longitude: float) -> str:
    longitude = (longitude + 180) % 360 - 180
    return f"{abs(latitude):.3f}° {'NS'[int(latitude < 0)]}, {abs(longitude):.3f}° {'EW'[int(longitude < 0)]}"


def _size(xy: np.ndarray) -> list[float]:
    return [float(np.ptp(axis)) for axis in xy.T]


def _spread(xy: np.ndarray) -> str:
    sides = (f"{side / 1000:,.1f} km" if side >= 1000 else f"{round(side, 3):.3g} m" for side in _size(xy))
    return "spread over " + " by ".join(sides)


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


def _reference_system(crs: System) -> "CRS | None":
    if crs is None:
        return None
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, UnicodeError):
        raise ValueError(f"unknown reference system {crs!r:.80}; give --crs, such as EPSG:32755") from None


def _in_range(xy: np.ndarray) -> np.ndarray:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return (xy[0] >= -180) & (xy[0] <= 360) & (np.abs(xy[1]) <= 90)


def _fits_degrees(xy: np.ndarray) -> bool:
    return bool(_in_range(xy).mean() >= 0.5)


def _thinned(xy: np.ndarray) -> np.ndarray:
    return xy[:, :: xy.shape[1] // 1000 + 1]


def _looks_like_degrees(xy: np.ndarray) -> bool:
    """A finely measured huddle far from the origin: a town in degrees, but an odd crowd in metres."""
    xy = _thinned(xy)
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
