"""What a side view shows, as points of (ground distance, altitude) in metres.

One drone stands at 0, and its links are turned about it into one plane, with users to the west on the left. A fleet
is seen as it stands, along the `axis` 0 (from the south) or 1 (from the east).
"""

from typing import NamedTuple

import numpy as np

from ...problem.footprints import has_disks
from .. import style
from .situation import Situation

SEEN_FROM = ("south", "east")


class Side(NamedTuple):
    drones: np.ndarray  # (drones, 2)
    cones: list[np.ndarray]
    lines: dict[style.Pen, list[np.ndarray]]


def side_of(now: Situation, axis: int, curves: list[np.ndarray]) -> Side:
    """Return the side view's contents.

    One drone's cone ends on the ground right below the point where its altitude meets the `curves`.
    """
    are_disks, is_fleet = has_disks(now.scenario.problem), len(now.drones) > 1
    drones = np.column_stack([now.drones[:, axis] if is_fleet else [0], now.drones[:, 2]])
    cones = [
        np.array([(x - radius, 0), (x, altitude), (x + radius, 0)])
        for (x, altitude), radius in zip(drones, now.radii, strict=True)
        if radius > 0
    ]
    lines = {}
    if not is_fleet:
        lines[style.RADIUS_CURVE if are_disks else style.REACH_CURVE] = curves
    lines[style.FOOTPRINT_EDGE._replace(width=1) if is_fleet else style.FOOTPRINT_EDGE] = cones
    if cones and not is_fleet:
        radius, altitude = now.radii[0], now.drones[0, 2]
        lines[style.Pen(style.UNCOVERED)] = [np.array([(0, altitude), (radius, altitude), (radius, 0)])]
    return Side(drones, cones, lines if are_disks else lines | _links(now, axis))


def _links(now: Situation, axis: int) -> dict[style.Pen, list[np.ndarray]]:
    """Return the lines of the links, each as far as it gets, and of the walls that block them."""
    links, city = now.links(), now.scenario.airspace.buildings
    if len(now.drones) > 1:
        across = links.paths[..., axis]
    else:
        east, north = np.moveaxis(links.paths[..., :2] - now.drones[0, :2], -1, 0)
        across = np.copysign(np.hypot(east, north), east)
    paths = np.stack([across, links.paths[..., 2]], axis=-1)
    if city is None or now.scenario.radio.city is None:
        return {style.LINK: list(paths)}
    blocked = links.blockers >= 0
    walls = zip(across[blocked, 1], city.heights[links.blockers[blocked]], strict=True)
    return {
        style.CLEAR_LINK: list(paths[~blocked]),
        style.BLOCKED_LINK: list(paths[blocked]),
        style.BLOCKING_WALL: [np.array([(x, 0), (x, height)]) for x, height in walls],
    }
