"""The steps from a path to a Crowd."""

from collections.abc import Mapping

import numpy as np

from ...users.crowd import MAX_WEIGHT, Crowd
from ...users.projection import System
from ..writing import PathLike
from . import headings, rates
from .cells import user_name
from .columns import Choice, Columns, choose, headed, headed_weight, look_up, names_in
from .coordinates import to_ground
from .formats import open_table
from .pairs import with_pairs_split
from .report import announce, naming, note_leftovers
from .rows import Values, extract
from .shapes import with_points
from .table import Table

MOST_NAMES_PER_ROW = 0.9  # With more names than this for each row, repeats are slips rather than movement.


def load_users(
    path: PathLike,
    *,
    columns: Columns | None = None,
    units: str | None = None,
    crs: System | None = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
) -> Crowd:
    """Read users from a table, a file of map features or an array, in metres on the ground.

    Logs the columns and units that it took, and raises ValueError where the file is bad or ambiguous.
    From a file of movement it takes each user's first row, unless `columns` is given. A file with both
    degrees and x and y is read by its degrees, unless `units` is a length or `crs` is given alone.

    Args:
        path: the file.
        columns: "x,y[,weight]", as names or numbers from 1. Degrees go longitude first, unless the
            header says which is which.
        units: "m", "km", "ft", "degrees" or a scale such as "100m"; overrides what the file says.
        crs: the coordinates' reference system, as pyproj reads it.
        sheet: a workbook's sheet, a GeoPackage's layer or a MATLAB variable, by name or number from 1.
        skip_bad_rows: skip and count bad rows, rather than refuse the file.

    Returns:
        The users and their weights. If the file is on a map, their `crs` names their local map projection.
    """
    return read_users(path, {}, columns, units, crs, sheet, skip_bad_rows)[0]


def read_users(
    path: PathLike,
    settings: Mapping[str, str],
    columns: Columns | None = None,
    units: str | None = None,
    crs: System | None = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
) -> tuple[Crowd, dict[str, np.ndarray]]:
    """Read the users, and their values (n,) of each setting from the column that `settings` names for it.

    Demands are converted to bit/s.
    """
    with naming(path):
        units = headings.position_unit(units)
        table, choice = open_columns(path, sheet, columns, units, crs, timed=False, weighted=False)
        further, demand_unit = {}, None
        for setting, name in settings.items():
            if setting == "demand":
                further[setting], demand_unit = rates.demand_column(table, name)
            else:
                further[setting] = look_up(table, name, "column:NAME")
        _choose_weight(table, choice, further)
        numbers = list(dict.fromkeys([*choice.position, *choice.weight, *further.values()]))
        # A bare "h" is a height, and not hours.
        times = [n for n in headed(table, *headings.TIMES) if n not in numbers and table.header[n] != "h"]
        ids = [n for n in headed(table, "id", also_unsure=True) if n not in numbers] if times else []
        labels = [*ids, times[0]] if ids else []
        values = extract(table, numbers, labels, skip_bad_rows)
        rows_read = len(values.places)
        followed = _one_row_each(table, values, times[0], ids, choice.asked) if times else []
        left_out = rows_read - len(values.places)
        crowd, description = to_crowd(table, values, choice, units, crs)
    per_user = {setting: values.columns[column] for setting, column in further.items()}
    for setting, column in further.items():
        if setting == "demand":
            per_user[setting] = rates.in_bit_per_second(table, column, per_user[setting], demand_unit)
        else:
            table.notes.append(f"{setting} {table.label(column)}")
    if choice.weight and not choice.asked:
        rates.doubt_rates_as_weights(table, choice.weight[0], crowd.weights)
    note_leftovers(table, numbers + followed, values.bad_rows, len(crowd) + left_out)
    announce(path, f"{len(crowd):,} users; {description}", table)
    return crowd, per_user


