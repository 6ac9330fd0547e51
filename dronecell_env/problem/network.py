"""The object `scenario.network`."""

from dataclasses import dataclass

import numpy as np

from .problem import Problem
from .state import Snapshot, state_of


@dataclass(frozen=True, eq=False)
class Network:
    """Association and value for plain arrays of drones and users, without an environment."""

    problem: Problem

    def serving(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray | None = None) -> np.ndarray:
        """Return which of the `drones` (k, 3) serves each of the `users` (n, 2), or -1.

        Args:
            drones: (k, 3): x, y and altitude, in metres.
            users: (n, 2): x and y, in metres.
            worth: (..., n), each user's marginal utility; 0 for one who is absent.
        """
        weights = np.ones(users.shape[:-1]) if worth is None else worth
        return self.problem.associate(state_of(users, weights, drones)).serving

    def revenue(self, drones: np.ndarray, users: np.ndarray, worth: np.ndarray) -> np.ndarray:
        """Return what drones (..., k, 3) earn from users (..., n, 2) in one step.

        Args:
            drones: (..., k, 3): x, y and altitude, in metres.
            users: (..., n, 2): x and y, in metres.
            worth: (..., n), each user's marginal utility; 0 for one who is absent.
        """
        return self.problem.value(state_of(users, worth, drones))

    def worth(self, state: Snapshot) -> np.ndarray:
        """Return each user's marginal utility in the step after `state`. For coverage it is the weight.

        Args:
            state: the state of one environment.
        """
        return self.problem.objective.marginal_utility(state)
