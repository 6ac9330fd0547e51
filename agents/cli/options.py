"""The flags that describe a scenario, written once for every command."""

import functools
import inspect
import os
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from .reading import READING, TRACING

if TYPE_CHECKING:
    from dronecell_env import Scenario

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output that is already there.")]


class Flag(NamedTuple):
    kind: Any
    help: str
    default: str = ""  # as --help shows it; a test holds it to the Scenario's
    placing: bool = False  # whether `solve` has it too


_Pair, _Box = tuple[float, float], tuple[float, float, float, float]
# The flags of the scenario, under their headings in --help.
PANELS = {
    "Start from": {
        "env": Flag(str, "An id, or module:name for your own.", "DroneCell-v0", placing=True),
        "scenario": Flag(Path, "A TOML file.", placing=True),
    },
    "Radio": {
        "environment": Flag(
            str, "suburban, urban, dense-urban, high-rise, or a,b,LoS,NLoS.", "urban", placing=True
        ),
        "frequency": Flag(float, "In Hz.", "2.5e9", placing=True),
        "max_path_loss": Flag(
            str,
            "Users are covered up to this loss, in dB; or 94,100 in turn, or column:NAME.",
            "100",
            placing=True,
        ),
        "path_loss": Flag(
            str,
            "'power-law exponent=3', 'shadowed', a radio map's .npz or module:name.",
            "the paper's",
            placing=True,
        ),
        "user_height": Flag(float, "Of the users' antennas, in metres.", "0", placing=True),
        "interference": Flag(bool, "Whether the drones share a channel.", "off", placing=True),
        "sinr_threshold": Flag(float, "The SINR that a user needs, in dB.", "0", placing=True),
    },
    "Objective": {
        "objective": Flag(
            str, "coverage, sum-rate, fair, throughput or module:name.", "coverage", placing=True
        ),
        "bandwidth": Flag(float, "Hertz for each user.", "1e6", placing=True),
        "capacity": Flag(int, "The most users that one drone serves.", "none", placing=True),
        "processes": Flag(list[str], "module:name of what changes between steps. Repeat the flag.", "none"),
        "energy_weight": Flag(float, "What a step of hovering costs in reward.", "0"),
    },
    "The network": {
        "demand": Flag(str, "Bit/s for each user; or 1e6,4e6 in turn, or column:NAME.", "1e6", placing=True),
        "masts": Flag(
            str, "X,Y,HEIGHT or a file, then any max_path_loss=X throughput=X.", "none", placing=True
        ),
        "backhaul": Flag(str, "Bit/s for each drone, or 'bandwidth=20e6 budget=100'.", "none", placing=True),
    },
    "Ground and airspace": {
        "area": Flag(
            _Box,
            "XLOW XHIGH YLOW YHIGH in metres; for a file, its extent.",
            "-1450 1450 -1258 1258",
            placing=True,
        ),
        "altitude": Flag(_Pair, "LOW HIGH in metres.", "10 1000", placing=True),
        "buildings": Flag(
            str, "grid, or a file of footprints, then any crs=X units=X layer=X.", "none", placing=True
        ),
        "height_column": Flag(str, "The property that holds the height in that file.", placing=True),
        "default_height": Flag(float, "Metres for the buildings that have no height there.", placing=True),
        "no_fly": Flag(
            str, "A file of zones to keep out of, then any crs=X units=X layer=X.", "none", placing=True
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
        "n_drones": Flag(int, "How many.", "1", placing=True),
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
_HEIGHT_FLAGS = {"height_column": "height", "default_height": "default_height"}  # and their keywords
_METAVARS = {
    float: "X",
    int: "N",
    str: "TEXT",
    list[str]: "TEXT",
    Path: "FILE",
    _Pair: "X X",
    _Box: "X X X X",
}


@dataclass(frozen=True)
class Flags:
    """Those of the scenario's flags that were given."""

    given: dict[str, Any]

    @property
    def reading(self) -> dict[str, Any]:
        return {name: value for name, value in self.given.items() if name in READING}

    @property
    def source(self) -> Any:
        if "env" in self.given and "scenario" in self.given:
            raise ValueError("give --env or --scenario, not both")
        return self.given.get("scenario", self.given.get("env"))

    def settings(self) -> dict[str, Any]:
        others = {"env", "scenario", "trace", *_HEIGHT_FLAGS, *READING, *TRACING}
        settings = {name: value for name, value in self.given.items() if name not in others}
        if "area" in settings:
            settings["area"] = settings["area"][:2], settings["area"][2:]
        if "," in settings.get("environment", ""):
            settings["environment"] = _values(settings["environment"])
        for name in {"path_loss", "objective"} & set(settings):
            settings[name] = _with_arguments(name, settings[name])
        if "processes" in settings:
            texts = [one for text in settings["processes"] for one in re.split(r",\s*(?=[\w.]+:)", text)]
            settings["processes"] = [_with_arguments("processes", text) for text in texts]
        for name in {"max_path_loss", "demand"} & set(settings):
            numbers = _values(settings[name])
            settings[name] = numbers[0] if len(numbers) == 1 else numbers
        if "masts" in settings:
            settings["masts"] = _masts(settings["masts"])
        if "backhaul" in settings:
            rate, table = _split_arguments(settings["backhaul"])
            settings["backhaul"] = _values(rate)[0] if rate else table
        settings |= self._polygon_files()
        if (users := self._users()) is not None:
            settings["users"] = users
        elif {"clusters", "sigma"} & set(settings):
            settings["users"] = "clustered"
        return settings

    def scenario(self, default: str | None = None, **more: Any) -> "Scenario":
        from dronecell_env import Scenario

        return Scenario.of(self.source or default, **self.settings() | more)

    def _polygon_files(self) -> dict[str, Any]:
        """The files of buildings and zones that have options, as a TOML file would hold them."""
        from dronecell_env import checks

        files = {}
        for name in ("buildings", "no_fly"):
            text = self.given.get(name, "grid")
            file, options = (text, {}) if os.path.exists(text) else _split_arguments(text)  # noqa: PTH110
            if text != "grid" and not options and (own := sorted({"crs", "units"} & set(self.given))):
                flag = f"--{name.replace('_', '-')} 'FILE {own[0]}=...'"
                checks.mention(f"--{own[0]} is for the users' file alone; the other takes its own as {flag}")
            for flag, keyword in _HEIGHT_FLAGS.items():
                if name == "buildings" and flag in self.given:
                    if text == "grid":
                        raise ValueError(f"--{flag.replace('_', '-')} goes with --buildings FILE")
                    options[keyword] = self.given[flag]
            if options:
                files[name] = {"file": file} | options
        return files

    def _users(self) -> Any:
        import dronecell_env  # which imports a reader only when it is used

        users = self.given.get("users")
        tracing = {name: value for name, value in self.given.items() if name in TRACING}
        if "trace" in self.given:
            if users:
                raise ValueError("--trace brings its own users; leave out --users")
            return dronecell_env.load_trace(self.given["trace"], **tracing, **self.reading)
        for name in tracing:
            raise ValueError(f"--{name.replace('_', '-')} goes with --trace")
        if not (users and self.reading):
            return users
        if any(str(value).startswith("column:") for value in self.given.values()):
            return {"file": users, **self.reading}  # the scenario reads them together with those columns
        return dronecell_env.load_users(users, **self.reading)


def with_scenario(*, flying: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replace a command's `flags` parameter with the scenario's flags."""
    reading = {name: Flag(*flag, placing=True) for name, flag in READING.items()}
    panels = PANELS | {"Reading a file": reading | {name: Flag(*flag) for name, flag in TRACING.items()}}

    def option(panel: str, flag: Flag) -> Any:
        text = flag.help + f" Default: {flag.default}." * bool(flag.default)
        shown = typer.Option(
            help=text, rich_help_panel=panel, show_default=False, metavar=_METAVARS.get(flag.kind)
        )
        return Annotated[flag.kind | None, shown]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        added = {
            name: option(panel, flag)
            for panel, flags in panels.items()
            for name, flag in flags.items()
            if flying or flag.placing
        }

        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            flags = Flags({name: value for name in added if (value := arguments.pop(name)) not in (None, [])})
            if flying and flags.reading and not {"users", "trace"} & set(flags.given):
                raise ValueError("the flags for reading a file go with --users FILE or --trace FILE")
            command(flags=flags, **arguments)

        signature = inspect.signature(command)
        parameters = [parameter for name, parameter in signature.parameters.items() if name != "flags"] + [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in added.items()
        ]
        vars(wrapped).update(__signature__=signature.replace(parameters=parameters))
        wrapped.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return wrapped

    return decorate


def _with_arguments(setting: str, text: str) -> str | dict[str, Any]:
    """A model's name or a module:name, and any NAME=VALUE pairs after it, as a TOML file would hold them."""
    if "=" not in text or text.lower().endswith(".npz"):
        return text
    name, *pairs = text.replace(",", " ").split()
    if not all(re.fullmatch(r"\w+=[^=]+", pair) for pair in pairs):
        raise ValueError(
            f"--{setting.replace('_', '-')} takes a name and then NAME=VALUE pairs, not {text!r}"
        )
    arguments = {key: _values(value)[0] for key, value in (pair.split("=") for pair in pairs)}
    return {"class": name, "arguments": arguments} if ":" in name else {"model": name} | arguments


def _split_arguments(text: str) -> tuple[str, dict[str, Any]]:
    """What stands before any NAME=VALUE pairs, and those pairs."""
    first, *rest = re.split(r"(?:^|[\s,]+)(\w+)=", text)
    values = [_values(value) for value in rest[1::2]]
    return first.strip(), {
        name: value[0] if len(value) == 1 else value for name, value in zip(rest[::2], values, strict=True)
    }


def _masts(text: str) -> dict[str, Any]:
    """A file, or rows of numbers between semicolons, and their arguments, as a TOML file would hold them."""
    where, table = _split_arguments(text)
    if re.fullmatch(r"[-+\d.eE;\s]*,[-+\d.eE,;\s]*", where):
        return {"places": [_values(row) for row in where.split(";") if row.strip()]} | table
    return {"file": where} | table


def varied(flags: list[str] | None) -> dict[str, list[Any]]:
    """The values of each `--vary NAME=A,B,C`."""
    vary: dict[str, list[Any]] = {}
    for flag in flags or []:
        name, _, values = flag.partition("=")
        if not values:
            raise ValueError(f"--vary takes NAME=A,B,C, not {flag!r}")
        vary.setdefault(name.strip().replace("-", "_"), []).extend(_values(values))
    return vary


def drawn(flags: list[str] | None) -> dict[str, Any] | str | None:
    """The `draw` of each `--draw NAME=LOW..HIGH` or `NAME=A,B,C`, or of one module:function."""
    if not flags:
        return None
    if len(flags) == 1 and "=" not in flags[0] and ":" in flags[0]:
        return flags[0]
    draw: dict[str, Any] = {}
    for flag in flags:
        name, _, values = flag.partition("=")
        name = name.strip().replace("-", "_")
        if not values or name in draw:
            raise ValueError(f"--draw takes NAME=LOW..HIGH or NAME=A,B,C, once for each name; not {flag!r}")
        ends = re.fullmatch(r"([-+\d.eE]+?)\.\.([-+\d.eE]+)", values.strip())
        draw[name] = (*_values(ends[1]), *_values(ends[2])) if ends else _values(values)
    return draw


def _values(text: str) -> list[Any]:
    """Values between commas, written as in TOML; words need no quotes."""
    try:
        return list(tomllib.loads(f"values = [{text}]")["values"])
    except tomllib.TOMLDecodeError:
        if "," not in text:
            return [
                {"True": True, "False": False, "none": None, "None": None}.get(text.strip(), text.strip())
            ]
        return [value for item in text.split(",") for value in _values(item)]
