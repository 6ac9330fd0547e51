"""The optimum that scores and pictures measure a flight against."""

import dataclasses

import numpy as np

from ..objectives.network import NOBODY
from ..scenario import Scenario
from ..snapshot import Snapshot
from .results import FleetPlacement, Placement


def best_placement(
    scenario: Scenario, state: Snapshot, time_limit: float | None = None
) -> Placement | FleetPlacement:
    """The best placement for the users of a state: a Placement for one drone, else a FleetPlacement."""
    from .fleet import place_fleet  # environments that solve nothing start without the solvers
    from .single import place

    solve = place if scenario.n_drones == 1 else place_fleet
    return solve(state.users, scenario, state.weights, time_limit=time_limit)


class Yardstick:
    """Call it with a Snapshot for that step's best placement. It solves again only when the users change.

    Nothing can earn more than the placement's `bound`. That is a proved optimum only if `optimal` is set.
    Under interference it is the best placement without.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self._interfering = scenario.interference and scenario.n_drones > 1
        self._solved = scenario.replace(interference=False) if self._interfering else scenario
        self._last: tuple[Snapshot, Placement | FleetPlacement] | None = None

    def __call__(self, state: Snapshot) -> Placement | FleetPlacement:
        if self._last is None or not _same_users(self._last[0], state):
            best = best_placement(self._solved, state)
            self._last = state, dataclasses.replace(best, optimal=False) if self._interfering else best
        return self._last[1]

    def served(self, state: Snapshot) -> np.ndarray:
        """The mask of the users that the drones serve."""
        return self.scenario.network.serving(state.drones, state.users, state.weights) != NOBODY

    def revenue(self, state: Snapshot) -> float:
        """What the drones earn, in the unit of the placement's `bound`."""
        return float(self.scenario.network.revenue(state.drones, state.users, state.weights))


def _same_users(one: Snapshot, other: Snapshot) -> bool:
    return np.array_equal(one.users, other.users) and np.array_equal(one.weights, other.weights)
