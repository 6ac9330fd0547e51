"""objective="throughput"."""

import numpy as np

from ..budget import LinkBudget
from ..links import Links
from ..state import Snapshot
from .objective import CoreObjective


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

    def asked(self, state: Snapshot) -> np.ndarray:
        return state.weights * self._budget.column(state, "demand")

    def met(self, links: Links, state: Snapshot) -> np.ndarray:
        return state.weights * self.amounts(links)
