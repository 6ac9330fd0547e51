"""Tables that are not text: Excel workbooks and NumPy arrays."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from ... import checks
from ...users.crowd import MAX_USERS
from . import layout
from .table import MAX_CELLS, SAMPLE_ROWS, Block, Row, Table
from .text import check_size


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    """Parsers meet damaged bytes with exceptions of every type, and warn of styles that we never read."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:
        raise ValueError(f"not a readable {kind} ({' '.join(str(error).split()):.120})") from None


def read_npy(data: bytes) -> Table:
    with _parsing(".npy file of numbers"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    names = array.dtype.names
    if array.ndim != (1 if names else 2) or not (names or array.dtype.kind in "iuf") or not array.size:
        raise ValueError(
            f"the array is {array.dtype} of shape {array.shape}; expected numbers of shape (n, 2)"
        )
    checks.integer("the number of rows", len(array), 1, MAX_USERS)
    checks.integer("the number of columns (each user is a row)", len(names or array[0]), 2, 1000)

    def bulk(columns: Sequence[int], _: str | None) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(1, len(array) + 1), array.T[list(columns)].astype(np.float64)

    rows = ((number, row.tolist()) for number, row in enumerate(array, 1))
    header = list(names or [""] * array.shape[1])
    return Table(header, array[:SAMPLE_ROWS].tolist(), [Block(rows, None if names else bulk)], "row")


def read_xlsx(data: bytes, sheet: str | int | None) -> Table:
    import openpyxl

    with _parsing(".xlsx workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    check_size("the unpacked workbook", unpacked)
    with _parsing(".xlsx workbook"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        with_data = [name for name, page in sheets.items() if sheet is None and _shows_data(page)]
    name = _sheet_name(sheet, list(sheets), with_data)
    with _parsing(".xlsx workbook"):
        rows = list(_rows(sheets[name]))
    header, start = layout.find_header(rows[:SAMPLE_ROWS])
    body = [row for row in rows[start:] if not layout.is_comment(row[1])]
    if not header or not body:
        raise ValueError(f"no row of sheet {name!r} has two numbers in it, for x and y")
    notes = [
        f"sheet {name!r}",
        *(note.replace("line", "row") for note in layout.preamble(header, rows, start)),
    ]
    if comments := len(rows) - start - len(body):
        notes.append(f"ignored {comments:,} comment row(s)")
    return Table(header, [cells for _, cells in body[:SAMPLE_ROWS]], [Block(body)], "row", notes=notes)


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs write a wrong size.
    seen = 0
    for number, cells in enumerate(page.iter_rows(values_only=True), 1):
        seen += max(len(cells), 4)
        if seen > MAX_CELLS:
            raise ValueError(f"a sheet is past the limit of {MAX_CELLS:,} cells")
        if width := layout.filled_width(cells):
            yield number, cells[: max(width, 64)]


def _shows_data(page: Any) -> bool:
    rows = islice(_rows(page), SAMPLE_ROWS)
    return page.sheet_state == "visible" and any(layout.is_data(cells) for _, cells in rows)


def _sheet_name(sheet: str | int | None, names: list[str], with_data: list[str]) -> str:
    if sheet is None:
        if len(with_data) > 1:
            raise ValueError(f"sheets {', '.join(map(repr, with_data))} all hold data; choose with --sheet")
        if not with_data:
            raise ValueError("no visible sheet has a row with two numbers in it, for x and y")
        return with_data[0]
    by_key = {str(number): name for number, name in enumerate(names, 1)}
    by_key |= {name.casefold(): name for name in names}
    if str(sheet).casefold() not in by_key:
        raise ValueError(checks.unknown("--sheet", sheet, names))
    return by_key[str(sheet).casefold()]
