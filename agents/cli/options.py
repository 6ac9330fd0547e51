"""The flags that describe a scenario, written once for every command."""

import functools
import inspect
import re
import tomllib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .reading import READING, TRACING

if TYPE_CHECKING:
    from dronecell_env import Scenario

Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output that is already there.")]

_PLACING: dict[str, tuple[Any, str]] = {
    "env": (str, "The id to start from, such as DroneCellClustered-v0."),
    "scenario": (Path, "A TOML file to start from."),
    "environment": (str, "suburban, urban, dense-urban, high-rise, or four numbers: a,b,LoS,NLoS."),
    "frequency": (float, "Carrier frequency in Hz, such as 2.5e9."),
    "path_loss": (
        str,
        "Instead of the paper's: 'power-law exponent=3', 'shadowed reliability=0.9' or module:name.",
    ),
    "max_path_loss": (float, "Users are covered up to this loss, in dB."),
    "area": (tuple[float, float, float, float], "Where drones may be, in metres: XLOW XHIGH YLOW YHIGH."),
    "altitude": (tuple[float, float], "Altitude limits in metres: LOW HIGH."),
    "n_drones": (int, "Size of the fleet."),
    "interference": (bool, "Whether the drones share a channel."),
    "sinr_threshold": (float, "The SINR that a user needs under interference, in dB."),
    "objective": (str, "coverage, sum-rate or fair."),
    "bandwidth": (float, "Hertz for each user."),
    "capacity": (int, "The most users that one drone serves."),
    "buildings": (str, "grid, or a file of footprints with heights."),
    "height_column": (str, "The property that holds the height in that file."),
    "no_fly": (str, "A file of polygons that drones must keep out of."),
}
_FLYING: dict[str, tuple[Any, str]] = {
    "users": (str, "uniform, clustered, a file of positions, or module:name."),
    "n_users": (int, "Number of users."),
    "clusters": (int, "Number of clusters."),
    "sigma": (float, "Width of a cluster, in metres."),
    "trace": (Path, "A table of time, id and position to replay."),
    "mobility": (str, "static, random-waypoint, gauss-markov, groups or module:name."),
    "user_speed": (float, "Mean speed of moving users, in m/s."),
    "heading_time": (float, "Seconds for which moving users keep their heading."),
    "speed": (float, "Horizontal speed limit, in m/s."),
    "climb_rate": (float, "Vertical speed limit, in m/s."),
    "dt": (float, "Seconds in a step."),
    "steps": (int, "Steps in an episode."),
    "observation": (str, "probes, layers, users, nearest or map."),
    "n_nearest": (int, "Users in the observation 'nearest'."),
    "action": (str, "velocity, waypoint or discrete."),
    "sensing": (float, "A drone finds users up to this path loss, in dB. Without it, all are known."),
    "memory": (bool, "Whether the users found and the ground explored are remembered."),
    "battery": (float, "Each drone's battery, in joules."),
    "energy_weight": (float, "Reward charged for the energy of hovering for one step."),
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
        others = {"env", "scenario", "trace", "height_column", *READING, *TRACING}
        settings = {name: value for name, value in self.given.items() if name not in others}
        if "area" in settings:
            settings["area"] = settings["area"][:2], settings["area"][2:]
        if "," in settings.get("environment", ""):
            settings["environment"] = _values(settings["environment"])
        if "=" in settings.get("path_loss", ""):
            settings["path_loss"] = _model_table(settings["path_loss"])
        if "height_column" in self.given:
            from dronecell_env import load_buildings

            if settings.get("buildings", "grid") == "grid":
                raise ValueError("--height-column goes with --buildings FILE")
            settings["buildings"] = load_buildings(settings["buildings"], self.given["height_column"])
        if (users := self._users()) is not None:
            settings["users"] = users
        elif {"clusters", "sigma"} & set(settings):
            settings["users"] = "clustered"
        return settings

    def scenario(self, default: str | None = None) -> "Scenario":
        from dronecell_env import Scenario

        return Scenario.of(self.source or default, **self.settings())

    def _users(self) -> Any:
        from dronecell_env import load_trace, load_users

        users = self.given.get("users")
        tracing = {name: value for name, value in self.given.items() if name in TRACING}
        if "trace" in self.given:
            if users:
                raise ValueError("--trace brings its own users; leave out --users")
            return load_trace(self.given["trace"], **tracing, **self.reading)
        for name in tracing:
            raise ValueError(f"--{name.replace('_', '-')} goes with --trace")
        return load_users(users, **self.reading) if users and self.reading else users


def with_scenario(*, flying: bool) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Replace a command's `flags` parameter with the scenario's flags."""
    panels = {
        "Scenario": _PLACING | (_FLYING if flying else {}),
        "Reading a file": READING | (TRACING if flying else {}),
    }

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        added = {
            name: Annotated[kind | None, typer.Option(help=text, rich_help_panel=panel, show_default=False)]
            for panel, flags in panels.items()
            for name, (kind, text) in flags.items()
        }

        @functools.wraps(command)
        def wrapped(**arguments: Any) -> None:
            flags = Flags({name: value for name in added if (value := arguments.pop(name)) is not None})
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


def _model_table(text: str) -> dict[str, Any]:
    """A model's name and its NAME=VALUE pairs, as the table that a TOML file would hold."""
    model, *pairs = text.replace(",", " ").split()
    if not all(re.fullmatch(r"\w+=[^=]+", pair) for pair in pairs):
        raise ValueError(f"--path-loss takes a model's name and then NAME=VALUE pairs, not {text!r}")
    return {"model": model} | {name: _values(value)[0] for name, value in (pair.split("=") for pair in pairs)}


def varied(flags: list[str] | None) -> dict[str, list[Any]]:
    """The values of each `--vary NAME=A,B,C`."""
    vary: dict[str, list[Any]] = {}
    for flag in flags or []:
        name, _, values = flag.partition("=")
        if not values:
            raise ValueError(f"--vary takes NAME=A,B,C, not {flag!r}")
        vary.setdefault(name.strip().replace("-", "_"), []).extend(_values(values))
    return vary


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
