"""objective="sum-rate"."""

import numpy as np

from .objective import Objective, spectral_efficiency


class SumRate(Objective):
    """Each served user has a band of its own, and is worth its weight × its Shannon rate.

    If the served users shared one band instead, it would pay to serve only the nearest.
    """

    values_links = True
    gap = 1e-3

    def link_value(self, sinr: np.ndarray) -> np.ndarray:
        return spectral_efficiency(sinr)

    def revenue_unit(self, bandwidth: float) -> float:
        return bandwidth
