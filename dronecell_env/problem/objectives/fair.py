"""objective="fair"."""

import numpy as np

from ..budget import LinkBudget
from ..processes.totals import Service
from ..state import Snapshot
from .cumulative import Cumulative

_GAINS = np.log1p(1 / np.arange(1.0, 4096))  # looking them up is several times as fast


class Fair(Cumulative):
    """A user who has been served in s steps has the utility ln(1 + s). A step earns the weighted increase."""

    label = "utility"
    monotone = True
    gap = 0.0
    processes = (Service(),)
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "probes")

    def totals(self, state: Snapshot) -> np.ndarray:
        return np.zeros(state.weights.shape, int) if state.service is None else state.service

    def link_amounts(self, losses: np.ndarray, state: Snapshot, budget: LinkBudget) -> np.ndarray:
        return budget.reaches(losses, state).astype(float)

    def user_utilities(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        return state.weights * self.utility(totals)

    def _sample_amounts(self, most: np.ndarray) -> np.ndarray:
        return np.minimum(np.arange(max(most.max(initial=0), 1) + 1)[:, None], most)

    def _error_between_samples(self, amounts: np.ndarray, utilities: np.ndarray) -> float:
        return 0.0  # service comes in whole steps

    def utility(self, service: np.ndarray) -> np.ndarray:
        """Return the utility of a user of weight 1 after so many steps of service."""
        return np.log1p(service)

    def gain(self, service: np.ndarray) -> np.ndarray:
        """Return what one more step of service adds to that utility."""
        if np.result_type(service).kind == "i" and np.max(service, initial=0) < len(_GAINS):
            return _GAINS.take(service)
        return np.log1p(1 / (1.0 + service))

    def slope(self, weights: np.ndarray, service: np.ndarray) -> np.ndarray:
        """Return the derivative of each user's weighted utility."""
        return weights / (1 + service)

    def marginal_utility(self, state: Snapshot) -> np.ndarray:
        """Return the weighted gain from one more step of service. Outside an episode it is just the weight."""
        return state.weights if state.service is None else state.weights * self.gain(state.service)
