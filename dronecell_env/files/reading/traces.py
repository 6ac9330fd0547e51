"""The steps from a path to a Trace."""

import math
import re

import numpy as np

from ... import checks
from ...users.projection import System
from ...users.trace import Trace
from ..writing import PathLike
from . import headings, times
from .cells import as_text
from .columns import Choice, Columns, headed, listing
from .report import announce, naming, note_leftovers
from .rows import Values, extract
from .table import Table
from .users import MOST_NAMES_PER_ROW, open_columns, to_crowd, user_numbers

_UNIX_2000 = 946_684_800
_TOO_FAST = 150.0  # m/s, past any train
_ENDS_IN_ID = re.compile(r"(?i:[\W_]id)$|[a-z]I[dD]$")


def load_trace(
    path: PathLike,
    *,
    frame_rate: float | None = None,
    columns: Columns | None = None,
    units: str | None = None,
    crs: System | None = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
    date_order: str | None = None,
    from_time: float | str | None = None,
    to_time: float | str | None = None,
) -> Trace:
    """Read recorded movement from a table of time, id and position, a GPS track or a simulator's file.

    Times may be seconds, the heading's unit, times of day, durations or dates with a time. Timestamps have an
    offset such as +0100 in every row or in none. A zone's name such as CET is ignored, and several such names are
    refused. A user is present from its first sighting to its last, but the nodes of ns-2 and BonnMotion stay to
    the end.

    Args:
        path: the file.
        frame_rate: the time column counts frames, this many a second.
        columns: "time,id,x,y[,weight]", or "time,x,y" for one track. The time may be two columns, as in
            "date+time".
        units: as for `load_users`.
        crs: as for `load_users`.
        sheet: as for `load_users`.
        skip_bad_rows: as for `load_users`.
        date_order: "dmy", "mdy" or "ymd", for dates that could be read in several ways.
        from_time: where the window to keep begins, in seconds after the first sighting or as a timestamp.
        to_time: where it ends.

    Returns:
        The sightings, in seconds and in metres on the ground.
    """
    with naming(path):
        if frame_rate is not None:
            frame_rate = checks.number("--frame-rate", frame_rate, above=0)
        if date_order is not None:
            checks.choice("--date-order", date_order, times.DATE_ORDERS)
        units = headings.position_unit(units)
        table, choice = open_columns(path, sheet, columns, units, crs, timed=True)
        if not choice.asked:
            _complete_time(table, choice, frame_rate)
        values = extract(table, choice.position + choice.weight, choice.time + choice.ids, skip_bad_rows)
        choice.ids = _id_column(table, values, choice)
        kind, timing = _to_seconds(table, values, choice, frame_rate, date_order)
        _drop_impossible_rows(table, values, choice)
        seen, description = to_crowd(table, values, choice, units, crs)
        seconds = values.columns[choice.time[0]]
        origin = seconds.min()
        trace_times = seconds if kind == times.NUMBER else seconds - origin
        trace = Trace(trace_times, _ids(values, choice), seen.xy, seen.weights, seen.crs)
        _doubt_movement(table, trace, seconds, choice, kind)
        if from_time is not None or to_time is not None:
            start = _moment("--from-time", from_time, origin, kind, date_order) or 0.0
            end = _moment("--to-time", to_time, origin, kind, date_order)
            table.notes.append(f"a window of the file's {len(trace):,} users and {trace.duration:,.10g} s")
            trace = trace.window(start, math.inf if end is None else end)
    who = f"id {table.label(choice.ids[0])}" if choice.ids else "no id, so one track"
    used = choice.time + choice.ids + choice.position + choice.weight
    note_leftovers(table, used, values.bad_rows, len(seen))
    summary = f"{len(trace):,} users over {trace.duration:,.10g} s"
    announce(path, f"{summary}; {timing}; {who}; {description}", table)
    return trace


def _complete_time(table: Table, choice: Choice, frame_rate: float | None) -> None:
    """Complete the choice of the time's columns.

    Frames go before times if their rate is given, and a time of day takes its date.
    """
    if frame_rate and len(frames := headed(table, "frame")) == 1:
        choice.time = frames
    elif len(dates := headed(table, "date")) == 1 and dates != choice.time:
        if times.Times(list(map(as_text, table.sampled(choice.time[0]))), ".", "dmy").kind == times.CLOCK:
            choice.time = dates + choice.time
        elif len(set(map(as_text, table.sampled(dates[0])))) > 1:
            table.notes.append(f"{table.label(dates[0])} is not used")


