"""What the loaders tell people about a file."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..writing import PathLike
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
