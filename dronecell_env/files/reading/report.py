"""What the loaders tell people about a file."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..writing import PathLike
from .columns import unused
from .rows import BadRows
from .table import Table
from .text import log


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def announce(path: PathLike, summary: str, table: Table) -> None:
    """One line for what was read. A doubt gets a line of its own, so that it is seen."""
    log.warning("%s: %s", path, "; ".join([summary, *table.notes]))
    for doubt in table.doubts:
        log.warning("%s: warning: %s", path, doubt)


def note_leftovers(table: Table, used: Sequence[int], bad_rows: BadRows, good: int) -> None:
    """Name the columns of numbers and count the rows that were not used."""
    if left := unused(table, used):
        table.notes.append(f"numeric columns not used: {table.labels(left)}")
    if bad_rows.count:
        table.notes.append(f"skipped {bad_rows.count:,} bad row(s) ({bad_rows.first})")
    if bad_rows.count > good:
        table.doubts.append(f"only {good:,} of {good + bad_rows.count:,} rows were read; check the format")
