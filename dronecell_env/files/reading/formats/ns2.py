"""ns-2 movement: where each node starts, and commands that send it somewhere at a speed."""

import math
import re
from collections.abc import Iterator

from ..table import Table
from .source import Source
from .waypoints import Waypoint, from_waypoints

Node = tuple[str, int]  # the name of its array, and its index

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_MOVES = re.compile(r"^[^#\n]*\$[^#\n$]*\s(?:setdest|set\s+[XY]_)\s", re.MULTILINE)
_COMMAND = re.compile(
    rf"""\s*(?:\$\w+\s+at\s+(?P<time>{_NUMBER})\s+["{{]?\s*)?\\?\$(?P<node>\w+?\(?\d{{1,9}})\)?\s+"""
    rf"""(?:setdest\s+(?P<x>{_NUMBER})\s+(?P<y>{_NUMBER})\s+(?P<speed>{_NUMBER})"""
    rf"""|set\s+(?P<axis>[XY])_\s+(?P<value>{_NUMBER}))[\s;]*["}}]?\s*$"""
)
_STATEMENT = re.compile(r"""(?:"[^"]*"|\{[^{}]*\}|[^;])++""")  # A semicolon within quotes ends none.
_JUMP = 1e-3  # seconds that a node takes to be set down elsewhere


def recognises(source: Source) -> bool:
    return ("setdest" in source.head or "X_" in source.head) and bool(_MOVES.search(source.head))


def read(source: Source) -> Table:
    starts: dict[Node, dict[str, float]] = {}
    commands: dict[Node, list[tuple[float, re.Match[str]]]] = {}
    for found in _commands(source.text):
        name = found["node"].rstrip("0123456789")
        node = name.rstrip("("), int(found["node"].removeprefix(name))
        start = starts.setdefault(node, {})
        time = float(found["time"] or 0)
        if found["axis"] and time == 0:
            start[found["axis"]] = float(found["value"])
        else:
            commands.setdefault(node, []).append((time, found))
    for (array, index), start in starts.items():
        if len(start) < 2:
            raise ValueError(
                f"ns-2 node {index} has no starting place; add 'set X_' and 'set Y_' for ${array}({index})"
            )
    ranks = {node: rank for rank, node in enumerate(sorted(starts))}
    table = from_waypoints({ranks[node]: _walk(starts[node], commands.get(node, [])) for node in starts})
    last = max((time for own in commands.values() for time, _ in own), default=0)
    table.notes.append(f"ns-2 movement, up to the last arrival (the last command is at {last:g} s)")
    return table


def _commands(text: str) -> Iterator[re.Match[str]]:
    for number, line in enumerate(text.split("\n"), 1):
        code = line.partition("#")[0]
        for statement in _STATEMENT.findall(code) if ";" in code else [code]:
            if found := _COMMAND.match(statement):
                yield found
            elif _MOVES.match(statement):
                raise ValueError(
                    f"line {number}: this ns-2 command is not in plain numbers, and Tcl is not run; "
                    "give the file of movement that setdest or BonnMotion writes"
                )


def _walk(start: dict[str, float], commands: list[tuple[float, re.Match[str]]]) -> list[Waypoint]:
    points = [(0.0, start["X"], start["Y"])]
    for time, command in sorted(commands, key=lambda pair: pair[0]):
        if command["axis"]:
            _, x, y = _stop(points, max(time - _JUMP, 0)) if points[-1][0] != time else points.pop()
            value = float(command["value"])
            points.append((time, value, y) if command["axis"] == "X" else (time, x, value))
            continue
        _, *here = _stop(points, time)
        x, y, speed = map(float, command.group("x", "y", "speed"))
        if speed > 0 and (arrival := time + math.dist(here, (x, y)) / speed) > time:
            points.append((arrival, x, y))
    return points


def _stop(points: list[Waypoint], time: float) -> Waypoint:
    """Stop the walk at `time`, since a new command cuts short the one before it."""
    end, x, y = points[-1]
    if end > time and len(points) > 1:
        points.pop()
        begin, from_x, from_y = points[-1]
        share = max(time - begin, 0) / (end - begin)
        x, y = from_x + share * (x - from_x), from_y + share * (y - from_y)
    if time > points[-1][0]:
        points.append((time, x, y))
    return points[-1]
