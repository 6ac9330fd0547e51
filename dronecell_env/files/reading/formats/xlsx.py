"""Excel workbooks."""

import io
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.utils.datetime import to_excel

from .. import layout
from ..table import MAX_CELLS, SAMPLE_ROWS, Row, Table
from ..times import DAY
from . import markup, packed
from .source import Source, parsing


def read(source: Source) -> Table:
    checked = _checked(source.data)
    with parsing(".xlsx workbook"):
        book = openpyxl.load_workbook(checked, read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        with_data = [name for name, page in sheets.items() if source.part is None and _shows_data(page)]
    if source.part is None and not with_data:
        raise ValueError("no visible sheet has a row with two numbers in it, for x and y")
    name = source.choose("sheet", list(sheets), with_data)
    with parsing(".xlsx workbook"):
        rows = list(_rows(sheets[name]))
    header, start = layout.find_header(rows[:SAMPLE_ROWS], len(rows))
    body = [row for row in rows[start:] if not layout.is_comment(row[1])]
    if not header or not body:
        raise ValueError(f"no row of sheet {name!r} has two numbers in it, for x and y")
    table = Table.of_rows(header, body, "row")
    table.notes = [note.replace("line", "row") for note in layout.preamble(header, rows, start)]
    if comments := len(rows) - start - len(body):
        table.notes.append(f"ignored {comments:,} comment row(s)")
    return table


def _checked(data: bytes) -> io.BytesIO:
    """Return the workbook unpacked, since openpyxl sets no limit on size and expands entities."""
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in packed.zipped_files(data, "workbook").items():
            if b"<!ENTITY" in content.replace(b"\0", b""):  # in UTF-16 too
                raise ValueError(markup.ENTITIES)
            archive.writestr(name, content)
    return file


def _duration(cell: object) -> object:
    """Restore a duration of a day or more, which comes as a date in 1900 if its cell shows only the time."""
    if isinstance(cell, datetime) and cell.year <= 1900:
        return timedelta(seconds=round(to_excel(cell) * DAY, 3))
    return cell


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs write a wrong size.
    seen = 0
    for number, cells in enumerate(page.iter_rows(values_only=True), 1):
        seen += max(len(cells), 4)
        if seen > MAX_CELLS:
            raise ValueError(f"a sheet is past the limit of {MAX_CELLS:,} cells")
        if width := layout.filled_width(cells):
            yield number, list(map(_duration, cells[: max(width, 64)]))


def _shows_data(page: Any) -> bool:
    rows = islice(_rows(page), SAMPLE_ROWS)
    return page.sheet_state == "visible" and any(layout.is_data(cells) for _, cells in rows)
