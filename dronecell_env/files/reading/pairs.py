"""Splitting a table's column of points, such as "(3.1, 4.2)" or {"lat": 48.1, "lon": 11.6}, into coordinates."""

import re
from typing import Any

from .cells import as_text, point_in
from .columns import unused
from .headings import interpret, names_a_position
from .table import Table

_POSITION = re.compile(r"pos|(?<!ve)loc|coord|point|geo|place|cent(re|er)|x\W?y|lat|lon", re.IGNORECASE)
# Opendatasoft's portals write the latitude first in their column geo_point_2d.
_LATITUDE_FIRST = re.compile(r"lat.*(lon|lng)|geo.?point.?2d", re.IGNORECASE)
_LONGITUDE_FIRST = re.compile(r"(lon|lng).*lat", re.IGNORECASE)


def with_pairs_split(table: Table, names: list[str] | None) -> tuple[Table, list[str] | None]:
    """Split a column of points into one for each axis, and replace its name among `names` with theirs.

    Unless `names` asks for the column, the table stays as it is if its header names a position already.
    """
    if table.position or (names is None and names_a_position(table.header)):
        return table, names
    width = len(table.header)
    found = [n for n in range(width) if _holds_points(table, n)]
    keys = {key: n for n in found for key in (table.header[n].casefold(), str(n + 1))}
    named = next((name for name in names or [] if name.casefold() in keys), None)
    if named is not None:
        # The split appends the second axis. If `names` has its number already, this name is the first axis.
        is_one_axis = str(width + 1) in (names or [])
        table = _split(table, keys[named.casefold()])
        axes = [named] if is_one_axis else [str(keys[named.casefold()] + 1), str(width + 1)]
        return table, [part for name in names or [] for part in (axes if name == named else [name])]
    if names is not None and (names_a_position(table.header) or not names_a_position(names)):
        return table, names
    if any(table.header):
        found = [n for n in found if _POSITION.search(table.header[n])]
    elif len(unused(table, [])) >= 2:  # These are x and y.
        found = []
    if len(found) > 1:
        raise ValueError(f"{table.labels(found)} all hold points; choose one with --columns")
    return _split(table, found[0]) if found else table, names


def _holds_points(table: Table, column: int) -> bool:
    """Tell whether more than half of a column's sampled cells are points."""
    points = sum(bool(point_in(cell)) for cell in table.sampled(column))
    return points > len(table.sample) / 2


def _split(table: Table, column: int) -> Table:
    """Put the first axis in the column's place, and the others after the last column."""
    row_numbers, columns = table.whole()
    cells = columns[column]
    points = [point_in(cell) or {} for cell in cells]
    keys: list[Any] = list(next(filter(None, points), [0]))
    if keys[0] == 0:  # the coordinates have no names
        names = _axis_names(table.header[column])
        keys = [0, 1, 2] if any(2 in point for point in points) else [0, 1]
    else:
        # The two axes go first, since --columns takes the first two for the position.
        keys.sort(
            key=lambda key: {"x": 0, "longitude": 0, "y": 1, "latitude": 1}.get(interpret(key).role or "", 2)
        )
        names = keys
    # A cell that holds no point is kept, so that the bad row's message can quote it.
    first = [
        point.get(keys[0]) if point else as_text(cell) for point, cell in zip(points, cells, strict=True)
    ]
    others = [[point.get(key) for point in points] for key in keys[1:]]
    header = [*table.header[:column], names[0], *table.header[column + 1 :], *names[1 : len(keys)]]
    columns = [*columns[:column], first, *columns[column + 1 :], *others]
    table.notes.append(f"points from {table.label(column)}")
    kept = {name: getattr(table, name) for name in ("separator", "crs", "units", "notes")}
    return Table.of_columns(header, columns, table.place, row_numbers, **kept)


def _axis_names(heading: str) -> list[str]:
    """Name the two or three numbers of a point, in the order and the unit that its heading gives."""
    if _LATITUDE_FIRST.search(heading):
        return ["latitude", "longitude", "altitude"]
    if _LONGITUDE_FIRST.search(heading):
        return ["longitude", "latitude", "altitude"]
    unit = interpret(heading).unit
    return [f"{axis} ({unit})" if unit else axis for axis in "xyz"]
