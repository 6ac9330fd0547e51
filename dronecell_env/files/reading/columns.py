"""Which columns to take: those asked for, those that the header names, or the only ones that fit."""

from collections.abc import Sequence

from . import layout
from .cells import as_text, is_number, number
from .headings import interpret
from .table import Table

Columns = str | Sequence[str | int]

_GEOMETRY = {"longitude": 0, "latitude": 1}


def choose(table: Table, columns: Columns | None, leading: Sequence[str], *, planar: bool) -> list[int]:
    """Indices of the `leading` roles, then x or longitude, y or latitude, and the weight if any.

    `planar` prefers x and y where the table has latitude and longitude as well.
    """
    form = ",".join([*leading, "x", "y"]).upper() + "[,WEIGHT]"
    if columns is None:
        if _header_is_a_title(table):
            table.notes.append(f"{' '.join(table.header)!r:.60} taken as a title")
            table.header = [""] * len(table.header)
        return _named(table, leading, form, planar) if any(table.header) else _unnamed(table, leading, form)
    if isinstance(columns, str):
        columns = columns.split(",")
    first = len(leading)
    if not isinstance(columns, Sequence) or len(columns) - first not in (2, 3):
        raise ValueError(f"--columns takes {form} as names or numbers, not {columns!r}")
    chosen = [_look_up(table, as_text(column)) for column in columns]
    if len(set(chosen)) < len(chosen):
        raise ValueError("--columns names the same column twice")
    roles = [interpret(table.header[column]).role for column in chosen[first : first + 2]]
    if roles == ["latitude", "longitude"]:
        chosen[first], chosen[first + 1] = chosen[first + 1], chosen[first]
    return chosen


def _header_is_a_title(table: Table) -> bool:
    """A title can fall into as many cells as the table has columns."""
    roles = {interpret(name).role for name in table.header}
    harmless = {None, "weight"} if len(table.header) == 2 else {None}
    return table.prose_header and any(table.header) and roles <= harmless


def _listing(table: Table) -> str:
    if not any(table.header):
        return f"the table has {len(table.header)} columns and no header"
    labels = [table.label(column) for column in range(len(table.header))]
    return f"the columns are {', '.join(labels[:20])}{', …' if labels[20:] else ''}"


def _look_up(table: Table, name: str) -> int:
    role = interpret(name).role
    if name in table.header and name and (table.position or table.header.count(name) == 1):
        return table.header.index(name)
    if name.isdecimal() and 1 <= int(name) <= len(table.header):
        return int(name) - 1
    if table.position and role in _GEOMETRY:
        return _GEOMETRY[role]
    found = [n for n, heading in enumerate(table.header) if name and heading.casefold() == name.casefold()]
    if not found and role not in (None, "weight", "id"):  # "lon" finds "Longitude (deg)"
        found = [n for n, heading in enumerate(table.header) if interpret(heading).role == role]
    if len(found) != 1:
        cause = "matches several columns" if found else "is no column's name or number (from 1)"
        raise ValueError(f"--columns: {name!r} {cause}; {_listing(table)}")
    return found[0]


def _named(table: Table, leading: Sequence[str], form: str, planar: bool) -> list[int]:
    roles = [interpret(name).role for name in table.header]
    if table.position:
        roles[2:] = [None if role in ("x", "y", *_GEOMETRY) else role for role in roles[2:]]
    pairs = [("x", "y"), ("longitude", "latitude")][:: 1 if planar else -1]
    position = next((pair for pair in pairs if set(pair) <= set(roles)), None)
    if position is None:
        raise ValueError(
            f"no columns are headed x and y, or latitude and longitude; {_listing(table)}; "
            f"choose with --columns {form}"
        )
    chosen = []
    for role in [*leading, *position, "weight"]:
        if role in ("time", "frame") and role not in roles:
            role = "frame" if role == "time" else "time"
        found = [column for column, other in enumerate(roles) if other == role]
        if role == "weight":
            found = [column for column in found if table.header[column].lower() == role] or found
        if len(found) > 1:
            labels = " and ".join(map(table.label, found))
            raise ValueError(f"{labels} could each be the {role}; choose with --columns {form}")
        if not found and role != "weight":
            missing = "id" if role == "id" else "time or frame"
            raise ValueError(
                f"no column is headed {missing}; {_listing(table)}; choose with --columns {form}"
            )
        chosen += found
    return chosen


def _unnamed(table: Table, leading: Sequence[str], form: str) -> list[int]:
    def holds_data(column: int) -> bool:
        cells = [cell for cell in table.sampled(column) if as_text(cell)]
        return bool(cells) and (bool(leading) or 2 * sum(map(is_number, cells)) >= len(cells))

    found = list(filter(holds_data, range(len(table.header))))
    needed = len(leading) + 2
    if len(found) > needed and layout.counts_rows(table.sampled(found[0])):
        found = found[1:]
    if len(found) == needed or (len(found) == 3 and not leading and _ends_in_weight(table, found)):
        return found
    raise ValueError(
        f"there is no header to say what its {len(found)} column(s) of data hold; "
        f"choose by number with --columns {form}"
    )


def _ends_in_weight(table: Table, columns: list[int]) -> bool:
    """Whether three columns read better as x, y, weight than as id, x, y."""
    mark = table.decimal_mark(columns) or "."
    x, y, weights = ([number(cell, mark) for cell in table.sampled(n) if is_number(cell)] for n in columns)
    whole_x, whole_y = (all(value.is_integer() for value in axis) for axis in (x, y))
    starts_with_id = whole_x and not whole_y and len(x) > 2
    return not starts_with_id and 10 * sum(weight < 0 for weight in weights) <= max(len(weights), 10)
