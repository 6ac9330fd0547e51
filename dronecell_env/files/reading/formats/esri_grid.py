"""ESRI ASCII grids: each cell with a value is a user at its centre, with that value as the weight."""

import re

import numpy as np

from .... import checks
from ....users.crowd import MAX_USERS
from ..cells import number
from ..table import MAX_CELLS, Table
from .source import Source

_SETTING = re.compile(
    r"\s*(ncols|nrows|[xy]llc(?:orner|enter|entre)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)", re.IGNORECASE
)
_START = re.compile(r"^\s*n(cols|rows)[ \t]+\d+\s+n(cols|rows)\s", re.IGNORECASE | re.MULTILINE)


def recognises(source: Source) -> bool:
    return bool(_START.search(source.head[:2000]))


def read(source: Source) -> Table:
    start = _START.search(source.head[:2000])
    end = start.start() if start else 0
    settings = {"nodata_value": "-9999"}
    while found := _SETTING.match(source.text, end):
        settings[found[1].lower().replace("centre", "center")] = found[2]
        end = found.end()

    def setting(*names: str) -> float:
        try:
            return number(next((settings[name] for name in names if name in settings), None), ".")
        except ValueError as error:
            raise ValueError(f"the ESRI grid's {names[0]} {error}") from None

    width, height = int(setting("ncols")), int(setting("nrows"))
    checks.integer("the number of cells", width * height, 1, MAX_CELLS)
    try:
        cells = np.fromstring(source.text[end:].replace(",", ".").replace("−", "-"), sep=" ")
    except (ValueError, DeprecationWarning):
        raise ValueError("a cell of the ESRI grid is not a number") from None
    if len(cells) != width * height:
        raise ValueError(f"the ESRI grid has {len(cells):,} cells, not {height:,} rows of {width:,}")
    unknown = np.nan if settings["nodata_value"].lower() == "nan" else setting("nodata_value")
    # Programs round the mark differently in the header and in the cells.
    filled = np.flatnonzero(~np.isclose(cells, unknown, rtol=1e-6, atol=0) & ~np.isnan(cells) & (cells != 0))
    checks.integer("the number of cells with a value", len(filled), 0, MAX_USERS)
    axes, size = [], 0.0
    for axis, index in (("x", filled % width), ("y", height - 1 - filled // width)):
        size = checks.number("the ESRI grid's cellsize", setting("cellsize", f"d{axis}"), above=0)
        origin = setting(f"{axis}llcorner", f"{axis}llcenter")
        to_centre = 0.5 if f"{axis}llcorner" in settings else 0.0
        axes.append(origin + size * (index + to_centre))
    table = Table.of_columns(["x", "y", "weight"], [*axes, cells[filled]], "cell", filled + 1)
    table.position = 0, 1
    table.crs = source.projection()
    table.notes.append(f"an ESRI grid with a value in {len(filled):,} of {len(cells):,} cells")
    if size < 0.5 and not table.crs:
        table.units = "degrees"
        table.notes.append("degrees guessed from the size of a cell (--units sets another)")
    return table
