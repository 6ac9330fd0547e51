"""GeoJSON features, as a column of shapes and a column for each property."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import shapely

from ..cells import is_number, number
from ..table import Table
from .nested import columns_of, members

_Part = tuple[str, Any]  # the type and the coordinates of a single point, line or polygon


def from_document(document: dict[str, Any]) -> Table:
    features = document.get("features", [document])
    if not isinstance(features, list) or not features:
        raise ValueError("the GeoJSON has no features")
    places, parts = [], []
    for place, feature in enumerate(features, 1):
        for part in list(_parts(members(feature).get("geometry", feature))) or [("", None)]:
            places.append(place)
            parts.append(part)
    columns = columns_of([members(features[place - 1]).get("properties") for place in places])
    table = Table.of_columns(["geometry", *columns], [_shapes(parts), *columns.values()], "feature", places)
    declared = members(members(document.get("crs")).get("properties"))
    crs = f"EPSG:{declared['code']}" if "code" in declared else declared.get("name", declared.get("href"))
    table.shapes, table.crs, table.units = 0, str(crs) if crs else None, "degrees"
    return table


def _parts(geometry: Any) -> Iterator[_Part]:
    kind, coordinates = str(members(geometry).get("type")), members(geometry).get("coordinates")
    if kind == "GeometryCollection":
        yield from chain.from_iterable(map(_parts, _items(geometry.get("geometries"))))
    elif kind.startswith("Multi"):
        yield from ((kind.removeprefix("Multi"), part) for part in _items(coordinates))
    else:
        yield kind, coordinates


def _shapes(parts: list[_Part]) -> np.ndarray:
    """Made in bulk. Shapely's own reader gives up the whole file for one open ring or missing number."""
    shapes = np.full(len(parts), None)
    kinds = np.array([kind[:12] for kind, _ in parts])
    shapes[kinds == "LineString"] = shapely.LineString([(0, 0), (1, 1)])  # Only its kind is ever used.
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
        xy = np.nan_to_num(
            _xy(list(chain.from_iterable(corners))), nan=np.inf, posinf=np.inf
        )  # NaN closes no ring.
        shapely.polygons(shapely.linearrings(xy, indices=ring_of), indices=owners, out=shapes)
    return shapes


def _xy(points: list[Any]) -> np.ndarray:
    """Each point's first two coordinates; NaN for what is not a number."""
    try:
        xy = np.array(points)
        if xy.dtype.kind in "iuf" and xy.ndim == 2 and xy.shape[1] > 1:
            return xy[:, :2].astype(float)
    except ValueError:
        pass
    cells = chain.from_iterable([*_items(point), None, None][:2] for point in points)
    return np.reshape([number(cell, ".") if is_number(cell) else np.nan for cell in cells], (-1, 2))


def _items(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []
