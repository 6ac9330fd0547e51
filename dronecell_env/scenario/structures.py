"""The settings `buildings`, `no_fly` and `masts`: opening them, and moving them into the users' map projection."""

import os
from typing import Any, cast

import numpy as np

from .. import checks
from ..problem.channels.radio_map import RadioMap
from ..problem.stations import Masts
from ..users.crowd import Area, Crowd
from ..users.projection import to_degrees

# Users and buildings that lie farther apart than this are on different planes by mistake. In metres.
_FAR_APART = 5_000.0
_VERY_FAR_APART = 50_000.0  # the same for masts and radio maps
_NEAR_IN_DEGREES = 0.5


def is_bare_word(value: Any) -> bool:
    """Return whether a setting is text with no suffix that names no file, and so is meant as a choice."""
    return isinstance(value, str) and "." not in value and not os.path.exists(value)  # noqa: PTH110


def opened(buildings: Any, no_fly: Any) -> dict[str, Any]:
    """Open the two settings as Buildings, "grid" or None, and as Zones or None."""
    if buildings is None and no_fly is None:
        return {}
    from ..city.polygons import Buildings, Zones

    if is_bare_word(buildings):
        checks.choice("kind or file of buildings", buildings, ["grid"])
    elif isinstance(buildings, str | os.PathLike):
        from ..files.reading import load_buildings

        buildings = load_buildings(buildings)
    elif not isinstance(buildings, Buildings | None):
        raise ValueError(
            f'buildings must be "grid", a file or Buildings(polygons, heights), not {buildings!r:.60}'
        )
    if isinstance(no_fly, str | os.PathLike):
        from ..files.reading import load_zones

        no_fly = load_zones(no_fly)
    elif no_fly is not None and type(no_fly) is not Zones:
        no_fly = Zones(no_fly.shapes, no_fly.crs) if isinstance(no_fly, Zones) else Zones(no_fly)
    return {"buildings": buildings, "no_fly": no_fly}


def opened_masts(masts: Any) -> Masts | None:
    if isinstance(masts, str | os.PathLike):
        from .mast_files import load_masts

        return load_masts(masts)
    return masts if isinstance(masts, Masts | None) else Masts(masts)


def in_one_projection(buildings: Any, no_fly: Any, masts: Any, crowd: Crowd | None) -> dict[str, Any]:
    """Move the buildings, zones and masts into the users' map projection. For drawn users, `crowd` is None."""
    fixed = None if isinstance(buildings, str) else buildings
    crs = (crowd is not None and crowd.crs) or (fixed is not None and fixed.crs) or None
    if crs:
        anchor = _extent(crowd if crowd is not None and crowd.crs else fixed)
        for name, thing in (("buildings", fixed), ("no-fly zones", no_fly), ("masts", masts)):
            if thing is not None and len(thing) and not thing.crs:
                _refuse_degrees(name, _extent(thing), anchor, crs)
    if fixed is not None:
        buildings = fixed.on_plane(crs)
        if crowd is not None and len(crowd) and len(fixed):
            _check_near("buildings", buildings, crowd, _FAR_APART)
    for name, polygons in (("buildings", fixed), ("no-fly zones", no_fly)):
        if crowd is not None and polygons is not None and bool(polygons.crs) != bool(crowd.crs):
            on_map, plain = (name, "users") if polygons.crs else ("users", name)
            checks.mention(
                f"the {on_map} are on a map, but the {plain} are in plain metres: both get the same origin"
            )
    return {
        "buildings": buildings,
        "no_fly": None if no_fly is None else no_fly.on_plane(crs),
        "masts": None if masts is None else _masts_on(crs, masts, crowd),
    }


def _refuse_degrees(name: str, extent: Area, anchor: Area, crs: str) -> None:
    """Refuse plain coordinates that, read as degrees in either order, lie at the `anchor` on the plane `crs`."""
    place = np.array(to_degrees(np.mean(anchor, axis=1), crs))
    corners = np.transpose(extent)
    is_near = any((abs(corners - order) < _NEAR_IN_DEGREES).all() for order in (place, place[::-1]))
    if is_near and (corners != corners.round()).any():
        raise ValueError(
            f"the {name} are in plain metres, but their numbers look like this place's degrees; give them with "
            "the longitude first and crs=EPSG:4326, or in a file whose columns are headed lat and lon"
        )


