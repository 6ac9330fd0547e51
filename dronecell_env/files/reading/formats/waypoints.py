"""The table of a simulator's nodes, which all exist until the run ends."""

import numpy as np

from ..table import Table

Waypoint = tuple[float, float, float]  # time, x, y


def from_waypoints(nodes: dict[int, list[Waypoint]]) -> Table:
    end = max(points[-1][0] for points in nodes.values())
    rows = []
    for node, points in nodes.items():
        rows += [(time, node, x, y) for time, x, y in points]
        time, x, y = points[-1]
        if time < end:
            rows.append((end, node, x, y))
    return Table.of_columns(["time (s)", "node", "x", "y"], list(np.array(rows).T), "waypoint", units="m")
