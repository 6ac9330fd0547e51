"""The optimum that scores and pictures measure a flight against."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from ..scenario import Scenario
from ..simulation.state import Snapshot

if TYPE_CHECKING:
    from .fleet import FleetPlacement


class Yardstick:
    """Gives a step's best placement without interference, solving again only when the users change.

    Nothing can cover more than its `bound`. That is a proved optimum only if `optimal` is set.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._last: tuple[Snapshot, FleetPlacement] | None = None

    def __call__(self, state: Snapshot) -> "FleetPlacement":
        if self._last is None or not _same_users(self._last[0], state):
            self._last = state, self._solve(state)
        return self._last[1]

    def _solve(self, state: Snapshot) -> "FleetPlacement":
        from .fleet import place_fleet

        if not (self.scenario.interference and self.scenario.n_drones > 1):
            return place_fleet(state.users, self.scenario, state.weights)
        free = place_fleet(state.users, self.scenario.replace(interference=False), state.weights)
        return dataclasses.replace(free, optimal=False)


def _same_users(one: Snapshot, other: Snapshot) -> bool:
    return np.array_equal(one.users, other.users) and np.array_equal(one.weights, other.weights)
