"""Planning the whole flight: from the users' true future, or from a guess at it."""

from typing import Any

import numpy as np

from dronecell_env import Snapshot, place_fleet, plan_flight

from .optimal import Optimal
from .planner import match_to_drones, under_any
from .tour import plan_tour


class _FlightPlanner(Optimal):
    replans = True

    @property
    def plans_drones_apart(self) -> bool:
        """Whether each drone's flight can be planned by itself. Otherwise it flies as `optimal` does."""
        problem = self.scenario.problem
        return problem.n_drones == 1 or problem.objective.is_sum

    def flights(self, state: Snapshot, future: list[Snapshot], cells_per_step: int) -> np.ndarray:
        """Plan each drone's place at each step: (steps, drones, 3).

        It climbs straight to the widest footprint, or to the altitude of the best place at the end. A fleet is
        planned one drone at a time, each given the others' flights, starting from straight flights to the best
        places for the last step.
        """
        scenario, fleet = self.scenario, len(state.drones)
        flights = np.repeat(state.drones[None], len(future), axis=0)
        elapsed = scenario.dt * np.arange(1, len(future) + 1)[:, None]
        altitudes = np.full(fleet, self.altitude)
        if fleet > 1 or self.chooses_altitude:
            places = place_fleet(future[-1].replace(service=None), scenario).positions
            if future[-1].active.all():
                places = match_to_drones(state.drones, places, scenario)
            way = (places - state.drones)[:, :2]
            share_flown = np.minimum(scenario.speed * elapsed / (np.hypot(*way.T) + 1e-9), 1)
            flights[..., :2] += share_flown[:, :, None] * way
            altitudes = places[:, 2] if self.chooses_altitude else altitudes
        climb = scenario.climb_rate * elapsed
        heights = state.drones[:, 2] + np.clip(altitudes - state.drones[:, 2], -climb, climb)
        radii = scenario.radio.footprint(heights)
        if not self.counts_disks:  # every cell then needs every link
            cells_per_step = min(cells_per_step, 3)
        for k in range(fleet):
            others = np.delete(flights, k, axis=1)
            weights = [
                then.weights * ~under_any(others[t], then.users, radii[t, k]) for t, then in enumerate(future)
            ]
            flights[:, k, :2] = plan_flight(
                scenario, state.drones[k, :2], future, weights, heights[:, k], cells_per_step
            )
        flights[..., 2] = altitudes
        return flights


class Hindsight(_FlightPlanner):
    """Clairvoyant: it plans all steps together, by dynamic programming. The flight is feasible, not proved best."""

    sees = "the future"
    plan: np.ndarray | None

    def begin(self, state: Snapshot) -> None:
        scenario = self.scenario
        future = [then.as_served() for then in self.future()]
        self.first_step = state.step
        if not future:
            self.plan = state.drones[None]
        elif scenario.problem.objective.cumulative:
            self.plan = plan_tour(scenario, state, np.array([then.users for then in future]), self.rng)
        elif not self.plans_drones_apart:
            self.plan = None
        elif scenario.changing or (self.counts_disks and not scenario.has_zones):
            self.plan = self.flights(state, future, cells_per_step=12)
        else:  # no lattice finds the best place as the solver does
            self.plan = super().target(state)[None]

    def target(self, state: Snapshot) -> np.ndarray:
        if self.plan is None:
            return super().target(state)
        return self.plan[min(state.step - self.first_step, len(self.plan) - 1)]


class Lookahead(_FlightPlanner):
    """Takes each user's velocity from its last two sightings, plans `horizon` steps ahead, and flies the first.

    Args:
        horizon: how many steps it plans.
        trust: the share of a velocity that it expects to last from one step to the next.
        discount: how much less each later step counts.
        cells_per_step: how fine its lattice is.
    """

    sees = "the state"

    def __init__(
        self,
        env: Any,
        horizon: int = 20,
        trust: float = 0.95,
        discount: float = 0.97,
        cells_per_step: int = 5,
    ) -> None:
        super().__init__(env)
        self.horizon, self.cells_per_step = horizon, cells_per_step
        self.trust, self.discount = trust, discount

    def begin(self, state: Snapshot) -> None:
        self.before = state
        self.places: np.ndarray | None = None

    def target(self, state: Snapshot) -> np.ndarray:
        scenario, utilities = self.scenario, self.marginal_utility(state)
        if not (scenario.moving and utilities.any() and self.plans_drones_apart):
            if self.places is None or self._changing:
                self.places = super().target(state)
            return self.places
        seen_twice = (state.weights > 0) & (self.before.weights > 0)
        moves = (state.users - self.before.users) * seen_twice[:, None]
        self.before = state
        low, high = np.transpose(scenario.area)
        low, high = np.minimum(low, state.users), np.maximum(high, state.users)
        steps = np.arange(max(min(self.horizon, scenario.steps - state.step), 1))
        future = []
        for step, travel in zip(steps, np.cumsum(self.trust**steps), strict=True):
            free = state.users + moves * travel
            users = (2 * free.clip(low, high) - free).clip(low, high)  # they bounce off the sides
            future.append(state.replace(users=users, weights=utilities * self.discount**step))
        return self.flights(state, future, self.cells_per_step)[0]
