"""TSPLIB and CVRPLIB: a section of the nodes' coordinates, and perhaps one of their demands."""

import re

import numpy as np

from ..cells import is_number, number
from ..table import Column, Table
from .source import Source, listed

_SECTION = re.compile(r"^[ \t]*([A-Z_]+)_SECTION\b", re.MULTILINE)
_SETTING = re.compile(r"\s*([A-Z_]+)\s*(?::\s*(.*?)\s*$|$)")
_HEADERS = {2: ["x", "y"], 3: ["node", "x", "y"], 4: ["node", "x", "y", "z"]}


def recognises(source: Source) -> bool:
    if "_SECTION" not in source.head:  # far quicker than the pattern
        return False
    return any(name in ("NODE_COORD", "EDGE_WEIGHT") for name in _SECTION.findall(source.head))


def read(source: Source) -> Table:
    settings, sections = _parse(source.text)
    nodes = sections.pop("NODE_COORD", None)
    if not nodes:
        raise ValueError(
            "this TSPLIB file has distances, but no NODE_COORD_SECTION; give one with coordinates"
        )
    width = len(next(iter(nodes.values())))
    for line, cells in nodes.items():
        if len(cells) != width or width not in _HEADERS:
            raise ValueError(f"line {line}: a TSPLIB node is its number, x and y, as in every other line")
    stated = settings.get("DIMENSION", "")
    header = _HEADERS[width]
    columns: dict[str, Column] = dict(zip(header, zip(*nodes.values(), strict=True), strict=True))
    if "DEMAND" in sections:
        columns["demand"] = _demands(list(sections.pop("DEMAND").values()), columns.get("node"), len(nodes))
    kind = settings.get("EDGE_WEIGHT_TYPE")
    if kind == "GEO":
        columns |= {axis: [_degrees(cell) for cell in columns[axis]] for axis in ("x", "y")}
    if kind in ("GEO", "GEOM"):
        names = {"x": "latitude", "y": "longitude"}
        columns = {names.get(name, name): cells for name, cells in columns.items()}
    table = Table.of_named(columns, "line", list(nodes))
    unread = f", without the sections {listed(list(sections))}" if sections else ""
    table.notes.append(f"TSPLIB nodes{unread}")
    if stated.isdecimal() and stated != str(len(nodes)):
        table.doubts.append(f"its DIMENSION is {stated:.20}, but it lists {len(nodes):,} nodes")
    return table


def _parse(text: str) -> tuple[dict[str, str], dict[str, dict[int, list[str]]]]:
    settings: dict[str, str] = {}
    sections: dict[str, dict[int, list[str]]] = {}
    rows: dict[int, list[str]] = {}
    for place, line in enumerate(text.split("\n"), 1):
        if section := _SECTION.match(line):
            rows = sections.setdefault(section[1], {})
        elif setting := _SETTING.match(line):  # EOF too
            settings[setting[1]] = setting[2] or ""
            rows = {}
        elif cells := line.partition("#")[0].split():
            rows[place] = cells
    return settings, sections


def _demands(rows: list[list[str]], nodes: Column | None, count: int) -> list[str | None]:
    widths = set(map(len, rows))
    if widths == {1} and len(rows) == count:
        return [cells[0] for cells in rows]
    if widths != {2}:
        raise ValueError(f"the DEMAND_SECTION must give one demand for each of the {count:,} nodes")
    by_node = {node.lstrip("0"): demand for node, demand in rows}
    return [by_node.get(str(node).lstrip("0")) for node in (range(1, count + 1) if nodes is None else nodes)]


def _degrees(cell: object) -> object:
    """Convert TSPLIB's degrees and minutes to degrees. It writes 38°24′ as 38.24."""
    if not is_number(cell):
        return cell
    minutes, degrees = np.modf(number(cell, "."))
    return float(degrees + minutes * 100 / 60)
