"""objective="sum-rate"."""

import numpy as np

from ..budget import LinkBudget
from ..links import Links
from ..rates import shannon_rates, weighted_sums
from ..state import Snapshot
from .objective import CoreObjective


class SumRate(CoreObjective):
    """Each served user has a band of its own, and is worth its weight × its Shannon rate.

    If the served users shared one band instead, it would pay to serve only the nearest.
    """

    label, unit = "sum rate", "bit/s"
    monotone = convex = reads_rates = True
    shown_scale = 0.1
    shortcuts = ("bounds", "sums", "probes")

    def __init__(self, bandwidth: float) -> None:
        self.scale = bandwidth

    def label_for(self, weights: np.ndarray) -> str:
        return "weighted rate" if (weights != 1).any() else self.label

    def link_value(self, sinr: np.ndarray, state: Snapshot) -> np.ndarray:
        return state.weights * shannon_rates(self.scale, -sinr, 0.0, np.inf)

    def offers(self, losses: np.ndarray, state: Snapshot, budget: LinkBudget) -> np.ndarray:
        return state.weights * budget.rates(losses, state)

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        return weighted_sums(links.rate, state.weights)
