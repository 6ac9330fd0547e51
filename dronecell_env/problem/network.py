"""scenario.network."""

from dataclasses import dataclass

import numpy as np

from .problem import Problem
from .state import Snapshot, state_of


@dataclass(frozen=True, eq=False)
class Network:
    """A problem, asked with plain arrays. `worth` is what serving each user is worth; users worth 0 are absent."""

    problem: Problem

    def serving(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray | None = None) -> np.ndarray:
        """For each of the `users` (n, 2), which of the `drones` (k, 3) serves it, or -1."""
        weights = np.ones(users.shape[:-1]) if worth is None else worth
        return self.problem.associate(state_of(users, weights, drones)).serving

    def revenue(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """What drones (..., k, 3) earn from users (..., n, 2) in one step."""
        return self.problem.value(state_of(users, worth, drones))

    def worth(self, state: Snapshot) -> np.ndarray:
        """What serving each user is worth in the step after `state`. For coverage it is the weight."""
        return self.problem.objective.marginal_utility(state)
