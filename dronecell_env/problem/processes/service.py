"""The service so far, for an objective that remembers it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..links import Links
from ..state import Snapshot
from .process import CoreProcess


class Service(CoreProcess):
    """Counts the steps in which each user has been served."""

    takes_batches = True
    keeps_yardstick = True  # there is a bound on the whole episode
    moves_optimum = False
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "probes")

    def reset(self, state: Snapshot, rng: np.random.Generator) -> Mapping[str, Any]:
        return {"service": np.zeros(state.weights.shape, np.int64)}

    def step(self, state: Snapshot, links: Links, rng: np.random.Generator) -> Mapping[str, Any]:
        return {"service": state.columns["service"] + links.served}
