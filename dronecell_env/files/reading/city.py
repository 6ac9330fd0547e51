"""The steps from a path to Buildings or Zones."""

import numpy as np
import shapely

from ...city.polygons import Buildings, Zones
from ...users.projection import System
from ..writing import PathLike
from . import tags, volumes
from .footprints import Footprints
from .formats import open_table
from .heights import building_sources, checked_default, find_heights, no_heights, vertical_unit
from .report import announce, naming


def load_buildings(
    path: PathLike,
    height: str | None = None,
    *,
    crs: System | None = None,
    units: str | None = None,
    layer: str | int | None = None,
    default_height: float | None = None,
) -> Buildings:
    """Read footprints and heights from GeoJSON, a shapefile, a GeoPackage, KML or WKT, in metres on the ground.

    Logs what it read, guessed and skipped, and raises ValueError where the file is bad or ambiguous. Closed lines
    count as polygons, and invalid rings are repaired. Other shapes and underground buildings are skipped.
    OpenStreetMap's `building:part` replaces the outline where it stands, and `min_height` is not used. A height is
    in metres, unless its value, its name or the vertical axis has a unit. One of 0 or less, or over 2,000 m,
    is unknown.

    Args:
        path: the file.
        height: the property that holds the height, if it has no usual name. A unit may follow the
            name, as in "roof (ft)" or "n (storeys)". A building with no height gets 3 m for each of its storeys.
        crs: the coordinates' reference system, as pyproj reads it; overrides what the file says.
        units: of the coordinates, as for `load_users`. It does not apply to the heights.
        layer: a GeoPackage's layer, by name or number from 1.
        default_height: the metres of a building with no height or storeys. Without it, such buildings are
            left out, with a warning.

    Returns:
        The buildings, on a plane in metres.
    """
    with naming(path, "--buildings"):
        default_height = checked_default(default_height)
        found = Footprints.of(open_table(path, "buildings", layer), strict=False)
        tags.unpack_other_tags(found)
        found.make_polygons(_building_outlines(found))
        found.lay_on_ground(crs, units)
        found.keep(~tags.is_underground(found), "that lie underground")
        heights, described = _heights(found, height, default_height, vertical_unit(crs, found.table.crs))
        tags.cut_parts_from_outlines(found)
        buildings = Buildings(found.shapes, heights[found.rows], found.crs)
        area = np.median(shapely.area(buildings.shapes))
        if not 0.1 < area < 1e7:
            found.table.doubts.append(f"a typical footprint covers {area:.3g} m²; check --units and --crs")
    if "foot" in found.description and "m (assumed)" in described:
        described += "; the map is in feet, and --height-column 'NAME (ft)' says that the heights are too"
    summary = f"{len(buildings):,} buildings up to {buildings.heights.max():.4g} m; {described}"
    announce(path, f"{summary}; {found.description}", found.table, "--buildings")
    return buildings


def load_zones(
    path: PathLike, *, crs: System | None = None, units: str | None = None, layer: str | int | None = None
) -> Zones:
    """Read no-fly zones from a file of polygons or circles. A zone that cannot be read is a ValueError.

    A circle becomes a polygon of 180 sides around it. Its radius is in metres, but in ED-269 it has the unit of the
    altitudes. An edge is straight in the file's own coordinates. An altitude limit above the sea counts as no
    limit, since the ground's height is not known.

    Args:
        path: ED-269, ED-318, GeoJSON, a shapefile, a GeoPackage, KML or WKT.
        crs: as for `load_buildings`.
        units: as for `load_buildings`.
        layer: as for `load_buildings`.

    Returns:
        The zones, in metres on the ground, with the altitudes that ED-269 or ED-318 gives them.
    """
    with naming(path, "--no-fly"):
        found = Footprints.of(open_table(path, "zones", layer), strict=True)
        volumes.draw_circles(found)
        found.make_polygons(found.is_closed_line)
        _drop_labels(found)
        found.lay_on_ground(crs, units)
        zones = Zones(found.shapes, found.crs, volumes.altitudes_of(found))
    limits = "that close every altitude" if zones.altitudes is None else "with altitude limits"
    announce(path, f"{len(zones):,} zones {limits}; {found.description}", found.table, "--no-fly")
    return zones


def _drop_labels(found: Footprints) -> None:
    """Drop the points with which KML pins a zone's name inside it."""
    if found.table.place == "placemark":
        points = shapely.get_type_id(found.shapes) == shapely.GeometryType.POINT
        features = found.places[found.rows]
        labels = points & np.isin(features, features[found.is_polygon])
        found.shapes, found.rows = found.shapes[~labels], found.rows[~labels]


def _building_outlines(found: Footprints) -> np.ndarray:
    """Return the closed lines that are buildings.

    Beside polygons, they may be fences, or copies as osmium writes them.
    """
    lines = found.is_closed_line
    if lines.any() and found.is_polygon.any():
        drawn = set(map(tuple, shapely.bounds(found.shapes[found.is_polygon])))
        is_no_copy = [tuple(box) not in drawn for box in shapely.bounds(found.shapes)]
        return lines & tags.is_tagged(found, "building") & is_no_copy
    return lines & (tags.may_be_building(found) | tags.is_tagged(found, "buildingpart"))


def _heights(
    found: Footprints, asked: str | None, default: float | None, unit: str | None
) -> tuple[np.ndarray, str]:
    """Return a height for each row of the table, and a description.

    The shapes that are left with none are dropped.
    """
    rows = np.unique(found.rows)
    heights = np.full(len(found.places), np.nan)
    sources = building_sources(found.table, asked)
    heights[rows], used = find_heights(found.table, found.columns, rows, sources, unit)
    if default is None and not used:
        raise no_heights(found.table, sources)
    missing = np.isnan(heights[found.rows]) & tags.may_be_building(found)
    if missing.any() and default is None:
        found.table.doubts.append(
            f"{missing.sum():,} of {len(missing):,} buildings have no height and are left out, so they block "
            "no link; --default-height METRES (default_height=) keeps them"
        )
    elif missing.any():
        heights[found.rows[missing]] = default
        used.append(f"{missing.sum():,} at the default of {default:g} m")
    found.keep(~np.isnan(heights[found.rows]), "with no height")
    return heights, "heights " + ", ".join(used)
