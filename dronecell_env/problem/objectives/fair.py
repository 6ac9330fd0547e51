"""objective="fair"."""

import numpy as np

from ..processes.service import Service
from ..state import Snapshot
from .objective import CoreObjective

_GAINS = np.log1p(1 / np.arange(1.0, 4096))  # looking them up is several times as fast


class Fair(CoreObjective):
    """A user who has been served in s steps has the utility ln(1 + s). A step earns the weighted increase."""

    label = "utility"
    monotone = cumulative = True
    gap = 0.0
    processes = (Service(),)
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "probes")

    def utility(self, service: np.ndarray) -> np.ndarray:
        return np.log1p(service)

    def gain(self, service: np.ndarray) -> np.ndarray:
        if np.result_type(service).kind == "i" and np.max(service, initial=0) < len(_GAINS):
            return _GAINS.take(service)
        return np.log1p(1 / (1.0 + service))

    def slope(self, weights: np.ndarray, service: np.ndarray) -> np.ndarray:
        return weights / (1 + service)

    def worth(self, state: Snapshot) -> np.ndarray:
        """Outside an episode nobody has a past, and the best place to stay at is the one that covers most."""
        return state.weights if state.service is None else state.weights * self.gain(state.service)
