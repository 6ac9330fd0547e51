"""The paper's objective."""

import numpy as np

from ..links import NOBODY, Links
from ..state import Snapshot
from .objective import CoreObjective


class Coverage(CoreObjective):
    """Each served user is worth its weight, however good its link is."""

    label = "coverage"
    monotone = True
    gap = 0.0
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "fused", "probes")

    def met(self, links: Links, state: Snapshot) -> np.ndarray:
        by_a_mast = False if links.mast is None else links.mast != NOBODY
        return state.weights * ((links.serving != NOBODY) | by_a_mast)
