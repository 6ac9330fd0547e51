"""The flags that describe a scenario, with their help."""

from pathlib import Path
from typing import Any, NamedTuple


class Flag(NamedTuple):
    kind: Any
    help: str
    default: str = ""  # as --help shows it; a test holds it to the Scenario's
    in_solve: bool = False  # whether `solve` has it too


Pair, Box = tuple[float, float], tuple[float, float, float, float]
# The flags of the scenario, under their headings in --help.
PANELS = {
    "Start from": {
        "env": Flag(str, "An id, or module:name for your own.", "DroneCell-v0", in_solve=True),
        "scenario": Flag(Path, "A TOML file.", in_solve=True),
    },
    "Radio": {
        "environment": Flag(
            str, "suburban, urban, dense-urban, high-rise, or a,b,LoS,NLoS.", "urban", in_solve=True
        ),
        "frequency": Flag(float, "In Hz.", "2.5e9", in_solve=True),
        "max_path_loss": Flag(
            str,
            "Users are covered up to this loss, in dB; or 94,100 in turn, or column:NAME.",
            "100",
            in_solve=True,
        ),
        "path_loss": Flag(
            str,
            "'power-law exponent=3', 'shadowed', a radio map's .npz or module:name.",
            "the paper's",
            in_solve=True,
        ),
        "user_height": Flag(float, "Of the users' antennas, in metres.", "0", in_solve=True),
        "interference": Flag(bool, "Whether the drones share a channel.", "off", in_solve=True),
        "sinr_threshold": Flag(float, "The SINR that a user needs, in dB.", "0", in_solve=True),
    },
    "Objective": {
        "objective": Flag(
            str, "coverage, sum-rate, fair, throughput or module:name.", "coverage", in_solve=True
        ),
        "bandwidth": Flag(float, "Hertz for each user.", "1e6", in_solve=True),
        "capacity": Flag(int, "The most users that one drone serves.", "none", in_solve=True),
        "processes": Flag(list[str], "module:name of what changes between steps. Repeat the flag.", "none"),
        "energy_weight": Flag(float, "What a step of hovering costs in reward.", "0"),
    },
    "The network": {
        "demand": Flag(str, "Bit/s for each user; or 1e6,4e6 in turn, or column:NAME.", "1e6", in_solve=True),
        "masts": Flag(
            str,
            "X,Y,HEIGHT or a file, then any max_path_loss=X throughput=X crs=X height=NAME.",
            "none",
            in_solve=True,
        ),
        "backhaul": Flag(str, "Bit/s for each drone, or 'bandwidth=20e6 budget=100'.", "none", in_solve=True),
    },
    "Ground and airspace": {
        "area": Flag(
            Box,
            "XLOW XHIGH YLOW YHIGH in metres; for a file, its extent.",
            "-1450 1450 -1258 1258",
            in_solve=True,
        ),
        "altitude": Flag(Pair, "LOW HIGH in metres.", "10 1000", in_solve=True),
        "buildings": Flag(
            str, "grid, or a file of footprints, then any crs=X units=X layer=X.", "none", in_solve=True
        ),
        "height_column": Flag(str, "The property that holds the height in that file.", in_solve=True),
        "default_height": Flag(float, "Metres for the buildings that have no height there.", in_solve=True),
        "no_fly": Flag(
            str, "A file of zones to keep out of, then any crs=X units=X layer=X.", "none", in_solve=True
        ),
    },
    "Users": {
        "users": Flag(str, "uniform, clustered, a file or module:name.", "uniform"),
        "n_users": Flag(int, "How many.", "40"),
        "clusters": Flag(int, "How many clusters.", "4"),
        "sigma": Flag(float, "A cluster's width, in metres.", "150"),
        "trace": Flag(Path, "A file of recorded movement to replay."),
        "mobility": Flag(str, "static, random-waypoint, gauss-markov, groups or module:name.", "static"),
        "user_speed": Flag(float, "Their mean speed, in m/s.", "5"),
        "heading_time": Flag(float, "Seconds for which they keep their heading.", "300"),
    },
    "Drones": {
        "n_drones": Flag(int, "How many.", "1", in_solve=True),
        "speed": Flag(float, "The horizontal limit, in m/s.", "20"),
        "climb_rate": Flag(float, "The vertical limit, in m/s.", "5"),
        "battery": Flag(float, "Of each drone, in joules.", "none"),
    },
    "Episode, observation and action": {
        "dt": Flag(float, "Seconds in a step.", "10"),
        "steps": Flag(int, "Steps in an episode.", "60"),
        "observation": Flag(str, "probes, layers, users, nearest or map.", "probes"),
        "n_nearest": Flag(int, "Users in the observation 'nearest'.", "20"),
        "action": Flag(str, "velocity, waypoint or discrete.", "velocity"),
        "sensing": Flag(float, "Users are hidden until their loss is this low, in dB.", "none"),
        "comm_range": Flag(
            float, "Drones see each other and share what they know within it, in metres.", "none"
        ),
        "memory": Flag(bool, "Whether found users are remembered.", "on"),
    },
}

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
