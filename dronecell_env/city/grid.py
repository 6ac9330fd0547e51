"""buildings="grid": square blocks with random heights, by the statistics of ITU-R P.1410."""

import functools
import math

import numpy as np
import shapely

from ..users.crowd import Area
from .polygons import MAX_POLYGONS, Buildings
from .walls import walls_of

# The built share of the ground α, the buildings on a square kilometre β, and the Rayleigh scale γ of their heights.
STATISTICS = {
    "suburban": (0.1, 750, 8.0),
    "urban": (0.3, 500, 15.0),
    "dense-urban": (0.5, 300, 20.0),
    "high-rise": (0.5, 300, 50.0),
}


def height_scale(environment: object) -> float:
    _, _, scale = STATISTICS[str(environment)]
    return scale


@functools.lru_cache(maxsize=8)
def ground_plan(environment: str, area: Area) -> Buildings:
    """Return the blocks that cover an area, without heights yet. Two streets cross at (0, 0)."""
    built, density, _ = STATISTICS[environment]
    pitch = 1000 / math.sqrt(density)
    side = 1000 * math.sqrt(built / density)
    spans = [range(math.floor(low / pitch), math.floor(high / pitch) + 1) for low, high in area]
    if (count := len(spans[0]) * len(spans[1])) > MAX_POLYGONS:
        raise ValueError(
            f'buildings="grid" would put {count:,} buildings in this area; the limit is {MAX_POLYGONS:,}'
        )
    x, y = (np.ravel(index + 0.5) * pitch for index in np.meshgrid(*spans))
    half = side / 2
    blocks = shapely.box(x - half, y - half, x + half, y + half)
    plan = Buildings(blocks, np.zeros(len(x)))
    vars(plan)["walls"] = walls_of(plan.shapes, pitch)  # one block in each cell
    return plan
