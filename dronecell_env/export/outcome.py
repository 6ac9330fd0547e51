"""What drones in given places do for a crowd, for files and figures."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..problem.links import Links
from ..problem.state import Columns, Snapshot, state_of
from ..scenario import Scenario, in_projection_of
from ..users.crowd import Crowd, as_crowd


class Outcome(NamedTuple):
    crowd: Crowd
    state: Snapshot
    scenario: Scenario  # in the crowd's map projection
    links: Links
    revenue: float

    @staticmethod
    def of(
        users: ArrayLike | Crowd,
        positions: ArrayLike,
        scenario: Scenario,
        controls: Mapping[str, ArrayLike] | None = None,
    ) -> "Outcome":
        crowd = as_crowd(users)
        scenario = in_projection_of(scenario, users)
        drones = np.atleast_2d(checks.floats("positions", positions))
        if drones.shape[1:] != (3,) or not len(drones) or not np.isfinite(drones).all():
            raise ValueError("positions must be finite, with a row of x, y and altitude for each drone")
        problem = scenario.problem
        state = problem.budget.filled(state_of(crowd.xy, crowd.weights, drones))
        state = state.with_controls(_checked_settings(scenario, controls or {}, len(drones), len(crowd)))
        links = problem.links(state)
        revenue = float(problem.objective.value(links, state))
        return Outcome(crowd, state, scenario, problem.with_the_absent(state, links), revenue)

    def users_within(self, drone: int) -> float:
        """Return the ground distance to the farthest user that a drone serves."""
        offsets = self.crowd.xy[self.links.serving == drone] - self.state.drones[drone, :2]
        return float(np.hypot(*offsets.T).max(initial=0))

    def revenue_of(self, drone: int) -> float | None:
        """Return one drone's part of the revenue.

        In a fleet it has one only if the objective is a sum over users.
        """
        problem = self.scenario.problem
        if len(self.state.drones) == 1:
            return self.revenue
        if not problem.objective.is_sum:
            return None
        return float(problem.user_values(self.state)[self.links.serving == drone].sum())


def _checked_settings(scenario: Scenario, given: Mapping[str, ArrayLike], drones: int, users: int) -> Columns:
    controls = {control.name: control for control in scenario.problem.controls}
    checks.keywords("control", given, list(controls))
    settings = {}
    for name, values in given.items():
        control, numbers = controls[name], checks.floats(name, values)
        if not ((control.low <= numbers) & (numbers <= control.high)).all():
            raise ValueError(f"{name} must lie from {control.low:g} to {control.high:g}")
        settings[name] = np.broadcast_to(numbers, (drones, users) if control.is_per_user else drones)
    return settings
