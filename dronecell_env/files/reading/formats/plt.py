"""PLT tracks, as GeoLife and OziExplorer write them: six lines of preamble, then a line for each point."""

import csv
import re
from datetime import timedelta

from ..table import Table
from ..times import DAY, SPREADSHEET_EPOCH
from .source import Source

_PREAMBLE = re.compile(
    r"\s*.*\n+(.+)\n+(?:.+\n+){2}"  # a title, the datum, and two fixed lines
    r"(?:\d+ *, *){3}.*\n\s*\d+[, ]*\n(?=\s*[-+]?\d+\.\d+ *,)"  # the track's style, and a count
)


def recognises(source: Source) -> bool:
    return bool(_PREAMBLE.match(source.head[:2000]))


def read(source: Source) -> Table:
    preamble = _PREAMBLE.match(source.head[:2000])
    assert preamble
    lines = csv.reader(source.text[preamble.end() :].split("\n"), quoting=csv.QUOTE_NONE)
    first = preamble[0].count("\n") + 1
    padding = [""] * 4  # so that a short line has every column that is read
    rows = {n: cells + padding for n, cells in enumerate(lines, first) if "".join(cells).strip()}
    latitude, longitude, days = ([cells[column] for cells in rows.values()] for column in (0, 1, 4))
    columns = [list(map(_timestamp, days)), ["1"] * len(rows), longitude, latitude]
    table = Table.of_columns(["time", "track", "longitude", "latitude"], columns, "line", list(rows))
    table.notes.append("a PLT track")
    if re.sub(r"\W", "", preamble[1]).upper() != "WGS84":
        table.doubts.append(f"the datum {preamble[1]!r:.40} is taken as WGS 84; --crs sets another")
    return table


def _timestamp(days: str) -> str:
    """Return a row's time, from its day number. The date and time beside it are optional, and follow a locale."""
    try:
        seconds = float(days) * DAY
        # Its last decimal is up to 9 ms.
        seconds = round(seconds) if abs(seconds - round(seconds)) < 0.01 else round(seconds, 2)
        return (SPREADSHEET_EPOCH + timedelta(seconds=seconds)).isoformat()
    except (ValueError, OverflowError):
        return days
