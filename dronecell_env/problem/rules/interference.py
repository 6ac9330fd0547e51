"""interference=True."""

import numpy as np

from ..budget import TOLERANCE_DB
from ..state import Snapshot
from .rule import Assignment, Rule


class Interference(Rule):
    """The drones share a channel. Each link's loss is raised by as many dB as the other drones raise its noise."""

    shortcuts = ("counts", "probes")
    between_drones = True

    def apply(self, assignment: Assignment, state: Snapshot) -> Assignment:
        losses = assignment.losses
        if losses.shape[-2] == 1:
            return assignment
        # In units of a signal that is just strong enough to serve.
        limits = np.atleast_1d(self.budget.column(state, "max_path_loss") + TOLERANCE_DB)[..., None, :]
        signals = 10 ** np.minimum((limits - losses) / 10, 100)
        others = np.maximum(signals.sum(axis=-2, keepdims=True) - signals, 0)
        noise = 1 + 10 ** (self.budget.sinr_threshold / 10) * others
        return Assignment.to_strongest(losses + 10 * np.log10(noise))
