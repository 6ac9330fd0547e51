"""The built-in processes, which add up each user's steps of service and its bits."""

import numpy as np

from ..budget import LinkBudget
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


class Transfer(CoreProcess):
    """Keeps the column "delivered"."""

    takes_batches = keeps_yardstick = True  # unless the objective rests on it: see Problem.has_yardstick
    moves_optimum = False
    shortcuts = ("bounds", "sums", "diminishing", "counts", "widest", "disks", "probes")

    def __init__(self, budget: LinkBudget, dt: float) -> None:
        self._budget, self._dt = budget, dt

    def reset_batch(self, state: Snapshot, running: Running) -> list[Change]:
        return [Change("delivered", slice(None), np.zeros(state.weights.shape), True, False)]

    def step_batch(self, state: Snapshot, links: Links, running: Running) -> list[Change]:
        return [
            Change(
                "delivered",
                slice(None),
                self._budget.delivered_after(links.rate * self._dt, state),
                True,
                False,
            )
        ]
