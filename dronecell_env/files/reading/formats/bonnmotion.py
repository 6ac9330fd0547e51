"""BonnMotion: a line for each node, holding the time, x, y (and perhaps z) of each of its waypoints."""

import re

import numpy as np

from ..table import Table
from ..text import end_of_line
from .source import Source
from .waypoints import from_waypoints

_START = re.compile(r"(?:\s*#.*\n)*+\s*0(?:\.0*)?[ \t]")
_SAMPLE = 2**18  # characters
_LONGEST_SAMPLE = 2**22


def recognises(source: Source) -> bool:
    """Return whether a text is a BonnMotion file.

    A plain table can begin each row with 0 too, but its rows are not walks that end together.
    """
    if source.suffix == ".movements":
        return True
    if not _START.match(source.head):
        return False
    end = end_of_line(source.text, _SAMPLE)
    if end > _LONGEST_SAMPLE:  # No table has such a line, and it is not parsed before its values are counted.
        return True
    try:
        nodes = _nodes(source.text[:end])
    except ValueError:
        return False
    lengths = {len(node) for node in nodes}
    ends = {node[-1, 0] for node in nodes}
    together = len(ends) == 1 and min(ends) > 0 and (len(nodes) > 1 or max(lengths) > 2)
    return not any(node[0, 0] for node in nodes) and (len(lengths) > 1 or together or max(lengths) > 4)


def read(source: Source) -> Table:
    table = from_waypoints({n: list(map(tuple, node.tolist())) for n, node in enumerate(_nodes(source.text))})
    table.notes.append("BonnMotion movement")
    return table


def _is_walk(cells: np.ndarray, width: int) -> bool:
    times = cells[::width]
    return len(cells) % width == 0 and bool((np.diff(times) >= 0).all())


def _nodes(text: str) -> list[np.ndarray]:
    lines = {}
    for number, line in enumerate(text.split("\n"), 1):
        if cells := line.partition("#")[0].split():
            try:
                lines[number] = np.array(cells, float)
            except ValueError:
                raise ValueError(f"line {number}: a BonnMotion node must be plain numbers") from None
    if not lines:
        raise ValueError("the BonnMotion file has no nodes")
    first_bad = []
    widths = (4,) if re.match(r"\s*#\s*3D", text) else (3, 4)
    for width in widths:
        bad = [number for number, cells in lines.items() if not _is_walk(cells, width)]
        if not bad:
            return [cells.reshape(-1, width)[:, :3] for cells in lines.values()]
        first_bad.append(bad[0])
    raise ValueError(
        f"line {max(first_bad)}: a BonnMotion node must be waypoints 'time x y', in order of time"
    )
