"""Giving a command the scenario's flags, and turning those into settings."""

import functools
import inspect
import os
import re
import types
import typing
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .flag_table import READING, TRACING, Flag
from .parsing import listed_rows, listed_values, masts_table, named_part, one_or_several, split_arguments

if TYPE_CHECKING:
    from dronecell_env import Scenario

Command = Callable[..., None]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Force = Annotated[bool, typer.Option("--force", help="Replace output that is already there.")]


_HEIGHT_FLAGS = {"height_column": "height", "default_height": "default_height"}  # and their keywords
# The commas between parts, as in "power, my_module:Wind", but not those between a part's arguments.
_BETWEEN_PARTS = re.compile(r",\s*(?=[a-zA-Z_][\w.]*(?::|,|$))")
_LAYOUTS = ("uniform", "clustered")
_METAVARS = {
    bool: "",
    float: "X",
    int: "N",
    str: "TEXT",
    list[int]: "N",
    list[str]: "TEXT",
    Path: "PATH",
    tuple[float, float]: "X X",
    tuple[float, float, float, float]: "X X X X",
}


@dataclass(frozen=True)
class Flags:
    """The scenario's flags that were given on the command line."""

    given: dict[str, Any]

    @property
    def reader_options(self) -> dict[str, Any]:
        """The flags that say how to read a file of users, such as its columns and units."""
        return {name: value for name, value in self.given.items() if name in READING}

    @property
    def source(self) -> Any:
        if "env" in self.given and "scenario" in self.given:
            raise ValueError("give --env or --scenario, not both")
        return self.given.get("scenario", self.given.get("env"))

    def settings(self) -> dict[str, Any]:
        """Parse the flags' text into a Scenario's keyword arguments."""
        others = {"env", "scenario", "trace", *_HEIGHT_FLAGS, *READING, *TRACING}
        settings = {name: value for name, value in self.given.items() if name not in others}
        if "area" in settings:
            settings["area"] = settings["area"][:2], settings["area"][2:]
        if "," in settings.get("environment", ""):
            settings["environment"] = listed_values(settings["environment"])
        for name in {"path_loss", "objective"} & set(settings):
            settings[name] = named_part(name, settings[name])
        for name in {"processes", "controls"} & set(settings):
            texts = [one for text in settings[name] for one in _BETWEEN_PARTS.split(text)]
            settings[name] = [named_part(name, text) for text in texts]
        for name in {"max_path_loss", "demand", "data"} & set(settings):
            if not settings[name].startswith("column:"):  # A heading may hold a comma.
                settings[name] = one_or_several(settings[name])
        for name in {"start", "end"} & set(settings):
            if settings[name] not in ("start", "none"):
                settings[name] = listed_rows(settings[name])
        if "masts" in settings:
            settings["masts"] = masts = masts_table(settings["masts"])
            if "file" in masts and "skip_bad_rows" in self.given:
                masts.setdefault("skip_bad_rows", self.given["skip_bad_rows"])
        if "backhaul" in settings:
            rate, table = split_arguments(settings["backhaul"])
            settings["backhaul"] = listed_values(rate)[0] if rate else table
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
        """Return the files of buildings and zones that have options, as a TOML file would hold them."""
        from dronecell_env import checks

        files = {}
        for name in ("buildings", "no_fly"):
            text = self.given.get(name, "grid")
            file, options = (text, {}) if os.path.exists(text) else split_arguments(text)  # noqa: PTH110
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
        trace_options = {name: value for name, value in self.given.items() if name in TRACING}
        if "trace" in self.given:
            if users:
                raise ValueError("--trace brings its own users; leave out --users")
            return dronecell_env.load_trace(self.given["trace"], **trace_options, **self.reader_options)
        if trace_options:
            raise ValueError(f"--{next(iter(trace_options)).replace('_', '-')} goes with --trace")
        has_reader_options = self.reader_options.keys() - {"skip_bad_rows"} or (
            self.reader_options and users not in _LAYOUTS
        )
        if not (users and has_reader_options):
            return users
        return {
            "file": users,
            **self.reader_options,
        }  # The scenario reads it, together with any "column:NAME".


def with_scenario(*, has_episodes: bool) -> Callable[[Command], Command]:
    """Mark a command whose `flags` parameter stands for the scenario's flags.

    A command without episodes, such as `solve`, gets only the flags that matter for one placement.
    """

    def mark(command: Command) -> Command:
        vars(command)["has_episodes"] = has_episodes
        return command

    return mark


def with_flags(command: Command, panels: dict[str, dict[str, Flag]]) -> Command:
    """Replace the `flags` parameter of a marked command with these flags, under their headings."""
    _name_the_values(command)
    has_episodes = vars(command).get("has_episodes")
    if has_episodes is None:
        return command
    added = {
        name: _option(panel, flag)
        for panel, flags in panels.items()
        for name, flag in flags.items()
        if has_episodes or flag.in_solve
    }

    @functools.wraps(command)
    def wrapped(**arguments: Any) -> None:
        values = {name: arguments.pop(name) for name in added}
        flags = Flags({name: value for name, value in values.items() if value not in (None, [])})
        for_users = flags.reader_options.keys() - ({"skip_bad_rows"} if "masts" in flags.given else set())
        if has_episodes and for_users and not {"users", "trace"} & set(flags.given):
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


def _name_the_values(command: Command) -> None:
    """Make --help show each of a command's own options with a word for its value, and not a Python type."""
    for parameter in inspect.signature(command).parameters.values():
        kind, *extras = typing.get_args(parameter.annotation) or (None,)
        for option in extras:
            if isinstance(option, typer.models.OptionInfo) and option.metavar is None:
                given = typing.get_args(kind)[0] if isinstance(kind, types.UnionType) else kind
                option.metavar = _METAVARS.get(given)


def _option(panel: str, flag: Flag) -> Any:
    text = f"{flag.help} Default: {flag.default}." if flag.default else flag.help
    shown = typer.Option(
        help=text, rich_help_panel=panel, show_default=False, metavar=_METAVARS.get(flag.kind)
    )
    return Annotated[flag.kind | None, shown]
