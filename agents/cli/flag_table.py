"""The flags that describe a scenario. Those of its settings are declared with them, in the fields of Scenario."""

import dataclasses
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple


class Flag(NamedTuple):
    kind: Any
    help: str
    default: str = ""  # as --help shows it
    in_solve: bool = False  # whether `solve` has it too


def _as_typed(value: Any) -> str:
    """Return a default as one would type it after its flag."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if value in (None, ()):
        return "none"
    if isinstance(value, str):
        return value
    return " ".join(map(_as_typed, value)) if isinstance(value, tuple) else f"{value:g}".replace("e+0", "e")


def scenario_panels() -> dict[str, dict[str, Flag]]:
    """Return the flags of the scenario, under their headings in --help."""
    from dronecell_env import Clustered, Scenario

    # The flags that say more about a setting, and follow it in --help.
    followers = {
        "buildings": {
            "height_column": Flag(str, "The property that holds the height in that file.", in_solve=True),
            "default_height": Flag(
                float, "Metres for the buildings that have no height there.", in_solve=True
            ),
        },
        "n_users": {
            "clusters": Flag(int, "How many clusters.", _as_typed(Clustered().clusters)),
            "sigma": Flag(float, "A cluster's width, in metres.", _as_typed(Clustered().sigma)),
            "trace": Flag(Path, "A file of recorded movement to replay."),
        },
    }
    panels: dict[str, dict[str, Flag]] = defaultdict(dict)
    panels["Start from"] = {
        "env": Flag(str, "An id, or module:name for your own.", "DroneCell-v0", in_solve=True),
        "scenario": Flag(Path, "A TOML file.", in_solve=True),
    }
    for setting in dataclasses.fields(Scenario):
        if flag := setting.metadata["flag"]:
            text = flag.help or setting.metadata["help"]
            panels[flag.panel][setting.name] = Flag(
                flag.kind, text, _as_typed(setting.default), flag.in_solve
            )
            panels[flag.panel] |= followers.get(setting.name, {})
    return panels | {"Reading a file": READING | TRACING}


# Each of these is a keyword of the library's loaders.
READING = {
    "columns": Flag(
        str,
        "Columns by name or number: x,y or x,y,weight; for a trace, time,id,x,y or time,x,y.",
        in_solve=True,
    ),
    "units": Flag(str, "Of the coordinates: m, km, ft, degrees, or a scale such as 100m.", in_solve=True),
    "crs": Flag(str, "Coordinate system of the users' file, such as EPSG:32755.", in_solve=True),
    "sheet": Flag(str, "Sheet of a workbook, layer of a GeoPackage, or MATLAB variable.", in_solve=True),
    "skip_bad_rows": Flag(bool, "Skip and count bad rows, of the masts too.", in_solve=True),
}
# These go with --trace only.
TRACING = {
    "frame_rate": Flag(float, "Frames a second, if the trace counts frames."),
    "date_order": Flag(str, "dmy, mdy or ymd, if the dates could be read in several ways."),
    "from_time": Flag(
        str, "Start of the window to replay: seconds after the first sighting, or a timestamp."
    ),
    "to_time": Flag(str, "End of that window."),
}
