"""capacity=N."""

import numpy as np

from ..budget import LinkBudget
from ..links import NOBODY
from ..objectives.objective import CoreObjective
from ..state import Snapshot
from .matching import assign
from .rule import Assignment, Rule


class Capacity(Rule):
    """A drone serves at most `room` of the users within its reach: those who offer most."""

    room: int
    shortcuts = ("bounds", "sums", "counts", "widest", "probes")

    def __init__(self, budget: LinkBudget, objective: CoreObjective, room: int) -> None:
        super().__init__(budget)
        self._objective, self.room = objective, room

    def apply(self, assignment: Assignment, state: Snapshot) -> Assignment:
        losses, _, least = assignment
        limits = np.atleast_1d(self.budget.limits(state))[..., None, :]
        serving = assign(losses, limits, self._objective.offers(least, state, self.budget), self.room)
        own = np.take_along_axis(losses, serving[..., None, :], axis=-2)[..., 0, :]
        return Assignment(losses, serving, np.where(serving == NOBODY, least, own))
