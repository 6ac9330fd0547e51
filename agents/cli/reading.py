"""The flags for reading a file. Each is a keyword of the library's loaders."""

from typing import Any

READING: dict[str, tuple[Any, str]] = {
    "columns": (str, "Columns by name or number: x,y or x,y,weight; for a trace, time,id come first."),
    "units": (str, "Of the coordinates: m, km, ft or degrees."),
    "crs": (str, "Coordinate system of the file, such as EPSG:32755."),
    "sheet": (str, "Sheet of a workbook."),
    "skip_bad_rows": (bool, "Skip and count rows that cannot be read."),
}
# These go with --trace only.
TRACING: dict[str, tuple[Any, str]] = {
    "frame_rate": (float, "Frames a second, if the trace counts frames."),
}
