"""Shapes that the tests of buildings and of zones share."""

import numpy as np
import shapely

from dronecell_env import Buildings

SMALL = ((-150, 150), (-150, 150))
WALL = [(-50, -900), (50, -900), (50, 900), (-50, 900)]


def awkward_town(rng):
    """Stars that overlap, a courtyard, two blocks that touch, and a ring that crosses itself."""
    angles = np.linspace(0, 2 * np.pi, 7)[:-1]
    rim = np.column_stack([np.cos(angles), np.sin(angles)])
    stars = [rng.uniform(-140, 140, 2) + rng.uniform(5, 30, (6, 1)) * rim for _ in range(14)]
    courtyard = shapely.box(-40, -40, 40, 40).difference(shapely.box(-25, -25, 25, 25))
    others = [
        courtyard,
        shapely.box(60, 60, 80, 90),
        shapely.box(80, 60, 110, 90),
        [(-120, 0), (-80, 30), (-80, 0), (-120, 30)],
    ]
    return Buildings([*stars, *others], rng.uniform(5, 70, 18))
