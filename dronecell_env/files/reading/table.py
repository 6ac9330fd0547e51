"""The one shape that every format is brought to, and how its numbers are drawn out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .cells import as_text, usual_decimal_mark

MAX_CELLS = 20_000_000  # in formats that are held in memory cell by cell
SAMPLE_ROWS = 200

Row = tuple[int, Sequence[object]]  # where the row is in the file, counted from 1, and its cells
Reader = Callable[[object], float]

_TOTALS = {"total", "totals", "grand total", "sum"}


class Block(NamedTuple):
    """A run of rows. `bulk` reads columns of them at once as (places, values), or gives None."""

    rows: Iterable[Row]
    bulk: Callable[[Sequence[int], str | None], tuple[np.ndarray, np.ndarray] | None] | None = None


@dataclass
class Table:
    header: list[str]  # an empty name for each column, if the file has none
    sample: list[Sequence[object]]
    blocks: Iterable[Block]
    place: str = "line"  # what the file's rows are called
    separator: str | None = None
    prose_header: bool = False  # the header is punctuated like a sentence, so it may be a title
    geometry: bool = False  # the first two columns are GeoJSON coordinates
    crs: str | None = None
    notes: list[str] = field(default_factory=list)

    def label(self, column: int) -> str:
        return repr(self.header[column][:40]) if self.header[column] else f"column {column + 1}"

    def sampled(self, column: int) -> list[object]:
        return [cells[column] for cells in self.sample if column < len(cells)]

    def decimal_mark(self, columns: Sequence[int]) -> str | None:
        cells = (cell for column in columns for cell in self.sampled(column))
        return usual_decimal_mark(cells, semicolons=self.separator == ";")


@dataclass
class BadRows:
    """Refuses the first bad row, or counts them all."""

    place: str
    skip: bool
    count: int = 0
    first: str = ""

    def add(self, place: int, cause: str, count: int = 1) -> None:
        problem = f"{self.place} {place}: {cause}"
        if not self.skip:
            raise ValueError(f"{problem}; --skip-bad-rows skips such rows")
        self.count += count
        self.first = self.first or problem


@dataclass
class Values:
    """Chosen columns as numbers, with each row's place in the file."""

    places: np.ndarray
    columns: np.ndarray  # (columns, rows)
    bad_rows: BadRows

    def require(self, good: np.ndarray, cause: Callable[[int], str]) -> None:
        """Keep only the `good` rows; `cause` explains a bad one, given its index."""
        if not good.all():
            row = int(np.argmin(good))
            self.bad_rows.add(self.places[row], cause(row), int(np.count_nonzero(~good)))
            self.places, self.columns = self.places[good], self.columns[:, good]
        if not len(self.places):
            first = self.bad_rows.first
            raise ValueError(f"every row is bad ({first})" if first else "there are no rows of data")


def extract(
    table: Table, readers: dict[int, Reader], bad_rows: BadRows, decimal_mark: str | None, *, bulk: bool
) -> Values:
    """The columns that `readers` names; `bulk` if all are plain numbers."""
    parts = [(np.empty(0, int), np.empty((len(readers), 0)))]
    for block in table.blocks:
        part = block.bulk(list(readers), decimal_mark) if bulk and block.bulk else None
        if part is None or not np.isfinite(part[1]).all():
            part = _cell_by_cell(table, block.rows, readers, bad_rows)
        parts.append(part)
    places, columns = zip(*parts, strict=True)
    return Values(np.concatenate(places), np.hstack(columns), bad_rows)


def _cell_by_cell(
    table: Table, rows: Iterable[Row], readers: dict[int, Reader], bad_rows: BadRows
) -> tuple[np.ndarray, np.ndarray]:
    places, values, width = [], [], len(table.header)
    for place, cells in rows:
        # Either way, the cells may have slid into the wrong columns.
        if any(map(as_text, cells[width:])) or (table.separator == " " and len(cells) < width):
            bad_rows.add(place, f"{len(cells)} cells where the table has {width} columns")
            continue
        if cells and 0 not in readers and as_text(cells[0]).lower() in _TOTALS:
            bad_rows.add(place, "a row of totals")
            continue
        row = []
        for column, read in readers.items():
            try:
                row.append(read(cells[column] if column < len(cells) else None))
            except ValueError as error:
                bad_rows.add(place, f"{table.label(column)} {error}")
                break
        else:
            places.append(place)
            values += row
    return np.array(places, int), np.array(values, float).reshape(-1, len(readers)).T
