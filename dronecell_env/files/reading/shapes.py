"""A table's column of shapes, whether it holds WKT, WKB or shapely's own objects."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import shapely

from .cells import as_text, is_wkt
from .headings import names_a_position
from .nesting import check_nesting
from .table import Column, Table

_SRID = re.compile(r"SRID=(\d+);", re.IGNORECASE)


def shape_columns(table: Table) -> list[int]:
    """Return the format's own column of shapes, or else those that hold WKT."""
    if table.shapes is not None:
        return [table.shapes]
    return [column for column in range(len(table.header)) if any(map(is_wkt, table.sampled(column)))]


def single_shapes(table: Table, cells: Column) -> tuple[np.ndarray, np.ndarray]:
    """Return single points, lines and polygons, and the row of each. A row with no readable shape has one None."""
    shapes = np.fromiter(cells, object, len(cells))
    texts = np.array([isinstance(cell, str) for cell in shapes], bool)
    binary = np.array([isinstance(cell, bytes) for cell in shapes], bool)
    check_nesting(shapes)
    _take_srid(table, shapes[texts].tolist())
    plain = np.array([_SRID.sub("", as_text(text).replace("\xa0", " ")) for text in shapes[texts]], object)
    with warnings.catch_warnings(action="ignore"):
        try:
            shapes[texts] = shapely.from_wkt(plain, "fix")
            shapes[binary] = shapely.from_wkb(shapes[binary], "fix")
        except NotImplementedError:
            raise ValueError("some shapes have curved edges; save them with straight ones") from None
    shapes[~shapely.is_geometry(shapes)] = None
    rows = np.arange(len(shapes))
    while (several := _has_parts(shapes)).any():
        parts, within = shapely.get_parts(shapes[several], return_index=True)
        shapes = np.append(shapes[~several], parts)
        rows = np.append(rows[~several], rows[several][within])
    order = np.argsort(rows, kind="stable")
    return shapes[order], rows[order]


def _has_parts(shapes: np.ndarray) -> np.ndarray:
    """Return whether each shape is a collection, whose types are numbered after the polygon."""
    return (shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON) & ~shapely.is_empty(shapes)


def _take_srid(table: Table, texts: Sequence[str]) -> None:
    codes = {found[1] for text in texts if (found := _SRID.match(text.lstrip()))} - {"0"}
    if len(codes) > 1:
        raise ValueError(f"the shapes are in several reference systems (SRID {', '.join(sorted(codes)[:5])})")
    if codes:
        table.crs = f"EPSG:{codes.pop()}"


def with_points(table: Table, names: list[str] | None) -> tuple[Table, list[str] | None]:
    """Return the table with its shapes as x and y, and the `names` of --columns with a shape's as those two.

    A text table's shapes count only if they are named, or if no other columns are headed as a position.
    """
    found = shape_columns(table)
    keys = {table.header[n].casefold(): n for n in found}
    keys |= {str(n + 1): n for n in found if table.shapes is None}
    named = next((name for name in names or [] if name.casefold() in keys), None)
    if named is not None:
        found = [keys[named.casefold()]]
    elif table.shapes is None and (not found or names is not None or names_a_position(table.header)):
        return table, names
    if len(found) > 1:
        raise ValueError(f"{table.labels(found)} all hold shapes; choose one with --columns")
    table = _points(table, found[0])
    pair = [str(axis + 1) for axis in table.position or ()]
    return table, names and [part for name in names for part in (pair if name == named else [name])]


def _points(table: Table, column: int) -> Table:
    """Return a row for each point. Its x takes the place of the shape, and its y is a new column."""
    places, columns = table.whole()
    shapes, rows = single_shapes(table, columns[column])
    shapes[shapely.is_empty(shapes)] = None
    if (other := shapely.get_type_id(shapes) > shapely.GeometryType.POINT).any():
        first = int(other.argmax())
        shape = f"{table.place} {places[rows[first]]} is a {shapes[first].geom_type}"
        raise ValueError(f"{shape}; users must be points, such as its centroid")
    columns = [
        cells[rows] if isinstance(cells, np.ndarray) else [cells[row] for row in rows] for cells in columns
    ]
    given = [cell if isinstance(cell, str) else None for cell in columns[column]]
    x = shapely.get_x(shapes)
    if shapely.is_missing(shapes).any():  # The bad row's message then quotes its cell.
        x = [at if shape else as_text(cell)[:40] for at, shape, cell in zip(x, shapes, given, strict=True)]
    header = list(table.header)
    if table.shapes is None:  # A text table's columns keep their numbers.
        y_column = len(header)
        header.append(header[column])
    else:
        y_column = column + 1
        header[column:y_column] = "x", "y"
    columns[column] = x
    columns.insert(y_column, shapely.get_y(shapes))
    kept = {name: getattr(table, name) for name in ("separator", "crs", "units", "notes")}
    return Table.of_columns(header, columns, table.place, places[rows], position=(column, y_column), **kept)
