"""Which columns to take: those asked for, those that the header names, or the only ones that fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from . import headings, layout, times
from .cells import as_text, is_number, number
from .headings import interpret
from .table import Table

Columns = str | Sequence[str | int]

_AXES = [("x", "y"), ("longitude", "latitude")]


@dataclass
class Choice:
    position: list[int]  # x or longitude, then y or latitude
    weight: list[int] = field(default_factory=list)
    time: list[int] = field(default_factory=list)  # one column, or a date and a time of day
    ids: list[int] = field(default_factory=list)  # those that may name the user
    asked: bool = False

    def swapped_option(self) -> str:
        """Return the option that chooses the same, but with the two axes swapped."""
        groups = [self.time, self.ids[:1], self.position[1:], self.position[:1], self.weight]
        return "--columns " + ",".join("+".join(str(n + 1) for n in group) for group in groups if group)


def names_in(columns: Columns) -> list[str]:
    if not isinstance(columns, Sequence):
        raise ValueError(f"--columns takes names or numbers, not {columns!r}")
    return list(map(as_text, columns.split(",") if isinstance(columns, str) else columns))


def choose(table: Table, names: list[str] | None, *, timed: bool, planar: bool) -> Choice:
    """Choose the columns. A weight that only its heading marks is left to `headed_weight`.

    `timed` asks for a time and an id too. `planar` prefers x and y to latitude and longitude.
    """
    form = _form(timed)
    if names is not None:
        return _choose_as_asked(table, names, timed, form)
    if _header_is_a_title(table):
        table.notes.append(f"{' '.join(table.header)!r:.60} taken as a title")
        table.header = [""] * len(table.header)
    if any(table.header) or table.position:
        return _choose_by_headings(table, timed, planar, form)
    return _choose_without_header(table, timed, form)


def headed_weight(table: Table, taken: Sequence[int], *, timed: bool) -> list[int]:
    """Return the column that is headed as a weight, if there is one besides those already `taken`."""
    weights = [n for n in headed(table, "weight") if n not in taken]
    if len(weights) > 1:
        weights = [n for n in weights if _holds_numbers(table, n)] or weights
    if len(weights) > 1 and not interpret(table.header[weights[0]]).sure:
        table.doubts.append(
            f"{table.labels(weights)} may be weights, and none is used; choose with {_form(timed)}"
        )
        return []
    plain = [n for n in weights if table.header[n].lower() == "weight"]
    return _only(table, "weight", plain or weights, _form(timed))


def _form(timed: bool) -> str:
    return "--columns " + ("TIME,ID,X,Y[,WEIGHT], or TIME,X,Y for one track" if timed else "X,Y[,WEIGHT]")


def _only(table: Table, role: str, found: list[int], form: str) -> list[int]:
    if len(found) > 1:
        labels = " and ".join(map(table.label, found[:20]))
        raise ValueError(f"{labels} could each be the {role}; choose with {form}")
    return found


def headed(table: Table, *roles: str, also_unsure: bool = False) -> list[int]:
    """Return the columns whose headings give the first of `roles` that any has. Sure headings hide the others."""
    read = [interpret(name) for name in table.header]
    for sure in (True, False):
        for role in roles:
            with_role = [n for n, heading in enumerate(read) if heading.role == role]
            if found := [n for n in with_role if read[n].sure == sure]:
                return with_role if also_unsure else found
    return []


def unused(table: Table, used: Sequence[int]) -> list[int]:
    """Return the columns of numbers that are not among `used`."""
    return [n for n in range(len(table.header)) if n not in used and _holds_numbers(table, n)]


def listing(table: Table) -> str:
    if any(table.header):
        return f"the columns are {table.labels(range(len(table.header)))}"
    first = " ".join(map(as_text, table.sample[0])) if table.sample else ""
    return f"the table has {len(table.header)} columns and no header, and begins {first!r:.80}"


def _holds_numbers(table: Table, column: int) -> bool:
    cells = [cell for cell in table.sampled(column) if as_text(cell).lower() not in ("", "nan")]
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)


def _holding_times(table: Table) -> list[int]:
    """Return the columns in which most cells are timestamps."""
    return [
        n
        for n in range(len(table.header))
        if 2 * sum(times.is_timestamp(as_text(cell)) for cell in table.sampled(n)) > len(table.sample)
    ]


def _header_is_a_title(table: Table) -> bool:
    """Return whether the header is really a title, which can fall into as many cells as the table has columns."""
    roles = {heading.role for heading in map(interpret, table.header) if heading.sure}
    harmless = {None, "weight"} if len(table.header) == 2 else {None}
    return table.prose_header and any(table.header) and roles <= harmless


def _choose_as_asked(table: Table, names: list[str], timed: bool, form: str) -> Choice:
    if len(names) not in ((3, 4, 5) if timed else (2, 3)):
        raise ValueError(f"give {form} as names or numbers, not {','.join(names)!r}")
    time = []
    if timed:
        first, *names = names
        parts = [first] if first in table.header else first.split("+", 1)
        time = [look_up(table, part.strip()) for part in parts]
    rest = [look_up(table, name) for name in names]
    if len({*time, *rest}) < len(time + rest):
        raise ValueError("--columns names the same column twice")
    ids = [rest.pop(0)] if timed and len(rest) > 2 else []
    position, weight = rest[:2], rest[2:]
    if [interpret(table.header[n]).role for n in position] == ["latitude", "longitude"]:
        position.reverse()
    return Choice(position, weight, time, ids, asked=True)


def look_up(table: Table, name: str, option: str = "--columns") -> int:
    role = interpret(name).role
    if name in table.header and name and (table.position or table.header.count(name) == 1):
        return table.header.index(name)
    if name.isdecimal() and 1 <= int(name) <= len(table.header):
        return int(name) - 1
    for pair in _AXES:
        if table.position and role in pair:
            return table.position[pair.index(role)]
    found = [n for n, heading in enumerate(table.header) if name and heading.casefold() == name.casefold()]
    if not found and role and role not in ("weight", "id"):  # "lon" finds "Longitude (deg)"
        found = headed(table, role)
    if not found and name:  # "rate" finds "rate (Mbit/s)"
        bare = [headings.without_unit(heading).casefold() for heading in table.header]
        found = [n for n, heading in enumerate(bare) if heading == name.casefold()]
    if len(found) != 1:
        cause = "matches several columns" if found else "is no column's name or number (from 1)"
        raise ValueError(f"{option}: {name!r} {cause}; {listing(table)}")
    return found[0]


def _choose_by_headings(table: Table, timed: bool, planar: bool, form: str) -> Choice:
    def refusal(missing: str) -> ValueError:
        return ValueError(f"no {missing}; {listing(table)}; choose with {form}")

    preferred = _AXES if planar else reversed(_AXES)
    pairs = [pair for pair in preferred if all(headed(table, role) for role in pair)]
    if not (table.position or pairs):
        raise refusal("columns are headed x and y, or latitude and longitude")
    choice = Choice(
        list(table.position or (_only(table, role, headed(table, role), form)[0] for role in pairs[0]))
    )
    if timed:
        choice.time = _only(table, "time", headed(table, *headings.TIMES) or _holding_times(table), form)
        if not choice.time:
            raise refusal("column is headed time or frame")
        choice.ids = headed(table, "id", also_unsure=True)
    return choice


def _choose_without_header(table: Table, timed: bool, form: str) -> Choice:
    filled = [n for n in range(len(table.header)) if any(map(as_text, table.sampled(n)))]
    found = filled if timed else unused(table, [])
    if len(found) > (4 if timed else 2) and layout.counts_rows(table.sampled(found[0])):
        found = found[1:]
    if timed and len(found) in (3, 4):
        # An id may come before the time, where the cells show which is which.
        time, *ids = sorted(found[:-2], key=lambda n: ":" not in as_text(table.sample[0][n : n + 1]))
        if not any(_holds_measurements(table, n) for n in ids):
            return Choice(found[-2:], time=[time], ids=ids)
    elif not timed and (len(found) == 2 or (len(found) == 3 and _ends_in_weight(table, found))):
        return Choice(found[:2], found[2:])
    movement = "; a file of movement goes with --trace" if not timed and len(found) > 3 else ""
    raise ValueError(f"{listing(table)}; choose by number with {form}{movement}")


def _numbers(table: Table, column: int, mark: str | None = None) -> list[float]:
    mark = mark or table.decimal_mark([column]) or "."
    return [number(cell, mark) for cell in table.sampled(column) if is_number(cell)]


def _holds_measurements(table: Table, column: int) -> bool:
    """Return whether a column has the many decimals of measurements. An id such as SUMO's 12.3 has few."""
    return any(abs(value - round(value, 2)) > 1e-9 or value < -1 for value in _numbers(table, column))


def _ends_in_weight(table: Table, columns: list[int]) -> bool:
    """Return whether three columns read better as x, y, weight than as id, x, y."""
    x, y, weights = (_numbers(table, n, table.decimal_mark(columns)) for n in columns)
    whole_x, whole_y = (all(value.is_integer() for value in axis) for axis in (x, y))
    starts_with_id = whole_x and not whole_y and len(x) > 2
    return not starts_with_id and 10 * sum(weight < 0 for weight in weights) <= max(len(weights), 10)
