"""The steps from a path to a Crowd or a Trace."""

from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ...users.crowd import Crowd
from ...users.trace import Trace
from ..writing import PathLike
from . import headings
from .cells import Clock, Roster, number
from .columns import Columns, choose
from .formats import open_table
from .ground import to_ground
from .report import announce, naming
from .shapes import with_points
from .table import BadRows, Reader, Table, Values, extract


def load_users(
    path: PathLike,
    *,
    columns: Columns | None = None,
    units: str | None = None,
    crs: Any = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
) -> Crowd:
    """Users from a text table, .xlsx, GeoJSON, JSON or .npy file, in metres on the ground.

    Logs the columns and units that it took, and raises ValueError where the file is bad or ambiguous.

    Args:
        columns: "x,y[,weight]", as names or numbers from 1. Degrees go longitude first, unless the
            header says which is which.
        units: "m", "km", "ft" or "degrees"; overrides what the file says.
        crs: the coordinates' reference system, as pyproj reads it.
        sheet: a workbook's sheet, by name or number from 1.
        skip_bad_rows: skip and count bad rows, rather than refuse the file.
    """
    with naming(path):
        units = None if units is None else headings.position_unit(units)
        table = _open(path, sheet)
        chosen = choose(table, columns, [], planar=_planar(units, crs))
        values = _read(table, chosen, {}, skip_bad_rows)
        crowd, description = _crowd(table, values, chosen, 0, units, crs)
    _announce(path, f"{len(crowd):,} users; {description}", table, values)
    return crowd


def load_trace(
    path: PathLike,
    *,
    frame_rate: float | None = None,
    columns: Columns | None = None,
    units: str | None = None,
    crs: Any = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
) -> Trace:
    """Recorded movement from a table of time, id and position, in any format that `load_users` reads.

    `columns` is "time,id,x,y[,weight]". Times are seconds or ISO timestamps, or frames if `frame_rate`
    gives their number per second. The other options are those of `load_users`.
    """
    with naming(path):
        if frame_rate is not None:
            frame_rate = checks.number("--frame-rate", frame_rate, above=0)
        units = None if units is None else headings.position_unit(units)
        table = _open(path, sheet)
        chosen = choose(table, columns, ["frame" if frame_rate else "time", "id"], planar=_planar(units, crs))
        time_column, id_column = chosen[:2]
        clock, roster = Clock(table.decimal_mark([time_column, *chosen[2:]])), Roster()
        values = _read(table, chosen, {time_column: clock, id_column: roster}, skip_bad_rows)
        seen, description = _crowd(table, values, chosen, 2, units, crs)
        times, time_unit = _seconds(table, time_column, values.columns[0], clock, frame_rate)
        names = list(roster.names)
        numbered = all(name.isdecimal() and len(name) < 19 and name == str(int(name)) for name in names)
        ids = np.array(
            [int(name) for name in names] if numbered else names, dtype=None if numbered else object
        )
        trace = Trace(times, ids[values.columns[1].astype(int)], seen.xy, seen.weights, seen.crs)
    timing = f"time {table.label(time_column)} {time_unit}; id {table.label(id_column)}"
    _announce(path, f"{len(trace):,} users over {trace.duration:g} s; {timing}; {description}", table, values)
    return trace


def _open(path: PathLike, sheet: str | int | None) -> Table:
    table = open_table(path, "users", sheet)
    return table if table.shapes is None else with_points(table, table.shapes)


def _planar(units: str | None, crs: Any) -> bool:
    return bool(headings.metres(units)) or (units is None and crs is not None)


def _read(table: Table, chosen: list[int], special: dict[int, Reader], skip_bad_rows: bool) -> Values:
    mark = table.decimal_mark([column for column in chosen if column not in special])
    if mark == ",":
        table.notes.append("decimal commas")
    readers = {column: special.get(column) or partial(number, decimal_mark=mark) for column in chosen}
    return extract(table, readers, BadRows(table.place, skip_bad_rows), mark, bulk=not special)


def _crowd(
    table: Table, values: Values, chosen: list[int], first: int, units: str | None, crs: Any
) -> tuple[Crowd, str]:
    """The crowd whose x is column `first` of the values, and a description of it."""
    weighted = len(chosen) > first + 2
    weights = values.columns[-1] if weighted else np.ones(len(values.places))
    values.require(
        (weights >= 0) & (weights <= 1e100),
        lambda row: (
            f"the weight {table.label(chosen[-1])} is {weights[row]:g}, "
            + ("which is negative" if weights[row] < 0 else "past the limit of 1e100")
        ),
    )
    xy, projection, description = to_ground(table, values, chosen[first : first + 2], first, units, crs)
    crowd = Crowd(xy, values.columns[-1] if weighted else None, projection)
    return crowd, f"{description}; " + (f"weight {table.label(chosen[-1])}" if weighted else "no weights")


def _seconds(
    table: Table, column: int, times: np.ndarray, clock: Clock, frame_rate: float | None
) -> tuple[np.ndarray, str]:
    label, (role, unit) = table.label(column), headings.interpret(table.header[column])
    if clock.first is not None:
        if frame_rate:
            raise ValueError(f"{label} holds timestamps, not frames; leave out --frame-rate")
        return times - times.min(), "as timestamps"
    if frame_rate:
        return times / frame_rate, f"in frames, {frame_rate:g} a second"
    if role == "frame":
        raise ValueError(f"{label} counts frames; give their number per second with --frame-rate")
    if unit in headings.SECONDS:
        return times * headings.SECONDS[unit], f"in {unit}"
    if times.min() > 1e11:  # In seconds, that is past the year 5000.
        raise ValueError(f"{label} is too large for seconds; for milliseconds give --frame-rate 1000")
    gaps = np.diff(np.unique(times))
    if len(gaps) and 30_000 < times.min() < times.max() < 70_000 and np.median(gaps) < 0.005:
        raise ValueError(
            f"{label} looks like a spreadsheet's days since 1900; save it as timestamps, "
            "or give --frame-rate 1 if it is seconds"
        )
    return times, "in s (assumed; --frame-rate makes it frames)"


def _announce(path: PathLike, summary: str, table: Table, values: Values) -> None:
    bad = values.bad_rows
    skipped = [f"skipped {bad.count:,} bad row(s) ({bad.first})"] if bad.count else []
    table.notes += skipped
    announce(path, summary, table)
