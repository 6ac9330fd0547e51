"""The links between drones and users that get drawn, and the buildings in their way."""

import math
from typing import NamedTuple

import numpy as np

from ...city.rays import is_under_the_roof, link_meets, stands_on
from ...city.skyline import Skyline
from ...kernels.compiling import kernel
from ...problem.links import NOBODY
from ...scenario import Scenario
from .status import Status

MOST_LINKS = 120
_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class DrawnLinks(NamedTuple):
    indices: np.ndarray  # of their users
    paths: np.ndarray  # (links, 2, 3): from the drone to the user, or to where it meets the blocker
    blockers: np.ndarray  # the building nearest to the user that is in the way, or -1


def even_sample(users: np.ndarray, most: int = MOST_LINKS) -> np.ndarray:
    """Return an even sample of these indices.

    A user's rank depends only on its index, so the sample changes little between frames.
    """
    ranks = users * _GOLDEN_RATIO % 1
    return np.sort(users[np.argsort(ranks)[:most]])


def on_the_ground(points: np.ndarray) -> np.ndarray:
    """Return points (n, 2) or (n, 3) with an altitude of 0."""
    return np.column_stack([points[:, :2], np.zeros(len(points))])


def drawn_links(
    scenario: Scenario, drones: np.ndarray, users: np.ndarray, serving: np.ndarray, status: np.ndarray
) -> DrawnLinks:
    """Return the links to draw: to each covered user from its drone, and to each blocked user from the nearest.

    Of many, it takes an even sample.
    """
    chosen = even_sample(np.flatnonzero((status == Status.COVERED) | (status == Status.BLOCKED)))
    ends = on_the_ground(users[chosen])
    nearest = np.linalg.norm(drones[:, None] - ends, axis=2).argmin(axis=0)
    starts = drones[np.where(serving[chosen] == NOBODY, nearest, serving[chosen])]
    blockers, shares = np.full(len(chosen), -1), np.zeros(len(chosen))
    if city := scenario.radio.city:
        _find_blockers(city.skyline, city.lowered(starts), ends, blockers, shares)
    ends += shares[:, None] * (starts - ends)
    return DrawnLinks(chosen, np.stack([starts, ends], axis=1), blockers)


@kernel
def _find_blockers(
    skyline: Skyline, drones: np.ndarray, users: np.ndarray, blockers: np.ndarray, shares: np.ndarray
) -> None:
    """Write each link's first blocking building, seen from the user, and the share of its length there."""
    walls, heights = skyline.walls, skyline.heights[0]
    for link in range(len(users)):
        x, y, first = users[link, 0], users[link, 1], math.inf
        dx = drones[link, 0] - x
        dy = drones[link, 1] - y
        h = drones[link, 2]
        for polygon in range(len(heights)):
            outline, height = walls.outlines[polygon], heights[polygon]
            last = height / h if height < h else 1.0
            if height <= 0 or min(x, x + last * dx) > outline.east or max(x, x + last * dx) < outline.west:
                continue
            if min(y, y + last * dy) > outline.north or max(y, y + last * dy) < outline.south:
                continue
            entry = math.inf
            for wall in walls.walls[outline.first : outline.last]:
                entry = min(entry, link_meets(wall, x, y, dx, dy, 1.0))
            if stands_on(walls, outline, x, y):
                entry = 0.0
            if entry < first and is_under_the_roof(entry, h, height, 1.0):
                first, blockers[link], shares[link] = entry, polygon, entry