def _id_column(table: Table, values: Values, choice: Choice) -> list[int]:
    """Choose the column of ids.

    A column that has another value in every row numbers the rows, whatever its heading says.
    """
    form = "choose with --columns TIME,ID,X,Y, or TIME,X,Y for one track"
    if choice.asked or len(values.places) == 1:
        return choice.ids[:1]
    names = {n: user_numbers(values, n)[1] for n in choice.ids}
    most_names = MOST_NAMES_PER_ROW * len(values.places)
    repeating = [n for n in choice.ids if any(names[n]) and len(names[n]) < most_names]
    found = [n for n in repeating if headings.interpret(table.header[n]).sure] or repeating
    if len(found) > 1:
        raise ValueError(f"{' and '.join(map(table.label, found))} could each be the id; {form}")
    if found:
        return found
    if choice.ids:
        cause = f"{table.label(choice.ids[0])} has another value in nearly every row, so it names no user"
        raise ValueError(f"{cause}; {listing(table)}; {form}")
    others = [n for n, name in enumerate(table.header) if _ENDS_IN_ID.search(name) and n not in choice.time]
    if others:
        raise ValueError(f"{table.labels(others)} may be the user's id; {form}")
    return []


def _to_seconds(
    table: Table, values: Values, choice: Choice, frame_rate: float | None, date_order: str | None
) -> tuple[str, str]:
    """Put seconds in the place of the first column of time. Gives their kind, and a description."""
    column, *clock = choice.time
    if clock:
        _join_date_and_clock(values, column, clock[0])
    label = " and ".join(map(table.label, choice.time))
    codes = values.columns[column]
    read = times.Times(values.texts[column], table.decimal_mark([column, *choice.position]), date_order)
    values.columns[column] = np.array(read.seconds)[codes]
    values.require(np.isfinite(values.columns[column]), lambda row: f"{label} {read.causes[codes[row]]}")
    if read.kind == times.NUMBER:
        values.columns[column], unit = _scaled(table, column, values.columns[column], frame_rate)
    elif frame_rate:
        raise ValueError(f"{label} holds timestamps, not frames; leave out --frame-rate")
    else:
        unit = "as h:mm:ss" if read.kind == times.CLOCK else "as timestamps"
        unit += f" ({times.DATE_ORDERS[read.order]})" if read.order else ""
    return str(read.kind), f"time {label} {unit}"


def _join_date_and_clock(values: Values, date: int, clock: int) -> None:
    """Put one text of both in the place of the date. Each pair of the two is written only once."""
    days = list(map(times.date_alone, values.texts[date]))
    hours = [text or "?" for text in values.texts[clock]]
    pairs, codes = np.unique(values.columns[date] * len(hours) + values.columns[clock], return_inverse=True)
    values.texts[date] = [f"{days[pair // len(hours)]} {hours[pair % len(hours)]}" for pair in pairs]
    values.columns[date] = codes


def _scaled(
    table: Table, column: int, counts: np.ndarray, frame_rate: float | None
) -> tuple[np.ndarray, str]:
    label = table.label(column)
    role, unit, _ = headings.interpret(table.header[column])
    if frame_rate:
        return counts / frame_rate, f"in frames, {frame_rate:g} a second"
    if role == "frame":
        raise ValueError(f"{label} counts frames; give their number per second with --frame-rate")
    if unit in headings.SECONDS:
        return counts * headings.SECONDS[unit], f"in {unit}"
    for least, name, rate in [(1e17, "nano", "1e9"), (1e14, "micro", "1e6"), (1e11, "milli", "1000")]:
        if counts.min() > least:  # 1e11 s after 1970 is past the year 5000.
            raise ValueError(f"{label} is too large for seconds; for {name}seconds give --frame-rate {rate}")
    gaps = np.diff(np.unique(counts))
    # The days 30,000 to 70,000 are the years 1982 to 2091.
    like_days = len(gaps) and 30_000 < counts.min() < counts.max() < 70_000 and np.median(gaps) < 0.005
    if role == "date" or like_days:
        raise ValueError(
            f"{label} looks like a spreadsheet's days since 1900; save it as timestamps, "
            "or give --frame-rate 1 if it is seconds"
        )
    return counts, "in s (assumed; --frame-rate makes it frames)"


