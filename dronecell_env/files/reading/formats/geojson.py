"""GeoJSON features, as a column of shapes and a column for each property."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import shapely

from .... import checks
from ....users.crowd import MAX_USERS
from ..cells import number_or_nan
from ..table import Column, Table
from ..volumes import RADIUS, RADIUS_UNIT
from .nested import columns_of, members

_Part = tuple[str, Any]  # the type and the coordinates of a single point, line or polygon
_NO_SHAPE: _Part = ("", None)
# What ED-318 and ED-269 call the parts of a zone's volume. ED-269's names head the columns.
_VOLUME = {"lower": "lowerLimit", "upper": "upperLimit", "uom": "uomDimensions"}
_VOLUME |= {"lowerReference": "lowerVerticalReference", "upperReference": "upperVerticalReference"}


def from_document(document: dict[str, Any]) -> Table:
    features = document.get("features", [document])
    if not isinstance(features, list) or not features:
        raise ValueError("the GeoJSON has no features")
    checks.integer("the number of features", len(features), 0, MAX_USERS)
    places, parts, records = [], [], []
    for place, feature in enumerate(map(members, features), 1):
        properties = members(feature.get("properties"))
        for part, volume in list(_parts(feature.get("geometry", feature), {})) or [(_NO_SHAPE, {})]:
            places.append(place)
            parts.append(part)
            records.append(properties | volume if volume else properties)
    columns = columns_of(records)
    cells: list[Column] = [_shapes(parts), *columns.values()]
    declared = members(members(document.get("crs")).get("properties"))
    name = f"EPSG:{declared['code']}" if "code" in declared else declared.get("name", declared.get("href"))
    crs = str(name) if name else None
    return Table.of_columns(
        ["geometry", *columns], cells, "feature", places, shapes=0, crs=crs, units="degrees"
    )


def _parts(geometry: Any, volume: dict[str, Any]) -> Iterator[tuple[_Part, dict[str, Any]]]:
    """Return each single shape, with the altitudes and the radius that it has as a zone."""
    if isinstance(geometry, list):  # ED-269
        for item in map(members, geometry):
            limits = {name: item.get(name) for name in _VOLUME.values()}
            limits[RADIUS_UNIT] = item.get("uomDimensions")  # ED-318's radius is always in metres.
            yield from _parts(members(item.get("horizontalProjection")), limits)
        return
    geometry = members(geometry)
    kind, coordinates = str(geometry.get("type")), geometry.get("coordinates")
    if layer := members(geometry.get("layer")):
        volume = {name: layer.get(key) for key, name in _VOLUME.items()}
        volume["uomDimensions"] = layer.get("uom") or "m"  # ED-318's default
    if kind == "Circle":
        yield ("Point", geometry.get("center")), volume | {RADIUS: geometry.get("radius")}
    elif kind == "Point" and members(geometry.get("extent")).get("subType") == "Circle":
        yield (kind, coordinates), volume | {RADIUS: geometry["extent"].get("radius")}
    elif kind == "GeometryCollection":
        for inner in _items(geometry.get("geometries")):
            yield from list(_parts(inner, volume)) or [(_NO_SHAPE, volume)]
    elif kind.startswith("Multi"):
        yield from (((kind.removeprefix("Multi"), part), volume) for part in _items(coordinates))
    else:
        yield (kind, coordinates), volume


def _shapes(parts: list[_Part]) -> np.ndarray:
    """Make shapes in bulk. Shapely's own reader gives up the whole file for one open ring or missing number."""
    shapes = np.full(len(parts), None)
    kinds = np.array([kind[:12] for kind, _ in parts])  # cut, as the longest sets the width of all
    shapes[kinds == "LineString"] = shapely.LineString([(0, 0), (1, 1)])  # An open one is never used.
    closed = np.array([kind == "LineString" and _is_ring(xy) for kind, xy in parts])
    parts = [("Polygon", [part[1]]) if ring else part for part, ring in zip(parts, closed, strict=True)]
    shapes[kinds == "Point"] = shapely.points(_xy([xy for kind, xy in parts if kind == "Point"]))
    shapes[kinds == "Polygon"] = shapely.Polygon()
    rings = [
        (index, ring)
        for index, (kind, outlines) in enumerate(parts)
        if kind == "Polygon" and _items(outlines) and len(_items(outlines[0])) > 2
        for ring in outlines
        if len(_items(ring)) > 2
    ]
    if rings:
        owners, corners = zip(*rings, strict=True)
        ring_of = np.repeat(np.arange(len(rings)), list(map(len, corners)))
        xy = _xy(list(chain.from_iterable(corners)))
        xy = np.nan_to_num(xy, nan=np.inf, posinf=np.inf)  # NaN closes no ring.
        shapely.polygons(shapely.linearrings(xy, indices=ring_of), indices=owners, out=shapes)
        shapes[closed] = shapely.get_exterior_ring(shapes[closed])
    return shapes


def _xy(points: list[Any]) -> np.ndarray:
    """Return each point's first two coordinates; NaN for what is not a number."""
    try:
        xy = np.array(points)
        if xy.dtype.kind in "iuf" and xy.ndim == 2 and xy.shape[1] > 1:
            return xy[:, :2].astype(float)
    except ValueError:
        pass
    cells = chain.from_iterable([*_items(point), None, None][:2] for point in points)
    return np.reshape([number_or_nan(cell) for cell in cells], (-1, 2))


def _is_ring(points: Any) -> bool:
    return len(_items(points)) > 3 and points[0] == points[-1]


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
