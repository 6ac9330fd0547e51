"""What drones in given places do for a crowd, for files and figures."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..problem.links import Links
from ..scenario import Scenario, over
from ..users.crowd import Crowd, as_crowd


class Outcome(NamedTuple):
    crowd: Crowd
    drones: np.ndarray
    scenario: Scenario  # on the crowd's plane
    links: Links
    revenues: np.ndarray  # of each user

    @staticmethod
    def of(users: ArrayLike | Crowd, positions: ArrayLike, scenario: Scenario) -> "Outcome":
        crowd, scenario = as_crowd(users), over(scenario, users)
        drones = np.atleast_2d(checks.floats("positions", positions))
        if drones.shape[1:] != (3,) or not len(drones) or not np.isfinite(drones).all():
            raise ValueError("positions must be finite, with a row of x, y and altitude for each drone")
        network = scenario.network
        # As in `place`: without a capacity, those who weigh 0 are covered too.
        links = network.links(
            scenario.radio.losses(drones, crowd.xy), crowd.weights if network.capacity else None
        )
        revenues = network.values(links.serving, links.sinr, crowd.weights) * network.revenue_unit
        return Outcome(crowd, drones, scenario, links, revenues)

    def users_within(self, drone: int) -> float:
        """The ground distance to the farthest user that a drone serves."""
        offsets = self.crowd.xy[self.links.serving == drone] - self.drones[drone, :2]
        return float(np.hypot(*offsets.T).max(initial=0))
