"""The one shape that every format is brought to, and how its numbers are drawn out."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ... import checks
from ...users.crowd import MAX_USERS
from .cells import as_text, usual_decimal_mark

MAX_CELLS = 20_000_000  # in formats that are held in memory cell by cell
SAMPLE_ROWS = 200

Row = tuple[int, Sequence[object]]  # where the row is in the file, counted from 1, and its cells
Column = Sequence[object] | np.ndarray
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
    shapes: int | None = None  # the column of geometry, in a format that has one
    position: tuple[int, int] | None = None  # the columns that hold the x and y of shapes
    crs: str | None = None
    units: str | None = None  # of positions, if the format prescribes one
    stored: tuple[np.ndarray, list[Column]] | None = None  # places and columns, if it is held that way
    chosen: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was guessed or skipped
    doubts: list[str] = field(default_factory=list)  # why the result may be wrong

    @staticmethod
    def of_columns(
        header: Sequence[str], columns: Sequence[Column], place: str, places: Column | None = None
    ) -> "Table":
        count = checks.integer("the number of rows", len(columns[0]), 0, MAX_USERS)
        where = np.arange(1, count + 1) if places is None else np.asarray(places, int)

        def bulk(chosen: Sequence[int], _: str | None) -> tuple[np.ndarray, np.ndarray] | None:
            arrays = [columns[column] for column in chosen]
            numeric = all(isinstance(a, np.ndarray) and a.dtype.kind in "iuf" and a.ndim == 1 for a in arrays)
            return (where, np.array(arrays, float)) if numeric else None

        def rows() -> Iterator[Row]:
            yield from zip(where, zip(*columns, strict=True), strict=True)

        sample: list[Sequence[object]] = list(zip(*(cells[:SAMPLE_ROWS] for cells in columns), strict=True))
        return Table(list(header), sample, [Block(rows(), bulk)], place, stored=(where, list(columns)))

    @staticmethod
    def of_records(records: Sequence[Mapping[str, object]], place: str) -> "Table":
        columns = by_key(records) or {"": [None] * len(records)}
        return Table.of_columns(list(columns), list(columns.values()), place)

    def whole(self) -> tuple[np.ndarray, list[Column]]:
        """Every row's place, and every column."""
        if self.stored:
            return self.stored
        rows, width = [row for block in self.blocks for row in block.rows], len(self.header)
        # The cells of a row that is too wide may have slid into the wrong columns.
        grid = [() if any(map(as_text, cells[width:])) else cells for _, cells in rows]
        columns: list[Column] = [[row[n] if n < len(row) else None for row in grid] for n in range(width)]
        return np.array([place for place, _ in rows], int), columns

    def label(self, column: int) -> str:
        return repr(self.header[column][:40]) if self.header[column] else f"column {column + 1}"

    def sampled(self, column: int) -> list[object]:
        return [cells[column] for cells in self.sample if column < len(cells)]

    def decimal_mark(self, columns: Sequence[int]) -> str | None:
        cells = (cell for column in columns for cell in self.sampled(column))
        return usual_decimal_mark(cells, semicolons=self.separator == ";")


def by_key(records: Sequence[Mapping[str, object]]) -> dict[str, list[object]]:
    keys = list({key: None for record in records for key in record})
    checks.integer("the number of records × keys", len(records) * len(keys), 0, MAX_CELLS)
    return {key: [record.get(key) for record in records] for key in keys}


@dataclass
class BadRows:
    """Counts the rows that cannot be read. `skip` is None where there is no option to skip them."""

    place: str
    skip: bool | None
    count: int = 0
    first: str = ""

    def add(self, place: int, cause: str, count: int = 1) -> None:
        self.count += count
        self.first = self.first or f"{self.place} {place}: {cause}"

    def settle(self, good: int) -> None:
        """Refuse the file, unless its bad rows may be skipped. Skipping is advised only if little is lost."""
        if not good:
            raise ValueError(
                f"every row is bad ({self.first})" if self.count else "there are no rows of data"
            )
        if self.skip or not self.count:
            return
        if self.skip is None:
            raise ValueError(self.first)
        share = f"{self.count:,} of {self.count + good:,}"
        if self.count <= max(1, good / 4):
            raise ValueError(f"{self.first}; --skip-bad-rows skips such rows ({share})")
        raise ValueError(f"{self.first}; {share} rows are bad, so check the columns and the format")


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
        self.bad_rows.settle(len(self.places))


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
