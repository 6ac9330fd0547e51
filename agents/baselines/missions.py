"""The baselines of trajectory design: SCA, a fly-and-hover tour, and a circle.

Each plans the whole flight at the start, and then gets the best schedule and powers for its path.
"""

import numpy as np

from dronecell_env import FlightPlan, Snapshot, best_flight, refine_flight

from ..agent import Agent
from .planner import match_to_drones


class FlightPlanner(Agent):
    """Plans all steps at once, and flies the plan's actions. A subclass gives `plan`."""

    sees = "everything"

    def __init__(self, env: object) -> None:
        super().__init__(env)
        if self.scenario.changing:
            self.sees = "the future"

    def plan(self, state: Snapshot, future: list[Snapshot]) -> FlightPlan:
        """Return the flight through the rest of the episode."""
        raise NotImplementedError

    def begin(self, state: Snapshot) -> None:
        self._flight: FlightPlan | None = None
        self._first_step = state.step

    def act(self, state: Snapshot) -> np.ndarray:
        if self._flight is None or not self._is_on_course(self._flight, state):
            self._flight = self.plan(state, list(self.future()))
            self._first_step = state.step
        if not len(self._flight.actions):  # the episode is over
            return super().act(state)
        rows = self._flight.actions[state.step - self._first_step].reshape(self.scenario.n_drones, -1)
        return rows[:, 0] if rows.shape[1] == 1 else rows

    def target(self, state: Snapshot) -> np.ndarray:
        return state.drones

    def _is_on_course(self, flight: FlightPlan, state: Snapshot) -> bool:
        """Return whether the plan has an action for this step, and no wrapper has taken the drones off it."""
        flown = state.step - self._first_step
        if flown >= len(flight.actions):
            return False
        return flown == 0 or np.allclose(flight.positions[flown - 1], state.drones, rtol=0, atol=1e-3)


class Sca(FlightPlanner):
    """Successive convex approximation of the flight, the schedule and the powers, from a tour of the users.

    For an objective that is not about the bits delivered, the local search is by dynamic programming instead.
    """

    def plan(self, state: Snapshot, future: list[Snapshot]) -> FlightPlan:
        return refine_flight(self.scenario, state, future)


class Tsp(FlightPlanner):
    """Flies from user to user on a short route, and hovers above each for a share of the time that is left."""

    def plan(self, state: Snapshot, future: list[Snapshot]) -> FlightPlan:
        return refine_flight(self.scenario, state, future, keep_path=True)


class Circle(FlightPlanner):
    """Flies one lap around the users' centroid, as in Wu, Zeng and Zhang (2018).

    The radius is half the distance to the farthest user, as far as the time allows. A fleet's circles lie side by
    side, within the circle that holds all users.

    Args:
        size: multiplies the radius. With 0, each drone stays at its circle's centre.
    """

    def __init__(self, env: object, size: float = 1.0) -> None:
        super().__init__(env)
        self.size = size

    def plan(self, state: Snapshot, future: list[Snapshot]) -> FlightPlan:
        return refine_flight(self.scenario, state, future, self.path(state, len(future)), keep_path=True)

    def path(self, state: Snapshot, steps: int) -> np.ndarray:
        """Return the places (steps, drones, 3) to head for. Each drone joins its circle at the nearest point."""
        scenario, starts = self.scenario, state.drones[:, :2] @ (1, 1j)  # places as complex numbers
        users = state.users[state.weights > 0] @ (1, 1j) if state.weights.any() else starts
        centroid, extent = users.mean(), abs(users - users.mean()).max()
        centres = np.full(len(starts), centroid)
        if len(starts) > 1:  # the largest equal circles in a ring, along the users' longest axis at first
            sine = np.sin(np.pi / len(starts))
            axis = np.angle(((users - centroid) ** 2).sum()) / 2
            ring = centroid + extent / (1 + sine) * np.exp(
                1j * (axis + 2 * np.pi * np.arange(len(starts)) / len(starts))
            )
            places = np.column_stack([ring.real, ring.imag])
            centres = match_to_drones(state.drones, places, scenario) @ (1, 1j)
            extent = extent * sine / (1 + sine)
        stride = scenario.speed * scenario.dt
        radius = self.size * min(extent / 2, stride * steps / (2 * np.pi))
        approach = abs(abs(starts - centres) - radius) / stride  # in steps
        lap = np.maximum(steps - approach * (1 if state.end is None else 2), 1)
        turned = ((np.arange(1, steps + 1)[:, None] - approach) / lap).clip(0, 1)
        places = centres + radius * np.exp(1j * (np.angle(starts - centres) + 2 * np.pi * turned))
        return np.stack(np.broadcast_arrays(places.real, places.imag, state.drones[:, 2]), axis=2)


class BestFlight(FlightPlanner):
    """Flies the flight that `best_flight` finds with its default work."""

    def plan(self, state: Snapshot, future: list[Snapshot]) -> FlightPlan:
        return best_flight(self.scenario, state, future)
