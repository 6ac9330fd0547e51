"""interference=True."""

from typing import TYPE_CHECKING

import numpy as np

from ..state import Snapshot
from .rule import Assignment, Rule

if TYPE_CHECKING:
    from ..problem import Problem


class Interference(Rule):
    """The drones share a channel. Each link's loss is raised by as many dB as the other drones raise its noise."""

    shortcuts = ("counts", "probes")
    between_drones = True

    def apply(self, assignment: Assignment, state: Snapshot, problem: "Problem") -> Assignment:
        losses = assignment.losses
        if losses.shape[-2] == 1:
            return assignment
        # In units of a signal that is just strong enough to serve.
        limits = np.atleast_1d(problem.limits(state))[..., None, :]
        signals = 10 ** np.minimum((limits - losses) / 10, 100)
        others = np.maximum(signals.sum(axis=-2, keepdims=True) - signals, 0)
        noise = 1 + 10 ** (problem.sinr_threshold / 10) * others
        return Assignment.to_strongest(losses + 10 * np.log10(noise))
