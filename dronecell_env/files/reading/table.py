"""The one shape that every format is brought to."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ... import checks
from ...users.crowd import MAX_USERS
from .cells import as_text, usual_decimal_mark

MAX_CELLS = 20_000_000  # in formats that are held in memory cell by cell
SAMPLE_ROWS = 200

Row = tuple[int, Sequence[object]]  # where the row is in the file, counted from 1, and its cells
Column = Sequence[object] | np.ndarray
# Given columns of numbers, columns of labels and a decimal mark: the rows' places and then each column.
Bulk = Callable[[Sequence[int], Sequence[int], str | None], list[np.ndarray] | None]


class Block(NamedTuple):
    """A run of rows. `bulk` reads columns of them at once, or gives None if it cannot."""

    rows: Iterable[Row]
    bulk: Bulk | None = None


@dataclass
class Table:
    header: list[str]  # an empty name for each column, if the file has none
    sample: list[Sequence[object]]
    blocks: Iterable[Block]
    place: str = "line"  # what the file's rows are called
    separator: str | None = None
    prose_header: bool = False  # the header is punctuated like a sentence, so it may be a title
    shapes: int | None = None  # the column of geometry, in a format that has one
    position: tuple[int, int] | None = None  # the columns of x and y, in a format that fixes their order
    crs: str | None = None
    units: str | None = None  # of positions, if the format prescribes one
    stored: tuple[np.ndarray, list[Column]] | None = None  # places and columns, if it is held that way
    notes: list[str] = field(default_factory=list)  # what was guessed or skipped
    doubts: list[str] = field(default_factory=list)  # why the result may be wrong

    @staticmethod
    def of_columns(
        header: Sequence[str],
        columns: Sequence[Column],
        place: str,
        places: Column | None = None,
        **fields: Any,
    ) -> "Table":
        """Make a Table from whole columns.

        `places` are the rows' numbers in the file, if not 1, 2, 3…, and `fields` are any others of Table.
        """
        count = checks.integer("the number of rows", len(columns[0]), 0, MAX_USERS)
        where = np.arange(1, count + 1) if places is None else np.asarray(places, int)

        def bulk(numbers: Sequence[int], labels: Sequence[int], _: str | None) -> list[np.ndarray] | None:
            if not all(_is_numeric(columns[column]) for column in numbers):
                return None
            values = [np.asarray(columns[column], float) for column in numbers]
            return [where, *values, *(np.fromiter(columns[column], object, count) for column in labels)]

        def rows() -> Iterator[Row]:
            yield from zip(where, zip(*columns, strict=True), strict=True)

        sample: list[Sequence[object]] = list(zip(*(cells[:SAMPLE_ROWS] for cells in columns), strict=True))
        return Table(
            list(header), sample, [Block(rows(), bulk)], place, stored=(where, list(columns)), **fields
        )

    @staticmethod
    def of_named(
        columns: Mapping[str, Column], place: str, places: Column | None = None, **fields: Any
    ) -> "Table":
        return Table.of_columns(list(columns), list(columns.values()), place, places, **fields)

    @staticmethod
    def of_rows(header: list[str], rows: Sequence[Row], place: str) -> "Table":
        return Table(header, [cells for _, cells in rows[:SAMPLE_ROWS]], [Block(rows)], place)

    def whole(self) -> tuple[np.ndarray, list[Column]]:
        """Return each row's number in the file, and every column."""
        if self.stored:
            return self.stored
        width = len(self.header)
        rows: list[Row] = []
        for block in self.blocks:
            rows += block.rows
            checks.integer("the number of rows × columns", len(rows) * width, 0, MAX_CELLS)
        # The cells of a row that is too wide may have slid into the wrong columns.
        grid = [() if any(map(as_text, cells[width:])) else cells for _, cells in rows]
        columns: list[Column] = [[row[n] if n < len(row) else None for row in grid] for n in range(width)]
        self.stored = np.array([place for place, _ in rows], int), columns
        return self.stored

    def label(self, column: int) -> str:
        return repr(self.header[column][:40]) if self.header[column] else f"column {column + 1}"

    def labels(self, columns: Sequence[int]) -> str:
        more = f" and {len(columns) - 20:,} more" if len(columns) > 20 else ""
        return ", ".join(map(self.label, columns[:20])) + more

    def sampled(self, column: int) -> list[object]:
        return [cells[column] for cells in self.sample if column < len(cells)]

    def decimal_mark(self, columns: Sequence[int]) -> str | None:
        cells = (cell for column in columns for cell in self.sampled(column))
        return usual_decimal_mark(cells, semicolons=self.separator == ";")


def _is_numeric(cells: Column) -> bool:
    if isinstance(cells, np.ndarray):
        return cells.dtype.kind in "iuf" and cells.ndim == 1
    return set(map(type, cells)) <= {float}


def by_key(records: Sequence[Mapping[str, object]]) -> dict[str, list[object]]:
    keys = list({key: None for record in records for key in record})
    checks.integer("the number of records × keys", len(records) * len(keys), 0, MAX_CELLS)
    return {key: [record.get(key) for record in records] for key in keys}
