"""objective="collect": data collection, as in Bayerlein et al. (2021)."""

import numpy as np

from ..budget import LinkBudget
from ..state import Snapshot
from .cumulative import OfDeliveredBits
from .objective import CoreObjective


class Collect(OfDeliveredBits):
    """The bits delivered, each user's up to its `data`. The reward is the share of all data."""

    label, unit = "data collected", "bit"
    reward = CoreObjective.reward

    def __init__(self, budget: LinkBudget, dt: float) -> None:
        if "data" not in budget.defaults:
            raise ValueError("objective='collect' needs `data`: the bits that each user has to transfer")
        super().__init__(budget, dt, typical_bits=float(np.max(budget.defaults["data"])) or 1.0)

    def user_utilities(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        return np.minimum(totals, self._budget.column(state, "data"))

    def asked(self, state: Snapshot) -> np.ndarray:
        return self._budget.column(state, "data") * (state.weights > 0)

    def needs(self, state: Snapshot) -> np.ndarray:
        return self._budget.data_left(state) / self.typical_bits
