"""The flags for reading a file. Each is a keyword of the library's loaders."""

from typing import Any

READING: dict[str, tuple[Any, str]] = {
    "columns": (str, "Columns by name or number: x,y or x,y,weight; for a trace, time,id,x,y or time,x,y."),
    "units": (str, "Of the coordinates: m, km, ft, degrees, or a scale such as 100m."),
    "crs": (str, "Coordinate system of the users' file, such as EPSG:32755."),
    "sheet": (str, "Sheet of a workbook, layer of a GeoPackage, or MATLAB variable."),
    "skip_bad_rows": (bool, "Skip and count rows that cannot be read."),
}
# These go with --trace only.
TRACING: dict[str, tuple[Any, str]] = {
    "frame_rate": (float, "Frames a second, if the trace counts frames."),
    "date_order": (str, "dmy, mdy or ymd, if the dates could be read in several ways."),
    "from_time": (str, "Start of the window to replay: seconds after the first sighting, or a timestamp."),
    "to_time": (str, "End of that window."),
}
