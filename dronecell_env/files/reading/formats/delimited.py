"""Tables in text: separated by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ....users.crowd import MAX_USERS
from .. import headings, layout
from ..cells import as_text, is_number, is_wkt
from ..table import SAMPLE_ROWS, Block, Row, Table
from ..text import end_of_line
from .source import Source

_SEPARATORS = "\t;| ,"  # A tie goes to the earlier: "1,5 2,5" is two numbers.
_BLOCK_SIZE = 2**16
_FIRST_CELL_COMMENT = re.compile(r"^[ \t]*(#|//|%|```)", re.MULTILINE)


def read(source: Source) -> Table:
    text = source.text
    # The allowance is for a title and a header.
    if (total := text.count("\n")) > MAX_USERS + SAMPLE_ROWS:
        raise ValueError(f"the file has more lines than the limit of {MAX_USERS:,}")
    head = text[: end_of_line(text, 4 * _BLOCK_SIZE)]
    if len(head) > 8 * _BLOCK_SIZE:
        raise ValueError("its lines are too long for a table; each user needs a line")
    separator = max(_SEPARATORS, key=partial(_fitness, head))
    rows = _first_rows(head, separator)
    header, start = layout.find_header(rows, total, spaced=separator == " ")
    if start == len(rows):
        raise ValueError("no row of data has two numbers in it, for x and y")
    first_line = rows[start][0]
    lines = head.split("\n", first_line)[:first_line]
    offset = sum(len(line) + 1 for line in lines[:-1])
    sample = [cells for _, cells in rows[start:] if not layout.is_comment(cells)]
    table = Table(header, sample, (), separator=separator, notes=layout.preamble(header, rows, start))
    spaced_only_above = ", " in head[:offset] and ", " not in lines[-1]
    table.prose_header = separator == " " or (separator == "," and spaced_only_above)
    table.blocks = _blocks(text, offset, first_line, table)
    return table


def _first_rows(text: str, separator: str) -> list[Row]:
    return list(islice(_rows(text, separator, 1), SAMPLE_ROWS))


def _fitness(head: str, separator: str) -> tuple[int, ...]:
    """Score how much like a table the text is when cut at `separator`. The most important score comes first."""
    if separator not in head and not (separator == " " and "\t" in head):
        return (0,)
    try:
        rows = _first_rows(head, separator)
    except ValueError:
        return (0,)
    data = [cells for _, cells in rows if layout.is_data(cells)][:20]
    header, _ = layout.find_header(rows, MAX_USERS, spaced=separator == " ")
    named = headings.names_a_position(header)
    aligned = sum(layout.filled_width(cells) <= len(header) for cells in data)
    every_cell = [cell for row in data for cell in row]
    shapes = sum(map(is_wkt, every_cell))
    numbers = sum(map(is_number, every_cell))
    clean = not any(as_text(cell).endswith(",") for cell in every_cell)  # "1.500, 2" is not 1500
    # A wrong separator leaves a whole line of numbers in one cell, so such a point counts least.
    points = [cells for _, cells in rows if any(header) and layout.holds_a_point(cells)][:20]
    beside = sum(len(cells) > 1 for cells in points)
    return (
        *(shapes, named and bool(data), max(len(data), beside), max(aligned, beside), named),
        *(separator != " " or clean, beside, numbers, len(points)),
    )


def _rows(text: str, separator: str, first_line: int) -> Iterator[Row]:
    """Return the rows that are not blank."""
    lines = text.split("\n")
    if separator == " ":
        lines = [" ".join(line.split()) for line in lines]
    # A quotation mark in a comment opens no cell.
    fed = (line.replace('"', "") + "\n" if layout.COMMENT.match(line) else line + "\n" for line in lines)
    reader = csv.reader(fed, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if separator == " " and "#" in cells[1:]:
                cells = cells[: cells.index("#", 1)]
            if "".join(cells).strip():
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error:
        raise ValueError(f"line {line}: a cell does not end; is a quotation mark left open?") from None


def _blocks(text: str, start: int, line: int, table: Table) -> Iterator[Block]:
    """Yield the table in small blocks, so that an odd row sends only its neighbours down the slow path."""
    comments: list[int] = []
    while start < len(text):
        end = end_of_line(text, start + _BLOCK_SIZE)
        part = text[start:end]
        if '"' in part and part.count('"') % 2:  # The cut may lie inside a quoted cell.
            closing = text.find('"', end)
            end = len(text) if closing < 0 else end_of_line(text, closing)
            if text.count('"', start, end) % 2:
                end = len(text)
            part = text[start:end]
        rows = _data_rows(part, line, table, comments)
        # The last block is where totals and footnotes are.
        yield Block(rows, partial(_bulk, part, line, table) if end < len(text) else None)
        start = end
        line += part.count("\n")
    if comments:
        table.notes.append(f"ignored {len(comments):,} comment line(s), from line {comments[0]}")


def _data_rows(part: str, first_line: int, table: Table, comments: list[int]) -> Iterator[Row]:
    separator = table.separator or ","
    for line, cells in _rows(part, separator, first_line):
        if layout.is_comment(cells):
            comments.append(line)
        elif '"' in part and any(_swallowed_rows(str(cell), separator, len(table.header)) for cell in cells):
            raise ValueError(f"line {line}: a quotation mark is left open, and takes in the rows below it")
        else:
            yield line, cells


def _swallowed_rows(cell: str, separator: str, width: int) -> bool:
    below = [line.split(separator) for line in cell.split("\n")[1:]]
    return any(len(cells) >= width and layout.is_data(cells) for cells in below)


def _bulk(
    part: str,
    first_line: int,
    table: Table,
    numbers: Sequence[int],
    labels: Sequence[int],
    decimal_mark: str | None,
) -> list[np.ndarray] | None:
    """Read a block with NumPy if every line is a plain row of the table. Otherwise return None."""
    if not part.strip() or (any(sign in part for sign in "#%/`") and _FIRST_CELL_COMMENT.search(part)):
        return None
    if labels and (decimal_mark == "," or ' "' in part or "−" in part):  # These would change a label.
        return None
    if decimal_mark == ",":
        if table.separator == ",":
            return None
        part = part.replace(".", "?").replace(",", ".")  # A point groups thousands here: fail on it.
    lines = part.replace("−", "-").split("\n")[:-1]
    width = len(table.header)
    # Naming every column makes NumPy refuse a row of any other width.
    kinds = dict.fromkeys(numbers, "f8") | dict.fromkeys(labels, "O")
    fields = [(str(n), kinds.get(n, "U1")) for n in range(max(width, len(table.sample[0])))]
    delimiter = None if table.separator == " " else table.separator
    try:
        rows = np.loadtxt(lines, dtype=fields, delimiter=delimiter, comments=None, quotechar='"', ndmin=1)
    except ValueError:
        return None
    if len(rows) != len(lines) or any((rows[name] != "").any() for name, _ in fields[width:]):
        return None
    return [np.arange(first_line, first_line + len(rows)), *(rows[str(n)].copy() for n in kinds)]
