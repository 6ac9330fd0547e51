"""What a side view shows, as points of (ground distance, altitude) in metres.

One drone stands at 0, and its links are turned about it into one plane. A fleet is seen as it stands, along the
`axis` 0 (from the south) or 1 (from the east).
"""

from typing import NamedTuple

import numpy as np

from ..scenario import Scenario
from .links import DrawnLinks

SEEN_FROM = ("south", "east")


class Side(NamedTuple):
    drones: np.ndarray  # (drones, 2)
    cones: list[np.ndarray]
    clear: list[np.ndarray]
    blocked: list[np.ndarray]  # each as far as its wall
    walls: list[np.ndarray]


def side_of(
    scenario: Scenario, drones: np.ndarray, radii: np.ndarray, links: DrawnLinks | None, axis: int
) -> Side:
    is_fleet = len(drones) > 1
    places = np.column_stack([drones[:, axis] if is_fleet else [0], drones[:, 2]])
    cones = [
        np.array([(x - radius, 0), (x, altitude), (x + radius, 0)])
        for (x, altitude), radius in zip(places, radii, strict=True)
        if radius > 0
    ]
    side = Side(places, cones, [], [], [])
    city = scenario.airspace.buildings
    for drone, user, blocker, share, _ in zip(*links or (), strict=True):
        if is_fleet:
            start, end = drone[axis], user[axis]
        else:
            start, end = 0, np.copysign(np.hypot(*(user - drone)[:2]), user[0] - drone[0])
        end += share * (start - end)
        link = np.array([(start, drone[2]), (end, share * drone[2])])
        if city and blocker >= 0:
            side.blocked.append(link)
            side.walls.append(np.array([(end, 0), (end, city.heights[blocker])]))
        else:
            side.clear.append(link)
    return side
