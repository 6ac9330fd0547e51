"""What a radio map adds to the start of an episode."""

from typing import NamedTuple

import numpy as np

from ..arrays import Batch, X, Y
from ..kernels.compiling import at_most, stage
from ..problem.channels.nearest import Sites, nearest_site
from ..problem.channels.table import Table
from .randomness import uniform
from .starting import needs_users
from .world import World


class Standing(NamedTuple):
    batch: Batch
    points: np.ndarray  # (points, 2) on which drawn users may stand
    sites: Sites

    @staticmethod
    def of(world: World, batch: Batch) -> "Standing":
        table = world.problem.channel
        assert isinstance(table, Table)
        return Standing(batch, table.standing_points, table.standing_sites)


@stage
def stand_on_points(given: Standing, first: int, last: int, thread: int) -> None:
    """Move drawn users onto the radio map's points.

    Uniform users take any point with the same odds, and clustered ones the nearest.
    """
    state, rules, points = given.batch.state, given.batch.tables.rules[0], given.points
    for env in range(first, last):
        if not needs_users(given.batch.orders[env]):
            continue
        users = state.users[env]
        for i in range(users.shape[1]):
            if rules.clustered:
                point = nearest_site(given.sites, users[X, i], users[Y, i], 0.0)
            else:
                point = at_most(int(uniform(state.episodes[env], 0.0, float(len(points)))), len(points) - 1)
            users[X, i] = points[point, 0]
            users[Y, i] = points[point, 1]
