"""What scores and pictures measure a flight against."""

import dataclasses
import functools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..problem.links import NOBODY
from ..problem.state import Snapshot
from ..scenario import Scenario
from .results import FleetPlacement, Placement


def best_placement(
    scenario: Scenario, state: Snapshot, time_limit: float | None = None
) -> Placement | FleetPlacement:
    """The best placement for the users of a state: a Placement for one drone, else a FleetPlacement."""
    from .fleet import place_fleet  # environments that solve nothing start without the solvers
    from .single import place

    solve = place if scenario.n_drones == 1 else place_fleet
    return solve(state.users, scenario.at(state), scenario.network.worth(state), time_limit=time_limit)


class Measure(NamedTuple):
    """A step's revenue beside the most that was possible. For "fair", the utility so far beside its bound."""

    achieved: float
    possible: float
    is_bound: bool  # whether `possible` may be more than anyone can have


class Yardstick:
    """Measures the states of an episode. It solves again only when the users change.

    Under interference it takes the optimum without, which is a true bound.

    Args:
        scenario: the environment's settings.
        future: `env.unwrapped.future()` from the start of the episode. It is read only for fair service to
            users who move, whose bound depends on the whole walk.
    """

    def __init__(self, scenario: Scenario, future: Iterable[Snapshot] = ()) -> None:
        self.scenario = scenario
        self.cumulative = scenario.network.objective.remembers
        self._frames = [state.users for state in future] if self.cumulative and scenario.moving else []
        self._interfering = scenario.interference and scenario.n_drones > 1
        self._last: tuple[Snapshot, Placement | FleetPlacement] | None = None
        self._bound: tuple[Snapshot, float] | None = None

    @functools.cached_property
    def _solved(self) -> Scenario:
        return self.scenario.replace(interference=False) if self._interfering else self.scenario

    def __call__(self, state: Snapshot) -> Placement | FleetPlacement:
        """The best placement for the step after `state`. Nothing can earn more than its `bound`."""
        if self._last is None or not _same_crowd(self._last[0], state, self.cumulative):
            best = best_placement(self._solved, state)
            self._last = state, dataclasses.replace(best, optimal=False) if self._interfering else best
        return self._last[1]

    def served(self, state: Snapshot) -> np.ndarray:
        """The mask of the users that the drones serve."""
        if state.serving is not None:
            return state.serving != NOBODY
        return self.scenario.at(state).network.serving(state.drones, state.users, state.weights) != NOBODY

    def revenue(self, state: Snapshot) -> float:
        """What the drones earn in this step; for "fair", the utility of all steps so far."""
        network = self.scenario.at(state).network
        if state.service is None:
            return float(network.revenue(state.drones, state.users, state.weights))
        return float(network.objective.utility(state.weights, state.service))

    def possible(self, state: Snapshot) -> tuple[float, bool]:
        """The most that `revenue` can be, and whether that is only a bound."""
        if not self.cumulative:
            best = self(state)
            return best.bound, not best.optimal or best.bound > best.revenue
        if self._bound is None or not (self.scenario.moving or _same_crowd(self._bound[0], state)):
            from .flights.service_bound import service_bound

            if self.scenario.moving and len(self._frames) != self.scenario.steps:
                raise ValueError(
                    "to measure fair service to moving users, give `future` as it is at the reset"
                )
            self._bound = (
                state,
                service_bound(self._solved.at(state), self._frames or [state.users], state.weights),
            )
        return self._bound[1], True

    def possible_in_batch(self, states: Snapshot) -> np.ndarray | None:
        """`possible` for each environment of a batch at once, if this is the paper's problem; else None."""
        from .disks.many import MOST_USERS, best_weights

        scenario = self.scenario
        is_papers = scenario.network.counts_disks and not (scenario.has_zones or self.cumulative)
        if not is_papers or scenario.n_drones > 1 or states.weights.shape[1] > MOST_USERS:
            return None
        return best_weights(states.users, states.weights, scenario.radio, scenario.area)

    def measure(self, state: Snapshot) -> Measure:
        """Both `revenue` and `possible`."""
        return Measure(self.revenue(state), *self.possible(state))


def _same_crowd(one: Snapshot, other: Snapshot, with_service: bool = False) -> bool:
    if with_service and not np.array_equal(np.asarray(one.service), np.asarray(other.service)):
        return False
    same_users = np.array_equal(one.users, other.users) and np.array_equal(one.weights, other.weights)
    return same_users and (one.buildings is other.buildings or one.buildings == other.buildings)
