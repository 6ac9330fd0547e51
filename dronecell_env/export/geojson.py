"""What every GeoJSON file of ours has in common."""

import json
from typing import Any

from .. import files

SUFFIXES = (".geojson", ".json")
# Without a `crs` member, a GIS takes every GeoJSON coordinate for degrees.
_PLANE = 'LOCAL_CS["Local plane",UNIT["metre",1],AXIS["Easting",EAST],AXIS["Northing",NORTH]]'


def feature(kind: str, coordinates: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    return {
        "type": "Feature",
        "geometry": {"type": kind, "coordinates": coordinates},
        "properties": properties,
    }


def feature_of_parts(kind: str, parts: list[Any], properties: dict[str, Any]) -> dict[str, Any]:
    """Make a GeoJSON feature. Several parts make the "Multi" form of their kind."""
    if len(parts) == 1:
        return feature(kind, parts[0], properties)
    return feature(f"Multi{kind}", parts, properties)


def write_features(path: files.PathLike, features: list[dict[str, Any]], in_degrees: bool) -> None:
    plane = {} if in_degrees else {"crs": {"type": "name", "properties": {"name": _PLANE}}}
    collection = {"type": "FeatureCollection", **plane, "features": features}
    files.write_text(path, json.dumps(collection, allow_nan=False) + "\n")
