"""The steps from a path to Masts."""

import numpy as np

from ..files import PathLike
from ..files.reading import headings, heights
from ..files.reading.columns import Columns, unused
from ..files.reading.coordinates import to_ground
from ..files.reading.report import announce, naming, note_leftovers
from ..files.reading.rows import Values, extract
from ..files.reading.table import Table
from ..files.reading.users import open_columns
from ..problem.stations import USUAL_HEIGHT, Masts
from ..users.projection import System

_HEIGHT = -1  # the key of the heights in metres, beside the file's own columns


def load_masts(
    path: PathLike,
    max_path_loss: float = 120.0,
    throughput: float | None = None,
    *,
    columns: Columns | None = None,
    units: str | None = None,
    crs: System | None = None,
    sheet: str | int | None = None,
    skip_bad_rows: bool = False,
    height: str | None = None,
    default_height: float | None = None,
) -> Masts:
    """Read masts from a file of points. Positions are read as for users, and heights as for buildings.

    Args:
        path: the file.
        max_path_loss: as for Masts.
        throughput: as for Masts.
        columns: "x,y[,height]", as names or numbers from 1.
        units: of the positions, as for `load_users`. Heights are in metres, unless they state another unit.
        crs: as for `load_users`.
        sheet: as for `load_users`.
        skip_bad_rows: as for `load_users`.
        height: the column of heights, if it has no usual name. A unit may follow the name, as in "agl (ft)".
        default_height: the metres of a mast whose height is missing or unusable. Without it, a missing height
            is 30 m, and an unusable one, such as 0, makes its row bad.

    Returns:
        The masts. A scenario moves those from a map into its users' map projection.
    """
    with naming(path, "--masts"):
        default_height = heights.checked_default(default_height)
        units = headings.position_unit(units)
        table, choice = open_columns(path, sheet, columns, units, crs, timed=False, weighted=False)
        if height is not None:
            sources = [heights.named_source(table, height)]
        elif choice.weight or choice.asked:  # The third column is the height.
            sources = [heights.source_at(table, column) for column in choice.weight]
        else:
            sources = heights.antenna_sources(table)
        height_columns = [column for column, _ in sources if column not in choice.position]
        if len(height_columns) < len(sources):
            raise ValueError("one column is named as both a position and the height")
        values = extract(table, choice.position, height_columns, skip_bad_rows)
        unit = heights.vertical_unit(crs, table.crs)
        described = _add_heights(table, values, sources, unit, default_height)
        xy, plane, description = to_ground(table, values, choice, units, crs)
        masts = Masts(np.column_stack([xy, values.columns[_HEIGHT]]), max_path_loss, throughput, plane)
    if not (sources or choice.asked or default_height):
        _doubt_missed_heights(table, choice.position)
    note_leftovers(table, choice.position + height_columns, values.bad_rows, len(masts))
    announce(path, f"{len(masts):,} masts; {description}; {described}", table, "--masts")
    return masts


def _add_heights(
    table: Table, values: Values, sources: list[heights.Source], unit: str | None, default: float | None
) -> str:
    """Add each row's height in metres to `values`, and describe where the heights came from."""
    cells = {n: np.array(values.texts[n], object)[values.columns[n]] for n, _ in sources}
    metres, used = heights.find_heights(table, cells, np.arange(len(values.places)), sources, unit)
    values.columns[_HEIGHT] = metres
    if default is None:
        # Missing values of numeric formats read as "nan".
        filled = {n: np.isnan(metres) & (texts != "") & (texts != "nan") for n, texts in cells.items()}

        def cause(row: int) -> str:
            column = next(n for n in filled if filled[n][row])
            return (
                f"{table.label(column)} is {cells[column][row]!r:.40}, but a height must be above 0 and at most "
                f"{heights.MAX_HEIGHT:,g} m; --default-height METRES stands in for it"
            )

        values.require(~np.any([np.zeros(len(metres), bool), *filled.values()], axis=0), cause)
    missing = np.isnan(values.columns[_HEIGHT])
    values.columns[_HEIGHT][missing] = stand_in = default or USUAL_HEIGHT
    if sources and missing.any() and default is None:
        table.doubts.append(
            f"{missing.sum():,} of {len(missing):,} masts have no height, and are taken to be {stand_in:g} m high "
            f"(first: {table.place} {values.places[missing.argmax()]}); --default-height METRES sets another"
        )
    if not used:
        return f"no heights, so {stand_in:g} m"
    if missing.any():
        used.append(f"{missing.sum():,} at the default of {stand_in:g} m")
    return "heights " + ", ".join(used)


def _doubt_missed_heights(table: Table, position: list[int]) -> None:
    """Warn of columns of numbers with no known meaning, since one may hold the heights."""
    if unknown := [n for n in unused(table, position) if not headings.interpret(table.header[n]).role]:
        table.doubts.append(
            f"every mast is taken to be {USUAL_HEIGHT:g} m high; if the heights are in "
            f"{table.labels(unknown)}, name their column with --height-column"
        )
