"""The table of a simulator's nodes, which all exist until the run ends."""

import numpy as np

from ..table import Table

Waypoint = tuple[float, float, float]  # time, x, y


def from_waypoints(nodes: dict[int, list[Waypoint]]) -> Table:
    end = max(points[-1][0] for points in nodes.values())
    rows = [
        (time, node, x, y)
        for node, points in nodes.items()
        for time, x, y in points + [(end, *points[-1][1:])] * (points[-1][0] < end)
    ]
    table = Table.of_columns(["time (s)", "node", "x", "y"], list(np.array(rows).T), "waypoint")
    table.units = "m"
    return table
