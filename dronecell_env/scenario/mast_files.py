"""The steps from a path to Masts."""

import numpy as np

from ..files import PathLike
from ..files.reading import headings
from ..files.reading.columns import Choice, Columns
from ..files.reading.coordinates import to_ground
from ..files.reading.heights import key_and_unit
from ..files.reading.report import announce, naming, note_leftovers
from ..files.reading.rows import extract
from ..files.reading.table import Table
from ..files.reading.users import open_columns
from ..problem.stations import USUAL_HEIGHT, Masts
from ..users.projection import System

# In order of trust. An elevation or an altitude is mostly that of the ground above the sea.
_HEIGHTS = ("antennaheight", "mastheight", "height", "h", "z")


def load_masts(
    path: PathLike,
    max_path_loss: float = 120.0,
    throughput: float | None = None,
    *,
    columns: Columns | None = None,
    units: str | None = None,
    crs: System | None = None,
    sheet: str | int | None = None,
) -> Masts:
    """Masts from any file of points that `load_users` reads. Without a column of heights they are 30 m high.

    Args:
        path: the file.
        max_path_loss: as for Masts.
        throughput: as for Masts.
        columns: "x,y[,height]", as names or numbers from 1.
        units: of the positions, as for `load_users`. Heights are in metres, unless their heading says otherwise.
        crs: as for `load_users`.
        sheet: as for `load_users`.

    Returns:
        The masts. A scenario moves those from a map onto its users' plane.
    """
    with naming(path, "--masts"):
        units = headings.position_unit(units)
        table, choice = open_columns(path, sheet, columns, units, crs, timed=False)
        height = _height_column(table, choice)
        values = extract(table, choice.position + height, [], None)
        xy, plane, description = to_ground(table, values, choice, units, crs)
        if height:
            unit = key_and_unit(table.header[height[0]])[1] or "m"
            heights = values.columns[height[0]] * headings.METRES[unit]
            description += f"; height {table.label(height[0])} in {unit}"
        else:
            heights = np.full(len(xy), USUAL_HEIGHT)
            description += f"; no heights, so {USUAL_HEIGHT:g} m"
        masts = Masts(np.column_stack([xy, heights]), max_path_loss, throughput, plane)
    note_leftovers(table, choice.position + height, values.bad_rows, len(masts))
    announce(path, f"{len(masts):,} masts; {description}", table, "--masts")
    return masts


def _height_column(table: Table, choice: Choice) -> list[int]:
    """The third column that was asked for, or of a table without a header; else the one that is so named."""
    if choice.asked or not any(table.header):
        return choice.weight
    keys = [key_and_unit(heading)[0] for heading in table.header]
    return [keys.index(name) for name in _HEIGHTS if name in keys][:1]
