"""Finding a good place among buildings by trying, as a drone without a map of the shadows must."""

from typing import Any

import numpy as np

from dronecell_env import Snapshot
from dronecell_env.steering import step_lengths

from .optimal import MeanModel


class Feedback(MeanModel):
    """Flies to the paper's placement, tries places around the best so far, and ends on the best.

    It reads the users' positions and who is served, and never the buildings.

    Args:
        spread: of its first tries, in radii of the widest footprint. It changes evenly to `last_spread`.
        last_spread: of its last tries.
        trying: the share of the steps after which it stays at the best place.
        lift: what it multiplies the paper's altitude by.
    """

    replans = True

    def __init__(
        self,
        env: Any,
        spread: float = 0.06,
        last_spread: float = 0.08,
        trying: float = 0.45,
        lift: float = 1.15,
    ) -> None:
        super().__init__(env)
        self.spread, self.last_spread, self.trying, self.lift = spread, last_spread, trying, lift

    def begin(self, state: Snapshot) -> None:
        super().begin(state)
        self.best, self.most_earned = state.drones, -np.inf
        self.first_try: int | None = None  # the step after it has reached the paper's placement

    def target(self, state: Snapshot) -> np.ndarray:
        scenario = self.scenario
        first = scenario.airspace.clip(super().target(state) * (1, 1, self.lift))
        earned = self._earned(state)
        if scenario.moving:  # what was best a while ago has walked away
            self.most_earned *= 0.95 if self.most_earned > 0 else 1.05
        if earned >= self.most_earned:
            self.best, self.most_earned = state.drones, earned
        if self.first_try is None:
            is_near = (abs(first - state.drones) <= step_lengths(scenario)).all()
            if is_near or state.step >= self.trying * scenario.steps / 2:
                self.first_try = state.step + 1
            return first
        last_try = scenario.steps * (1 if scenario.moving else self.trying)
        if state.step >= last_try:
            return self.best
        gone = (state.step - self.first_try) / max(last_try - self.first_try, 1)
        spread = self.radius * (self.spread + gone * (self.last_spread - self.spread))
        return self.best + spread * self.rng.normal(size=self.best.shape) * (1, 1, 0.5)

    def _earned(self, state: Snapshot) -> float:
        """Return the step's value, which the drones know without a map. For coverage it is the weight served."""
        problem = self.scenario.problem
        if not problem.objective.counts:
            return float(problem.value(state.as_served()))
        serving = problem.associate(state).serving if state.serving is None else state.serving
        return float(state.weights @ (serving >= 0))
