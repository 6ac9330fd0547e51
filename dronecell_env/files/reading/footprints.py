"""A file's polygons, on their way from its own coordinates to valid ones in metres on the ground."""

from dataclasses import dataclass

import numpy as np
import shapely

from ... import checks
from ...city.polygons import LONG_PERIMETER, LONGEST_EDGE, MAX_POLYGONS, repair, with_short_edges
from ...users.projection import System
from . import headings
from .columns import Choice
from .coordinates import to_ground
from .rows import BadRows, Values
from .shapes import shape_columns, single_shapes
from .table import MAX_CELLS, Column, Table

_LEAST_AREA = 1e-6  # m²; projecting a straight line bends it a little


def check_corners(count: float) -> None:
    checks.integer("the number of corners", int(count), 0, MAX_CELLS)


def _unwrapped(degrees: np.ndarray) -> np.ndarray:
    """Move the longitudes into the other of their two ranges, -180 to 180 and 0 to 360."""
    longitudes, latitudes = degrees.T
    longitudes = longitudes % 360 if longitudes.min() < 0 else (longitudes + 180) % 360 - 180
    return np.column_stack([longitudes, latitudes])


@dataclass
class Footprints:
    """Single shapes, each with the table's row that it came from. If `strict`, none may be skipped."""

    table: Table
    places: np.ndarray
    columns: list[Column]
    shapes: np.ndarray
    rows: np.ndarray
    strict: bool
    crs: str | None = None
    description: str = ""

    @staticmethod
    def of(table: Table, *, strict: bool) -> "Footprints":
        candidates = shape_columns(table)
        if not candidates:
            raise ValueError("it holds no polygons; give GeoJSON, a shapefile, a GeoPackage, KML or WKT")
        places, columns = table.whole()
        column = next((n for n in candidates if "POLYGON" in str(table.sampled(n)).upper()), candidates[0])
        if len(candidates) > 1:
            table.notes.append(f"shapes from {table.label(column)}")
        found = Footprints(table, places, columns, *single_shapes(table, columns[column]), strict)
        found.keep(~shapely.is_missing(found.shapes), "with no readable shape")
        return found

    @property
    def is_polygon(self) -> np.ndarray:
        return np.asarray(shapely.get_type_id(self.shapes) == shapely.GeometryType.POLYGON)

    @property
    def is_closed_line(self) -> np.ndarray:
        return np.asarray(shapely.is_closed(self.shapes) & (shapely.get_num_points(self.shapes) > 3))

    def cells(self, name: str) -> np.ndarray:
        """Return each shape's value of a property, or None."""
        if name not in self.table.header:
            return np.full(len(self.rows), None)
        column = self.columns[self.table.header.index(name)]
        return np.fromiter(column, object, len(column))[self.rows]

    def place_of_first(self, chosen: np.ndarray) -> str:
        return f"{self.table.place} {self.places[self.rows[chosen.argmax()]]}"

    def keep(self, good: np.ndarray, others: str) -> None:
        """Skip the shapes that are not `good`, which the note or the error describes as `others`."""
        if not good.all():
            which = f"{np.count_nonzero(~good):,} {others} (first: {self.place_of_first(~good)})"
            if self.strict:
                raise ValueError(
                    f"no zone may be left out, but there are {which}; redraw them as polygons, or remove them"
                )
            self.table.notes.append(f"skipped {which}")
            self.shapes, self.rows = self.shapes[good], self.rows[good]
        if not len(self.rows):
            raise ValueError("; ".join(["it holds no polygon with an area", *self.table.notes]))

    def make_polygons(self, lines: np.ndarray) -> None:
        """Take these closed lines for the polygons that they enclose."""
        if lines.any():
            corners, owners = shapely.get_coordinates(self.shapes[lines], return_index=True)
            corners[np.isnan(corners)] = np.inf
            self.shapes[lines] = shapely.polygons(shapely.linearrings(corners, indices=owners))
            self.table.notes.append(f"{lines.sum():,} closed line(s) taken as polygons")

    def lay_on_ground(self, crs: System | None, units: str | None) -> None:
        units = headings.position_unit(units)
        self.keep(self.is_polygon, "that are not polygons")
        self.keep(~np.isinf(shapely.bounds(self.shapes)).any(axis=1), "with a corner that is not a number")
        checks.integer("the number of polygons", len(self.shapes), 0, MAX_POLYGONS)
        self.shapes = shapely.force_2d(self.shapes)
        ground, remarks = self._projected(crs, units)
        if self.crs and self._divide_long_edges(shapely.length(ground)):
            ground, remarks = self._projected(crs, units)
        self.shapes = ground
        self.table.notes += remarks.notes
        self.table.doubts += remarks.doubts
        invalid = repair(self.shapes)
        solid = shapely.area(self.shapes) > _LEAST_AREA
        if repaired := np.count_nonzero(invalid & solid):
            self.table.notes.append(f"repaired {repaired:,} invalid polygon(s)")
        self.keep(solid, "with no area")

    def _projected(self, crs: System | None, units: str | None) -> tuple[np.ndarray, Table]:
        """Return the shapes in metres, and a table that holds what was noted on the way."""
        table = self.table
        plane = Table(["x", "y"], [], [], table.place, position=(0, 1), crs=table.crs, units=table.units)
        corners, owners = shapely.get_coordinates(self.shapes, return_index=True)
        if not len(corners):
            return self.shapes, plane
        places = self.places[self.rows[owners]]
        values = Values(places, dict(enumerate(corners.T)), BadRows(table.place, None))
        xy, self.crs, self.description = to_ground(plane, values, Choice([0, 1]), units, crs)
        return shapely.set_coordinates(self.shapes.copy(), xy), plane

    def _divide_long_edges(self, metres: np.ndarray) -> bool:
        """Divide long edges, since one that is straight in the file is a curve on the ground.

        `metres` are the perimeters there.
        """
        long = metres > LONG_PERIMETER
        if not long.any():
            return False
        check_corners(metres[long].sum() / LONGEST_EDGE)
        shapes = self.shapes[long]
        west, _, east, _ = shapely.bounds(shapes).T
        # A shape far narrower on the ground than half the Earth lies across the place where longitudes wrap.
        across = (east - west > 180) & (metres[long] < 2e7) & ("in degrees" in self.description)
        shapes[across] = [shapely.transform(shape, _unwrapped) for shape in shapes[across]]
        self.shapes[long] = with_short_edges(shapes, shapely.length(shapes) / metres[long] * LONGEST_EDGE)
        return True
