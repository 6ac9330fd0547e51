"""The objectives "max-min", after Wu, Zeng and Zhang (2018), and "collect", after Bayerlein et al. (2021)."""

import numpy as np

from ..budget import LinkBudget
from ..state import Snapshot
from .cumulative import LinearForm, OfDeliveredBits
from .objective import CoreObjective

_LEAST_NEED = 1e-3  # a user who is ahead stays in sight, since the others may catch up


class MaxMin(OfDeliveredBits):
    """The least, over the users who are present, of the bits delivered ÷ the episode's duration in seconds."""

    label, unit = "worst mean rate", "bit/s"

    def __init__(self, budget: LinkBudget, dt: float, typical_bits: float, duration: float) -> None:
        super().__init__(budget, dt, typical_bits)
        self._duration, self.scale = duration, budget.bandwidth

    def user_utilities(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        return totals / self._duration

    def value_of_totals(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        least = np.where(state.weights > 0, totals, np.inf).min(axis=-1, initial=np.inf)
        return np.where(np.isinf(least), 0.0, least / self._duration)

    def needs(self, state: Snapshot) -> np.ndarray:
        return np.maximum(1 - self.totals(state) / self.typical_bits, _LEAST_NEED)

    def linear_form(self, state: Snapshot, most: np.ndarray) -> LinearForm:
        """Return the form with one variable: the rate that every user reaches."""
        totals = self.totals(state)
        highest = self.value_of_totals(totals + np.minimum(most, self.most_amounts(state)), state)
        needs = self._duration * (state.weights > 0)[:, None]
        return LinearForm(0.0, np.ones(1), np.array([highest]), needs, totals)

    @property
    def shown(self) -> OfDeliveredBits:
        """A stand-in for probes, since most steps leave the least rate as it is."""
        return _SquaredNeeds(self._budget, self._dt, self.typical_bits)


class _SquaredNeeds(OfDeliveredBits):
    """A sum in which each bit counts in proportion to its user's need."""

    def user_utilities(self, totals: np.ndarray, state: Snapshot) -> np.ndarray:
        return -0.5 * np.maximum(1 - totals / self.typical_bits, 0) ** 2

    needs = MaxMin.needs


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

    def demands(self, state: Snapshot) -> np.ndarray:
        return self._budget.column(state, "data") * (state.weights > 0)

    def needs(self, state: Snapshot) -> np.ndarray:
        return self._budget.data_left(state) / self.typical_bits
