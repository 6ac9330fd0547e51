"""The reference that scores are shares of: an optimum, an upper bound, or the best found."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..problem.claims import require_unbeaten
from ..problem.links import NOBODY
from ..problem.state import Snapshot
from ..scenario import Scenario
from .effort import Effort
from .results import FleetPlacement, FlightPlan, Placement

if TYPE_CHECKING:
    from .flights.service_bound import EpisodeBound

_KEPT = 2  # placements; a picture between two steps asks for both


def best_placement(
    scenario: Scenario, state: Snapshot, time_limit: float | None = None, effort: Effort = Effort.FULL
) -> Placement | FleetPlacement:
    """Return the best placement for the step after a state: a Placement for one drone, else a FleetPlacement."""
    from .placing import best_fleet, place  # environments that solve nothing start without the solvers

    if scenario.n_drones == 1:
        return place(state, scenario, time_limit=time_limit)
    return best_fleet(state, scenario, None, time_limit, effort)


def needs_future(scenario: Scenario) -> bool:
    """Return whether the yardstick is a bound on the whole episode, and that depends on all its steps."""
    problem = scenario.problem
    return problem.objective.cumulative and problem.has_yardstick and scenario.changing


class Measure(NamedTuple):
    """A step's revenue beside the most that was possible. For "fair", the utility so far beside its bound."""

    achieved: float
    possible: float
    is_bound: bool  # whether `possible` may be more than anyone can have


class _BestFlight(NamedTuple):
    episode: object
    start: bytes
    plan: FlightPlan


def _before_any_service(state: Snapshot) -> Snapshot:
    return state.replace(step=0).with_columns({"delivered": np.zeros(state.weights.shape)})


