"""The service so far, for an objective that remembers it."""

import numpy as np

from ..links import Links
from ..state import Change, Snapshot
from .process import CoreProcess, Running


class Service(CoreProcess):
    """Counts the steps in which each user has been served."""

    takes_batches = True
    keeps_yardstick = True  # there is a bound on the whole episode
    moves_optimum = False
    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "probes")

    def reset_batch(self, state: Snapshot, running: Running) -> list[Change]:
        return [Change("service", slice(None), np.zeros(state.weights.shape, np.int64), True, False)]

    def step_batch(self, state: Snapshot, links: Links, running: Running) -> list[Change]:
        return [Change("service", slice(None), state.columns["service"] + links.served, True, False)]
