"""What the loaders tell people about a file."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..writing import PathLike
from .columns import unused
from .rows import BadRows
from .table import Table
from .text import log

_USERS_FLAG = re.compile(r"--(crs|units|columns|sheet)(?: (m|degrees|[\dX][\w,\[\]]*)(?![\w]))?")


@contextmanager
def naming(path: PathLike, flag: str | None = None) -> Iterator[None]:
    """Add the file's name to any ValueError.

    `flag` is the one that gives this file on the command line, unless it is the users' file.
    """
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {_advised(str(error), flag)}") from None


def announce(path: PathLike, summary: str, table: Table, flag: str | None = None) -> None:
    """Log one line for what was read. Each warning gets a line of its own, so that it is seen."""
    log.warning("%s: %s", path, _advised("; ".join([summary, *table.notes]), flag))
    for doubt in table.doubts:
        log.warning("%s: warning: %s", path, _advised(doubt, flag))


def _advised(message: str, flag: str | None) -> str:
    """Reword a message's flags for another file than the users'. Flags such as --crs reach only the users' file.

    Any other takes its options as keywords.
    """
    if flag is None:
        return message
    message = _USERS_FLAG.sub(r"\1=\2", message).replace("WEIGHT", "HEIGHT")
    if flag == "--masts":  # These two flags are for the buildings.
        message = message.replace("--height-column", "height=").replace("--default-height", "default_height=")
        message = re.sub(r"= (?=METRES|')", "=", message)
    if options := re.findall(r"\b(?:crs|units|columns|sheet|layer|height)=", message):
        message += f" (on the command line: {flag} 'FILE {options[-1]}...')"
    return message


def note_leftovers(table: Table, used: Sequence[int], bad_rows: BadRows, good: int) -> None:
    """Name the columns of numbers and count the rows that were not used."""
    if left := unused(table, used):
        table.notes.append(f"numeric columns not used: {table.labels(left)}")
    if bad_rows.count:
        table.notes.append(f"skipped {bad_rows.count:,} bad row(s) ({bad_rows.first})")
    if bad_rows.count > good:
        table.doubts.append(f"only {good:,} of {good + bad_rows.count:,} rows were read; check the format")
