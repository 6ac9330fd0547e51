"""The paper's rule."""

from typing import TYPE_CHECKING

import numpy as np

from ..links import NOBODY
from ..part import Shortcut
from ..state import Snapshot
from .rule import Assignment, Rule

if TYPE_CHECKING:
    from ..problem import Problem


class Reach(Rule):
    """A user who is present is served if its loss is within its limit."""

    shortcuts = ("bounds", "sums", "counts", "widest", "disks", "probes")

    def allows(self, shortcut: Shortcut, problem: "Problem", state: Snapshot | None) -> bool:
        if shortcut in ("widest", "disks") and state is not None and state.extra_columns:
            # One disk must stand for every user's limit.
            for name in ("max_path_loss", "extra_loss"):
                if np.any(problem.column(state, name) != problem.defaults[name]):
                    return False
        return shortcut in self.shortcuts

    def apply(self, assignment: Assignment, state: Snapshot, problem: "Problem") -> Assignment:
        losses, serving, own_loss = assignment
        served = (own_loss <= problem.limits(state)) & (state.weights > 0)
        return Assignment(losses, np.where(served, serving, NOBODY), own_loss)
