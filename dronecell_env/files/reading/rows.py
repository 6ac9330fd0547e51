"""The chosen columns of a table as numbers, and the rows that cannot be read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from .cells import as_text, may_group_thousands, number
from .table import Row, Table

_TOTALS = {"total", "totals", "grand total", "sum"}
_HOPELESS = 10_000  # bad rows, past which the rest of a mostly bad file is not read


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

    def check(self, good: int) -> None:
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
    """Chosen columns, each under its number in the table, with each row's place in the file.

    A column of labels holds indices into its `texts`, so that each text is interpreted only once.
    """

    places: np.ndarray
    columns: dict[int, np.ndarray]
    bad_rows: BadRows
    texts: dict[int, list[str]] = field(default_factory=dict)

    def require(self, good: np.ndarray, cause: Callable[[int], str]) -> None:
        """Keep only the `good` rows; `cause` explains a bad one, given its index."""
        if not good.all():
            row = int(np.argmin(good))
            self.bad_rows.add(self.places[row], cause(row), int(np.count_nonzero(~good)))
            self.keep(good)
        self.bad_rows.check(len(self.places))

    def keep(self, rows: np.ndarray) -> None:
        self.places = self.places[rows]
        self.columns = {column: values[rows] for column, values in self.columns.items()}


def extract(table: Table, numbers: Sequence[int], labels: Sequence[int], skip: bool | None) -> Values:
    mark = table.decimal_mark(numbers)
    if mark == ",":
        table.notes.append("decimal commas")
    elif odd := [column for column in numbers if may_group_thousands(table.sampled(column))]:
        table.doubts.append(f"the points in {table.labels(odd)} are taken to mark decimals, not thousands")
    bad_rows = BadRows(table.place, skip)
    good = 0
    codes: list[dict[str, int]] = [{} for _ in labels]
    # A block's part is its rows' places, then its columns of numbers, and then those of labels.
    first_label = 1 + len(numbers)
    dtypes = [int, *[float] * len(numbers), *[int] * len(labels)]
    parts: list[list[np.ndarray]] = [[np.empty(0, dtype) for dtype in dtypes]]
    for block in table.blocks:
        part = block.bulk(numbers, labels, mark) if block.bulk else None
        if part is None or not all(np.isfinite(values).all() for values in part[1:first_label]):
            part = _cell_by_cell(table, block.rows, numbers, labels, mark, bad_rows)
        for index, known in enumerate(codes, first_label):
            part[index] = np.array([known.setdefault(as_text(cell), len(known)) for cell in part[index]], int)
        parts.append(part)
        good += len(part[0])
        if not skip and bad_rows.count > max(good, _HOPELESS):
            break
    bad_rows.check(good)
    places, *columns = map(np.concatenate, zip(*parts, strict=True))
    texts = dict(zip(labels, map(list, codes), strict=True))
    return Values(places, dict(zip([*numbers, *labels], columns, strict=True)), bad_rows, texts)


def _cell_by_cell(
    table: Table,
    rows: Iterable[Row],
    numbers: Sequence[int],
    labels: Sequence[int],
    decimal_mark: str | None,
    bad_rows: BadRows,
) -> list[np.ndarray]:
    width = len(table.header)
    places, values, texts = [], [], []
    for place, cells in rows:
        # Either way, the cells may have slid into the wrong columns.
        if any(map(as_text, cells[width:])) or (table.separator == " " and len(cells) < width):
            bad_rows.add(place, f"{len(cells)} cells where the table has {width} columns")
            continue
        if cells and 0 not in numbers and as_text(cells[0]).lower() in _TOTALS:
            bad_rows.add(place, "a row of totals")
            continue
        row = []
        for column in numbers:
            try:
                row.append(number(cells[column] if column < len(cells) else None, decimal_mark))
            except ValueError as error:
                bad_rows.add(place, f"{table.label(column)} {error}")
                break
        else:
            places.append(place)
            values += row
            texts += [as_text(cells[column]) if column < len(cells) else "" for column in labels]
    return [
        np.array(places, int),
        *np.array(values, float).reshape(len(places), len(numbers)).T,
        *np.array(texts, object).reshape(len(places), len(labels)).T,
    ]
