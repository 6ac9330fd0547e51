"""The `dronecell` command. A command parses, calls the library and prints; it imports what it needs."""

import atexit
import gc
import logging
import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from . import experiments, flying, solving
from .flag_table import scenario_panels
from .options import with_flags
from .output import tolerate_any_encoding

_COMMANDS = (
    solving.solve,
    flying.run,
    experiments.train,
    experiments.compare,
    experiments.paper,
    flying.play,
    flying.demo,
)


class _PlainHelp:
    """Leaves the Python type out of the line of --help itself."""

    def get_help_option(self, context: Any) -> Any:
        option = super().get_help_option(context)  # type: ignore[misc]
        option.metavar = ""
        return option


class _Command(_PlainHelp, TyperCommand):
    pass


class _Group(_PlainHelp, TyperGroup):
    pass


def make_app(with_settings: bool = True) -> typer.Typer:
    """Build the command line. The flags of the settings need the library, which takes half a second to import."""
    app = typer.Typer(
        help="A drone-mounted base station over ground users, scored against the exact optimum.",
        cls=_Group,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode="markdown",
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback(invoke_without_command=True)(_version)
    panels = scenario_panels() if with_settings else {}
    for command in _COMMANDS:
        app.command(cls=_Command)(with_flags(command, panels))
    return app


def _version(version: bool = typer.Option(False, "--version", metavar="", help="Print the version.")) -> None:
    if version:
        from importlib import metadata

        print(metadata.version("dronecell"))
        raise typer.Exit


def main() -> None:
    # Numba's many objects would be searched for garbage again and again: while they are imported, and at the end.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    tolerate_any_encoding()
    logging.getLogger("dronecell").addHandler(logging.StreamHandler())
    try:
        make_app(any(command.__name__ in sys.argv for command in _COMMANDS))(prog_name="dronecell")
    except (ValueError, OSError, ImportError) as error:
        from dronecell_env.checks import Unavailable

        if isinstance(error, ImportError) and not isinstance(error, Unavailable):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
