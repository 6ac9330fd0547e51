"""capacity=N."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..links import NOBODY
from ..state import Snapshot
from .matching import assign
from .rule import Assignment, Rule

if TYPE_CHECKING:
    from ..problem import Problem


@dataclass(frozen=True)
class Capacity(Rule):
    """A drone serves at most `room` of the users within its reach: those who offer most."""

    room: int = 1
    shortcuts = ("bounds", "sums", "counts", "widest", "probes")

    def apply(self, assignment: Assignment, state: Snapshot, problem: "Problem") -> Assignment:
        losses, _, least = assignment
        limits = np.atleast_1d(problem.limits(state))[..., None, :]
        serving = assign(losses, limits, problem.offers(least, state), self.room)
        own = np.take_along_axis(losses, serving[..., None, :], axis=-2)[..., 0, :]
        return Assignment(losses, serving, np.where(serving == NOBODY, least, own))
