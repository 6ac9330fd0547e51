"""The built-in objectives that are summed over the steps: "coverage", "sum-rate" and "throughput"."""

import numpy as np

from ..budget import LinkBudget
from ..links import NOBODY, Links
from ..rates import shannon_rates, weighted_sums
from ..state import Snapshot
from .objective import CoreObjective


class Coverage(CoreObjective):
    """The sum of the served users' weights, however good their links are."""

    label = "coverage"
    monotone = True
    gap = 0.0
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "fused", "probes")

    def satisfied(self, links: Links, state: Snapshot) -> np.ndarray:
        by_a_mast = False if links.mast is None else links.mast != NOBODY
        return state.weights * ((links.serving != NOBODY) | by_a_mast)


class SumRate(CoreObjective):
    """The sum over the served users of weight × Shannon rate. Each has a band of its own.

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

    def link_utilities(self, losses: np.ndarray, state: Snapshot, budget: LinkBudget) -> np.ndarray:
        return state.weights * budget.rates(losses, state)

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        return weighted_sums(links.rate, state.weights)


class Throughput(CoreObjective):
    """What the drones add to what the masts alone can deliver. The reward is its share of the total demand."""

    label, unit = "added throughput", "bit/s"
    monotone = delivers = ignores_far_links = True
    shortcuts = ("bounds", "diminishing")

    def __init__(self, budget: LinkBudget) -> None:
        self._budget = budget

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        assert links.offloaded is not None
        return links.offloaded

    def amounts(self, links: Links) -> np.ndarray:
        assert links.received is not None
        return links.received

    def demands(self, state: Snapshot) -> np.ndarray:
        return state.weights * self._budget.column(state, "demand")

    def satisfied(self, links: Links, state: Snapshot) -> np.ndarray:
        return state.weights * self.amounts(links)