def _drop_impossible_rows(table: Table, values: Values, choice: Choice) -> None:
    """Drop each row that has no id, or whose user an earlier row puts elsewhere at the same time."""
    if choice.ids:
        users, names = user_numbers(values, choice.ids[0])
        has_name = np.array(list(map(bool, names)))[users]
        values.require(has_name, lambda _: f"{table.label(choice.ids[0])} is missing")
    seconds = values.columns[choice.time[0]]
    users, names = user_numbers(values, choice.ids[0]) if choice.ids else (np.zeros(len(seconds), int), [])
    order = np.lexsort((seconds, users))
    new = np.r_[True, (np.diff(users[order]) != 0) | (np.diff(seconds[order]) != 0)]
    earliest = np.empty_like(order)  # for each row, the first that has its user and its time
    earliest[order] = order[new][np.cumsum(new) - 1]
    x, y = (values.columns[axis] for axis in choice.position)

    def cause(row: int) -> str:
        twice = f"is in two places at the time of {table.place} {values.places[earliest[row]]}"
        if choice.ids:
            return f"user {names[users[row]]:.40} {twice}"
        return f"with no id, the one user {twice} (--columns TIME,ID,X,Y names an id)"

    values.require((x == x[earliest]) & (y == y[earliest]), cause)


def _ids(values: Values, choice: Choice) -> np.ndarray:
    """Return each row's user, numbered in the order of the names: as numbers if all are, and else as text."""
    if not choice.ids:
        return np.zeros(len(values.places), int)
    users, names = user_numbers(values, choice.ids[0])
    numbered = all(name.isdecimal() and len(name) < 19 and name == str(int(name)) for name in names if name)
    keys = np.array([int(name or 0) for name in names] if numbered else names, dtype=object)
    return np.unique(keys, return_inverse=True)[1][users]


def _doubt_movement(table: Table, trace: Trace, seconds: np.ndarray, choice: Choice, kind: str) -> None:
    """Warn of movement that cannot be, which is how wrong columns or units mostly show."""
    legs = (np.diff(trace.ids) == 0) & (np.diff(trace.times) > 0)
    lengths = np.hypot(*np.diff(trace.sightings.xy, axis=0)[legs].T)
    forward = np.diff(seconds)
    if not legs.any():
        table.doubts.append("no user is seen at two times, so nobody moves; check --columns")
    elif (speed := np.median(lengths / np.diff(trace.times)[legs])) > _TOO_FAST:
        table.doubts.append(
            f"users move at about {speed:,.0f} m/s; check --columns, --units and --frame-rate"
        )
    elif not choice.ids and (forward > 0).any() and (forward < 0).any():
        table.doubts.append(
            "the times of this one track go back and forth; --columns TIME,ID,X,Y names an id"
        )
    if kind == times.CLOCK and (forward < -20 * 3600).any() and seconds.max() < times.DAY:
        table.doubts.append("if these times of day pass midnight, give their date too: --columns DATE+TIME,…")


def _moment(
    option: str, given: float | str | None, origin: float, kind: str, order: str | None
) -> float | None:
    """Return an end of the window, in seconds after `origin`, which is the time of the first sighting."""
    if given is None:
        return None
    try:
        text = as_text(given)
        usual = "dmy" if re.search("[A-Za-z]{3}", text[:8]) else "ymd"  # 15-Jan-24, but 24-01-15
        seconds, given_kind = times.read_time(text, ".", order or usual)
    except ValueError as error:
        raise ValueError(f"{option} {error}") from None
    if given_kind == times.NUMBER:
        return seconds
    if given_kind == kind:
        return seconds - origin
    if given_kind == times.ZONED and kind == times.NUMBER and origin > 1e8:  # seconds since 1970
        return seconds + _UNIX_2000 - origin
    raise ValueError(
        f"{option} is {given_kind}, but the file has {kind}; give seconds after the first sighting"
    )
