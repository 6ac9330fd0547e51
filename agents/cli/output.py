"""Results go to standard output, and progress to standard error."""

import codecs
import io
import json
import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    from ..sweeps import Failure

_LOOKALIKES = {"−": "-", "≤": "<=", "≥": ">=", "×": "x", "±": "+/-", "…": "...", "→": "->"}


def tolerate_any_encoding() -> None:
    """Make the output streams replace characters that they cannot encode.

    A pipe on Windows takes cp1252. A sign or a name outside it must not cost a finished result.
    """

    def substitute(error: Any) -> tuple[str, int]:
        signs = error.object[error.start : error.end]
        escaped = (
            _LOOKALIKES.get(sign) or sign.encode("ascii", "backslashreplace").decode() for sign in signs
        )
        return "".join(escaped), error.end

    codecs.register_error("dronecell", substitute)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="dronecell")


def require_free(path: Path | None, force: bool) -> None:
    if path is not None and path.exists() and not force:
        raise FileExistsError(f"{path} already exists; choose another name, or pass --force")


def require_suffix(path: Path | None, *suffixes: str) -> None:
    """Refuse a file name without one of these suffixes. It is called before any work, so that no result is lost."""
    if path is not None and path.suffix.lower() not in suffixes:
        raise ValueError(f"{path}: the name must end in {' or '.join(suffixes)}")


def amount(number: float, unit: str) -> str:
    """Write a number with its unit. Bits take a prefix, as in 25.85 Mbit/s."""
    if unit.startswith("bit"):
        for factor, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
            if abs(number) >= factor:
                return f"{number / factor:,.4g} {prefix}{unit}"
    digits = f"{number:,.0f}" if 1e6 <= abs(number) < 1e15 else f"{number:,.6g}"
    return f"{digits} {unit}".rstrip()


def print_json(value: Any) -> None:
    def finite(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: finite(inner) for key, inner in item.items()}
        if isinstance(item, list):
            return [finite(inner) for inner in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    print(json.dumps(finite(value), indent=2))


def print_table(title: str, header: list[str], rows: list[list[str]], notes: list[str]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=None if sys.stdout.isatty() else 200, markup=False, emoji=False, highlight=False)
    for columns in _fitting_columns(header, rows, console.width):
        table = Table(
            title=Text(title) if title else None, title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False
        )
        for index in columns:
            table.add_column(Text(header[index]), justify="right" if index else "left", overflow="fold")
        for row in rows:
            table.add_row(*(Text(row[index]) for index in columns))
        console.print(table)
    for note in notes:
        console.print(f" {note}", style="dim")


def _fitting_columns(header: list[str], rows: list[list[str]], width: int) -> list[list[int]]:
    """Split the columns of a table that is too wide into equal parts, which each repeat the first column."""
    words = [[*name.split(), *cells] for name, *cells in zip(header, *rows, strict=True)]
    needs = [3 + max(map(len, column)) for column in words]
    others = range(1, len(header))
    for count in others:
        size = math.ceil(len(others) / count)
        parts = [[0, *others[first : first + size]] for first in range(0, len(others), size)]
        if all(sum(needs[index] for index in part) <= width for part in parts):
            return parts
    return [[0, *others]]


@contextmanager
def progress_bar(doing: str, least: int = 0) -> Iterator[Callable[..., None]]:
    """Show a progress bar, and yield the function report(done, total, remark).

    Into a log it writes a line for each tenth, if the total is `least` or more.
    """
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    console, tenths = Console(stderr=True), -1
    columns: tuple[Any, ...] = (
        *Progress.get_default_columns()[:3],
        TimeElapsedColumn(),
        "{task.fields[remark]}",
    )
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, redirect_stdout=False
    ) as bar:
        task = bar.add_task(doing, total=None, remark="")

        def report(done: int, total: int, remark: str = "") -> None:
            nonlocal tenths
            bar.update(task, completed=done, total=total, remark=remark)
            if not console.is_terminal and total >= least and 10 * done // total > tenths:
                tenths = 10 * done // total
                print(f"{doing} {done / total:.0%} {remark}".rstrip(), file=sys.stderr)

        yield report


def exit_on(failures: list["Failure"]) -> None:
    for failure in failures:
        print(f"error: {failure.part}: {failure.error}", file=sys.stderr)
    if failures:
        raise typer.Exit(2 if all(failure.bad_input for failure in failures) else 1)