def _choose_weight(table: Table, choice: Choice, further: Mapping[str, int]) -> None:
    """Choose the weights. A column of demands could pass for them, and would then count twice."""
    taken = list(further.values())
    if not choice.asked:
        choice.weight = [n for n in choice.weight if n not in taken] or headed_weight(
            table, taken, timed=False
        )
    for setting, column in further.items():
        if column in choice.weight:
            table.doubts.append(
                f"{table.label(column)} is both the weight and the {setting}, and a weight of w counts as w "
                "users; leave it out of --columns"
            )


def open_columns(
    path: PathLike,
    sheet: str | int | None,
    columns: Columns | None,
    units: str | None,
    crs: System | None,
    *,
    timed: bool,
    weighted: bool = True,
) -> tuple[Table, Choice]:
    """Open a file of points, and choose its columns. Unless `weighted`, no heading is taken for a weight."""
    table = open_table(path, "trace" if timed else "users", sheet)
    table, names = with_points(table, None if columns is None else names_in(columns))
    table, names = with_pairs_split(table, names)
    planar = bool(headings.metres(units)) or (units is None and crs is not None)
    choice = choose(table, names, timed=timed, planar=planar)
    if weighted and not choice.asked:
        choice.weight = choice.weight or headed_weight(table, [], timed=timed)
    return table, choice


def to_crowd(
    table: Table, values: Values, choice: Choice, units: str | None, crs: System | None
) -> tuple[Crowd, str]:
    """Return a user for each row, and a description."""
    for column in choice.weight:
        _check_weights(table, values, column)
    xy, plane, description = to_ground(table, values, choice, units, crs)
    if not choice.weight:
        return Crowd(xy, None, plane), f"{description}; no weights"
    (column,) = choice.weight
    description += f"; weight {table.label(column)}"
    if not (choice.asked or table.header[column]):
        description += " (guessed; if it is a height, leave it out of --columns)"
    return Crowd(xy, values.columns[column], plane), description


def user_numbers(values: Values, column: int) -> tuple[np.ndarray, list[str]]:
    """Return each row's index among the names in a column of ids, and those names. A missing name is empty."""
    known: dict[str, int] = {}
    numbers = np.array([known.setdefault(user_name(text), len(known)) for text in values.texts[column]])
    return numbers[values.columns[column]], list(known)


def _check_weights(table: Table, values: Values, column: int) -> None:
    weights, label = values.columns[column], table.label(column)

    def cause(row: int) -> str:
        fault = "which is negative" if weights[row] < 0 else "past the limit of 1e100"
        return f"the weight {label} is {weights[row]:g}, {fault}"

    values.require((weights >= 0) & (weights <= MAX_WEIGHT), cause)
    if not weights.any():
        table.doubts.append(f"every weight in {label} is 0; leave it out of --columns to count users")


def _one_row_each(table: Table, values: Values, time: int, ids: list[int], asked: bool) -> list[int]:
    """Keep each user's first row of a table of times, and return the column of ids."""
    advice = "to replay the movement, give it as --trace"
    for column in sorted(ids, key=lambda n: not headings.interpret(table.header[n]).sure):
        users, names = user_numbers(values, column)
        first = np.array([not name for name in names])[users]
        first[np.unique(users, return_index=True)[1]] = True
        if first.mean() >= MOST_NAMES_PER_ROW:
            if table.header[column].lower() == "id":  # A bare "id" may only number the rows.
                continue
            break
        # A user has one place at a time, unlike a kind of device.
        user_and_time = users * len(values.texts[time]) + values.columns[time]
        if 2 * len(np.unique(user_and_time)) <= len(users):
            continue
        seen = f"{len(first):,} sightings of {first.sum():,} users (id {table.label(column)})"
        if asked:
            table.doubts.append(f"this looks like a trace, and each of {seen} counts as a user; {advice}")
            return []
        table.doubts.append(
            f"this looks like a trace, with {seen}, so only each user's first row is taken; {advice}; "
            "--columns X,Y counts every row"
        )
        values.keep(first)
        return [column]
    table.notes.append(f"each row is a user, whatever its {table.label(time)} (movement goes with --trace)")
    return []