def check_near_radio_map(radio_map: RadioMap, **things: Any) -> None:
    """Refuse a radio map far from the users, or from the first of the other `things` that is on a map."""
    for name, thing in things.items():
        if getattr(thing, "crs", None) or (isinstance(thing, Crowd) and len(thing)):
            gap = _gap(_extent(thing), _extent(radio_map.points))
            if gap > _VERY_FAR_APART:
                raise ValueError(
                    f"the {name} and the radio map lie {gap / 1000:,.0f} km apart. A radio map has no coordinate "
                    f"system, so give the {name} in its metres, and load them without crs"
                )
            return


def _check_near(name: str, thing: Any, crowd: Crowd, limit: float) -> None:
    """Refuse buildings or masts that lie over `limit` metres from the users."""
    gap = _gap(crowd.extent, _extent(thing))
    if gap <= limit:
        return
    cause = "check that both files show one place, and which coordinate comes first"
    if not (crowd.crs and thing.crs):
        plain = name if crowd.crs else "users"
        cause = f"the {plain} are in plain metres, so give their coordinate system (crs) when you load them"
        if crowd.crs:
            cause += f" (on the command line: --{name} 'FILE crs=...')"
        elif not thing.crs:
            cause += ", or check their units and which coordinate comes first"
    raise ValueError(f"the users and the {name} lie {gap / 1000:,.0f} km apart; {cause}")


def zones_within(no_fly: Any, altitude: tuple[float, float]) -> Any:
    """Return the zones that reach into the allowed altitudes."""
    if no_fly is None or no_fly.altitudes is None:
        return no_fly
    zones = no_fly.within(altitude)
    low, high = altitude
    allowed = f"the allowed altitudes of {low:g} to {high:g} m"
    if left_out := len(zones.whole) - len(zones):
        checks.mention(f"left out {left_out:,} no-fly zone(s) that lie wholly outside {allowed}")
    if partly := np.count_nonzero((zones.altitudes[:, 0] > low) | (zones.altitudes[:, 1] < high)):
        checks.mention(f"{partly:,} no-fly zone(s) cover only a part of {allowed}, but close every altitude")
    return zones


def _masts_on(crs: str | None, masts: Masts, crowd: Crowd | None) -> Masts:
    if crowd is None or not len(crowd):
        return masts.on_plane(crs)
    if masts.crs and crs is None:
        raise ValueError(
            "the masts are on a map, but the users are in plain metres; give the users' coordinate system (crs)"
        )
    if crs and not masts.crs:
        checks.mention(
            "the masts are in plain metres, and are taken to lie in the users' local map projection"
        )
    masts = masts.on_plane(crs)
    _check_near("masts", masts, crowd, _VERY_FAR_APART)
    return masts


def mention_distant_zones(no_fly: Any, area: Area) -> None:
    if no_fly is not None and len(no_fly) and (gap := _gap(no_fly.extent, area)) > 0:
        checks.mention(f"no no-fly zone touches the area; the nearest is at least {gap:,.0f} m outside it")


def _extent(thing: Any) -> Area:
    """Return the smallest rectangle around users, polygons, masts or rows that begin with x and y."""
    rows = thing.places if isinstance(thing, Masts) else thing
    if not isinstance(rows, np.ndarray):
        return cast(Area, thing.extent)
    x, y = rows.T[:2]
    return (float(x.min()), float(x.max())), (float(y.min()), float(y.max()))


def _gap(one: Area, other: Area) -> float:
    lows, highs = np.transpose(one)
    other_lows, other_highs = np.transpose(other)
    return float(np.hypot(*np.maximum(np.maximum(lows - other_highs, other_lows - highs), 0)))