class Yardstick:
    """Measures the states of an episode. It solves again only when the users or their columns change.

    Under interference it takes the optimum without, where that is a true bound. Where a fleet needs a new bound at
    every step, it takes a quick one; `gap` says how loose that can be.

    Args:
        scenario: the environment's settings.
        future: `env.unwrapped.future()` from the start of the episode. It is needed only for a
            cumulative objective with users who move or change, whose bound depends on the whole episode.
    """

    def __init__(self, scenario: Scenario, future: Iterable[Snapshot] = ()) -> None:
        self.scenario, self._problem = scenario, scenario.problem
        self.cumulative = self._problem.objective.cumulative
        wanted = None if needs_future(scenario) else int(self._problem.objective.counts_bits)
        states = [state.as_served() for state in itertools.islice(future, wanted)]
        self._future = states if needs_future(scenario) else []
        # In `future` the drones stand where they began.
        self._start = _before_any_service(states[0]) if states and states[0].step == 1 else None
        self._flight: _BestFlight | None = None
        self._solved: list[tuple[object, Placement | FleetPlacement]] = []
        self._bound: tuple[object, EpisodeBound] | None = None

    def __call__(self, state: Snapshot) -> Placement | FleetPlacement:
        """Return the best placement for the step after `state`. Nothing can earn more than its `bound`."""
        key = self._key(state)
        for solved, best in self._solved:
            if solved == key:
                return best
        scenario = self._to_solve(state)
        best = best_placement(scenario, state, effort=self._effort)
        if scenario is not self.scenario:
            best = dataclasses.replace(best, optimal=False)
        key = self._key(state)  # solving may have shown what the objective reads
        self._solved = [*self._solved, (key, best)][-_KEPT:]
        return best

    def served(self, state: Snapshot) -> np.ndarray:
        """Return the mask of the users that the drones serve.

        Args:
            state: the state of one environment.
        """
        if state.serving is not None:
            return state.serving != NOBODY
        return self.scenario.at(state).problem.associate(state.as_served()).serving != NOBODY

    def revenue(self, state: Snapshot) -> float:
        """Return what the drones earn in this step; for "fair", the utility of all steps so far.

        Args:
            state: the state of one environment.
        """
        problem = self.scenario.at(state).problem
        if problem.objective.counts_bits or (self.cumulative and state.service is not None):
            return float(problem.objective.episode_value(state))
        return float(problem.value(state.as_served()))

    def target(self, state: Snapshot) -> tuple[float, str | None]:
        """Return the reference value and its name: "optimum", "bound" or "best found"; or NaN and None.

        Args:
            state: the state of one environment.
        """
        if not self._problem.has_yardstick:
            return math.nan, None
        if self._problem.objective.counts_bits:
            flight = self.flight(state)
            value, name = (
                (flight.value, "best found") if math.isinf(flight.bound) else (flight.bound, "bound")
            )
        elif self.cumulative:
            value, name = self._episode_bound(state).bound, "bound"
        else:
            best = self(state.as_served())
            value, name = best.revenue if math.isinf(best.bound) else best.bound, best.yardstick
        if not self._problem.has_yardstick:  # solving may have shown what the objective reads
            return math.nan, None
        if name != "best found" and any(part.assumption for part in self._problem.parts):
            require_unbeaten(self._problem, self.revenue(state), value)
        return value, name

    def gap(self, state: Snapshot) -> float:
        """Return how far a bound from `target` lies above the best that its solver found, in the unit of `revenue`.

        It is 0 for any other yardstick, and NaN where the bound is that without interference. For fair service, the
        best found is a mix of placements between which the drones would have to jump.

        Args:
            state: the state of one environment.
        """
        value, name = self.target(state)
        if name != "bound":
            return 0.0
        if self._problem.objective.counts_bits:
            return value - self.flight(state).value
        if self._to_solve(state.as_served()) is not self.scenario:
            return math.nan
        return value - (
            self._episode_bound(state).best_mix if self.cumulative else self(state.as_served()).revenue
        )

    def flight(self, state: Snapshot) -> FlightPlan:
        """Return the best flight through the whole episode that a state is from, with the bound on every flight.

        It must be asked about the episode's first state before any later one, unless it was given `future`.

        Args:
            state: the state of one environment.
        """
        from .flights.best import best_flight

        episode = state.seed, state.episode, None if self.scenario.moving else state.users.tobytes()
        if state.step == 0:
            start = state
        elif self._flight is not None and self._flight.episode == episode:
            return self._flight.plan
        elif self._start is not None and (self._start.seed, self._start.episode) == episode[:2]:
            start = self._start
        else:
            raise ValueError("to measure a flight from a later step on, give `future` as it is at the reset")
        arrays = (start.drones, start.end, *start.columns.values())
        key = b"".join(array.tobytes() for array in arrays if array is not None)
        if self._flight is None or (self._flight.episode, self._flight.start) != (episode, key):
            self._require_the_future()
            plan = best_flight(self.scenario, start, self._future or [start] * self.scenario.steps)
            self._flight = _BestFlight(episode, key, plan)
        return self._flight.plan

    def possible(self, state: Snapshot) -> tuple[float, bool]:
        """Return the value of `target`, and whether that is only a bound.

        Args:
            state: the state of one environment.
        """
        value, name = self.target(state)
        return value, name == "bound"

    def possible_in_batch(self, states: Snapshot) -> np.ndarray | None:
        """Return `possible` for each environment of a batch at once, if this is the paper's problem; else None."""
        from .disks.many import MOST_USERS, best_weights

        scenario = self.scenario
        is_disks = self._has_exact_solver and not self.cumulative
        if not is_disks or scenario.n_drones > 1 or states.weights.shape[1] > MOST_USERS:
            return None
        return best_weights(states.users, states.weights, scenario.radio, scenario.area)

    def measure(self, state: Snapshot) -> Measure:
        """Return both `revenue` and `possible`.

        Args:
            state: the state of one environment.
        """
        return Measure(self.revenue(state), *self.possible(state))

    @property
    def _has_exact_solver(self) -> bool:
        return self._problem.relaxed.allows("disks") and not self.scenario.has_zones

    @functools.cached_property
    def _effort(self) -> Effort:
        is_slow = self.scenario.n_drones > 1 and self.scenario.changing and not self._has_exact_solver
        return Effort.QUICK_BOUND if is_slow else Effort.FULL

    def _key(self, state: Snapshot) -> object:
        return self._problem.keys(Snapshot.stack([state])), state.buildings

    def _to_solve(self, state: Snapshot) -> Scenario:
        from .choosing import has_lagrangian_bound

        interfering = self._problem is not self._problem.relaxed and state.active.sum() > 1
        if interfering and has_lagrangian_bound(self._problem, state):
            return self._without_interference
        return self.scenario

    @functools.cached_property
    def _without_interference(self) -> Scenario:
        return self.scenario.replace(interference=False)

    def _require_the_future(self) -> None:
        if needs_future(self.scenario) and len(self._future) != self.scenario.steps:
            raise ValueError(
                "to measure a whole episode of users who move or change, give `future` as it is at the reset"
            )

    def _episode_bound(self, state: Snapshot) -> "EpisodeBound":
        from .flights.service_bound import service_bound

        key = None if needs_future(self.scenario) else self._key(state.replace(service=None, held=None))
        if self._bound is None or self._bound[0] != key:
            self._require_the_future()
            self._bound = key, service_bound(self._to_solve(state), self._future or [state])
        return self._bound[1]
