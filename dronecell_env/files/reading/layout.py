"""Where a table begins, below titles and comments, and which row heads it."""

import re
from collections import Counter
from collections.abc import Sequence

from . import headings
from .cells import as_text, is_number, is_wkt, number_or_nan, point_in
from .table import SAMPLE_ROWS, Row

# Spreadsheet errors such as #N/A start like a comment, but are bad cells.
COMMENT = re.compile(r"\s*(#(?!N/A|NV\b|[A-Z/0]+[!?]|##+\s*[,;\t])|//|%|```)")


def is_comment(cells: Sequence[object]) -> bool:
    return isinstance(cells[0], str) and COMMENT.match(cells[0]) is not None


def is_data(cells: Sequence[object]) -> bool:
    return (sum(map(is_number, cells)) >= 2 or any(map(is_wkt, cells))) and not is_comment(cells)


def holds_a_point(cells: Sequence[object]) -> bool:
    """Tell whether a row has a position in one cell."""
    return any(map(point_in, cells)) and not is_comment(cells)


def filled_width(cells: Sequence[object]) -> int:
    return next((width for width in range(len(cells), 0, -1) if as_text(cells[width - 1])), 0)


def find_header(rows: Sequence[Row], total: int, *, spaced: bool = False) -> tuple[list[str], int]:
    """Return the names of the columns, and the index of the first row of data, among rows that are not blank.

    `rows` are the first of at most `total`.
    Where spaces separate the cells, any sentence has several: a header must then fit the data's width.
    """
    grid = [cells for _, cells in rows]
    data = [index for index, cells in enumerate(grid) if is_data(cells)]
    with_points = [index for index, cells in enumerate(grid) if holds_a_point(cells)]
    data = with_points if len(with_points) > len(data) else data
    width = Counter(filled_width(grid[index]) for index in data).most_common(1)[0][0] if data else 0
    start = next((index for index in data if filled_width(grid[index]) == width), len(grid))
    # Details of an export, above the header, may hold numbers too.
    for index in [*reversed(range(start)), *range(start, min(len(grid), 30))]:
        names = _names(grid[index], spaced=spaced)
        if _heads_row_numbers(names, width, [grid[row] for row in data]):
            names = ["", *names]
        fits = len(names) == width or not data or not (spaced or is_comment(grid[index]))
        # A header may hold numbers, such as years, but then it is the table's first full row.
        may_head = index == start or not is_data(names)
        if fits and may_head and (headings.names_a_position(names) or headings.names_a_shape(names)):
            return _with_units(names, grid, index + 1)
    # Rows just above the first good one that hold a number are bad rows, not a title.
    while start and _is_damaged_data(grid[start - 1], len(grid[start]) if data else 0):
        if filled_width(grid[start - 1]) != width and _is_count(grid[start - 1][0], grid[start:], total):
            return [""] * width, start
        start -= 1
    for index in reversed(range(start)):
        names = _names(grid[index], spaced=spaced)
        fits = (len(names) == width and index == start - 1) if spaced else len(names) >= width
        if data and fits and not is_comment(grid[index]):
            return _with_units(names, grid, index + 1)
    if data and _describes_table(grid[start:], width, total):
        start += 1
    return [""] * width, start


def _names(cells: Sequence[object], *, spaced: bool) -> list[str]:
    names = [as_text(cell) for cell in cells[: filled_width(cells)]]
    names[0] = names[0].lstrip("#%/ ")
    if not spaced:
        return names
    joined: list[str] = []
    for name in filter(None, names):
        if joined and name[0] in "([":
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined


def _with_units(names: list[str], grid: Sequence[Sequence[object]], start: int) -> tuple[list[str], int]:
    """Fold a row of units below the header into the names."""
    below = [as_text(cell) for cell in grid[start]] if start < len(grid) else []
    no_units = not any(map(headings.is_unit, below)) and {*below} - {""} != {"-"}
    if no_units or any(map(is_number, below)):
        return names, start
    units = [*below, *[""] * len(names)]
    return [f"{n} ({u})" if headings.is_unit(u) else n for n, u in zip(names, units, strict=False)], start + 1


def counts_rows(cells: Sequence[object]) -> bool:
    """Return whether a column runs 0, 1, 2… or 1, 2, 3…, as row numbers do."""
    texts = [as_text(cell).removesuffix(".0") for cell in cells]
    return len(texts) > 2 and any(texts == [str(first + n) for n in range(len(texts))] for first in (0, 1))


def _heads_row_numbers(names: list[str], width: int, data: Sequence[Sequence[object]]) -> bool:
    """Return whether the first column holds row numbers, which R and pandas print with no heading."""
    return len(names) == width - 1 and counts_rows([cells[0] for cells in data])


def _is_damaged_data(cells: Sequence[object], width: int) -> bool:
    numbers = sum(map(is_number, cells))
    only_numbers = numbers > 1 and numbers == filled_width(cells)
    return not is_comment(cells) and (only_numbers or (numbers > 0 and len(cells) == width))


def _is_count(cell: object, below: Sequence[Sequence[object]], total: int) -> bool:
    """Return whether a cell gives the number of rows below it. A long table is seen only in part."""
    count = sum(any(map(is_number, cells)) and not is_comment(cells) for cells in below)
    most = total if count > SAMPLE_ROWS / 2 else count
    value = number_or_nan(cell)
    return value.is_integer() and count <= value <= most


def _describes_table(grid: Sequence[Sequence[object]], width: int, total: int) -> bool:
    """Return whether a first row of numbers is pandas' default header, or the counts of rows and columns."""
    first = [as_text(cell) for cell in grid[0]]
    count = len(grid) - 1
    numbering = [str(column) for column in range(width)]
    counts = first[1:] == [str(width)] and _is_count(first[0], grid[1:], total)
    # Whole numbers stand out only above a table of fractions.
    stands_out = count > 1 and all("." in as_text(cells[0]) for cells in grid[1:])
    return (count > 2 and first == ["", *numbering[:-1]]) or (stands_out and (first == numbering or counts))


def preamble(header: Sequence[str], rows: Sequence[Row], start: int) -> list[str]:
    """Return a note of where the data begin, if more than a header lies above them."""
    header_rows = 1 if any(header) else 0
    return [f"data from line {rows[start][0]}"] if start > header_rows else []
