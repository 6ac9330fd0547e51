"""The ground that buildings hide from a drone, as pictures and files show it."""

import math

import numpy as np

from ..kernels.compiling import kernel
from .skyline import Skyline


def shadows(skyline: Skyline, drone: np.ndarray, reach: float) -> np.ndarray:
    """Return a quadrangle (n, 4, 2) behind each wall that faces away from the drone.

    They are right as far as `reach`.
    """
    quadrangles = np.empty((len(skyline.walls.walls), 4, 2))
    return quadrangles[: _cast(skyline, np.array(drone, float), reach, quadrangles)]


@kernel
def _cast(skyline: Skyline, drone: np.ndarray, reach: float, out: np.ndarray) -> int:
    walls, heights = skyline.walls, skyline.heights[0]
    x, y, altitude = drone[0], drone[1], drone[2]
    count = 0
    for polygon in range(len(heights)):
        outline, height = walls.outlines[polygon], heights[polygon]
        gap_x = max(outline.west - x, x - outline.east, 0)
        gap_y = max(outline.south - y, y - outline.north, 0)
        if gap_x**2 + gap_y**2 > reach**2 or height <= 0:
            continue
        over_the_roof = altitude / (altitude - height) if height < altitude else math.inf
        for wall in walls.walls[outline.first : outline.last]:
            x0 = wall.x0 - x
            y0 = wall.y0 - y
            x1 = wall.x1 - x
            y1 = wall.y1 - y
            twice_area = x0 * y1 - y0 * x1
            if twice_area <= 0:  # it faces the drone
                continue
            distance = twice_area / math.hypot(x1 - x0, y1 - y0)
            stretch = min(over_the_roof, 1 + 2 * reach / distance)
            corners = out[count]
            corners[0, 0], corners[0, 1] = wall.x0, wall.y0
            corners[1, 0], corners[1, 1] = wall.x1, wall.y1
            corners[2, 0], corners[2, 1] = x + stretch * x1, y + stretch * y1
            corners[3, 0], corners[3, 1] = x + stretch * x0, y + stretch * y0
            count += 1
    return count
