"""The steps from a path to Buildings or Zones."""

from dataclasses import dataclass

import numpy as np
import shapely

from ... import checks
from ...city.polygons import MAX_POLYGONS, Buildings, Zones
from ...users.projection import System
from ..writing import PathLike
from . import headings
from .columns import Choice
from .formats import open_table
from .ground import to_ground
from .heights import find_heights
from .report import announce, naming
from .rows import BadRows, Values
from .shapes import shape_columns, single_shapes
from .table import Column, Table

_POLYGON = shapely.GeometryType.POLYGON
_LEAST_AREA = 1e-6  # m²; projecting a straight line bends it a little


def load_buildings(
    path: PathLike,
    height: str | None = None,
    *,
    crs: System | None = None,
    units: str | None = None,
    layer: str | int | None = None,
) -> Buildings:
    """Footprints and heights from GeoJSON, a shapefile, a GeoPackage, KML or WKT, in metres on the ground.

    Logs what it read, guessed and skipped, and raises ValueError where the file is bad or ambiguous.

    Args:
        path: the file.
        height: the property that holds the height, if it has no usual name. A unit may follow the
            name, as in "roof (ft)". A building with no height gets 3 m for each of its storeys.
        crs: the coordinates' reference system, as pyproj reads it; overrides what the file says.
        units: of the coordinates, as for `load_users`. It does not apply to the heights.
        layer: a GeoPackage's layer, by name or number from 1.

    Returns:
        The buildings, on a plane in metres.
    """
    with naming(path):
        found = _read(path, crs, units, layer)
        rows, row_of = np.unique(found.rows, return_inverse=True)
        heights, described = find_heights(found.table, found.columns, rows, height)
        heights = heights[row_of]
        known = ~np.isnan(heights)
        found.keep(known, "with no height")
        buildings = Buildings(found.shapes, heights[known], found.crs)
        if not 0.1 < (area := np.median(shapely.area(buildings.shapes))) < 1e7:
            found.table.doubts.append(f"a typical footprint covers {area:.3g} m²; check --units and --crs")
    if "foot" in found.description and "m (assumed)" in described:
        described += "; the map is in feet, and --height-column 'NAME (ft)' says that the heights are too"
    found.announce(path, f"{len(buildings):,} buildings up to {buildings.heights.max():.4g} m; {described}")
    return buildings


def load_zones(
    path: PathLike, *, crs: System | None = None, units: str | None = None, layer: str | int | None = None
) -> Zones:
    """No-fly zones from a file of polygons.

    Args:
        path: GeoJSON, a shapefile, a GeoPackage, KML or WKT.
        crs: as for `load_buildings`.
        units: as for `load_buildings`.
        layer: as for `load_buildings`.

    Returns:
        The zones, in metres on the ground.
    """
    with naming(path):
        found = _read(path, crs, units, layer)
        zones = Zones(found.shapes, found.crs)
    found.announce(path, f"{len(zones):,} zones")
    return zones


@dataclass
class _Polygons:
    """Single shapes, each with the table's row that it came from."""

    table: Table
    places: np.ndarray
    columns: list[Column]
    shapes: np.ndarray
    rows: np.ndarray
    crs: str | None = None
    description: str = ""

    def keep(self, good: np.ndarray, others: str) -> None:
        if not good.all():
            first = f"{self.table.place} {self.places[self.rows[good.argmin()]]}"
            self.table.notes.append(f"skipped {np.count_nonzero(~good):,} {others} (first: {first})")
            self.shapes, self.rows = self.shapes[good], self.rows[good]
        if not len(self.rows):
            raise ValueError("; ".join(["it holds no polygon with an area", *self.table.notes]))

    def announce(self, path: PathLike, summary: str) -> None:
        announce(path, f"{summary}; {self.description}", self.table)


def _read(path: PathLike, crs: System | None, units: str | None, layer: str | int | None) -> _Polygons:
    units = headings.position_unit(units)
    table = open_table(path, "polygons", layer)
    candidates = shape_columns(table)
    if not candidates:
        raise ValueError("it holds no polygons; give GeoJSON, a shapefile, a GeoPackage, KML or WKT")
    places, columns = table.whole()
    column = next((n for n in candidates if "POLYGON" in str(table.sampled(n)).upper()), candidates[0])
    if len(candidates) > 1:
        table.notes.append(f"shapes from {table.label(column)}")
    found = _Polygons(table, places, columns, *single_shapes(table, columns[column]))
    found.keep(~shapely.is_missing(found.shapes), "with no readable shape")
    found.keep(shapely.get_type_id(found.shapes) == _POLYGON, "that are not polygons")
    found.keep(np.isinf(shapely.bounds(found.shapes)).sum(axis=1) == 0, "with a corner that is not a number")
    checks.integer("the number of polygons", len(found.shapes), 0, MAX_POLYGONS)
    corners, owners = shapely.get_coordinates(found.shapes, return_index=True)
    if len(corners):
        plane = Table(["x", "y"], [], [], table.place, position=(0, 1), crs=table.crs, units=table.units)
        plane.notes, plane.doubts = table.notes, table.doubts
        values = Values(places[found.rows[owners]], dict(enumerate(corners.T)), BadRows(table.place, None))
        xy, found.crs, found.description = to_ground(plane, values, Choice([0, 1]), units, crs)
        found.shapes = shapely.set_coordinates(shapely.force_2d(found.shapes), xy)
    invalid = ~shapely.is_valid(found.shapes)
    found.shapes[invalid] = shapely.make_valid(
        found.shapes[invalid], method="structure", keep_collapsed=False
    )
    solid = shapely.area(found.shapes) > _LEAST_AREA
    if repaired := np.count_nonzero(invalid & solid):
        table.notes.append(f"repaired {repaired:,} invalid polygon(s)")
    found.keep(solid, "with no area")
    return found
