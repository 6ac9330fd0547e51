"""The paper's rule."""

import numpy as np

from ..links import NOBODY
from ..part import Shortcut
from ..state import Snapshot
from .rule import Assignment, Rule


class Reach(Rule):
    """A user who is present is served if its loss is within its limit."""

    shortcuts = ("bounds", "sums", "diminishing", "counts")

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        if shortcut == "probes":
            return self.budget.has_one_limit
        if shortcut in ("widest", "disks"):  # one disk must stand for every user's limit
            return self.budget.has_one_limit if state is None else self.budget.is_shared(state)
        return shortcut in self.shortcuts

    def apply(self, assignment: Assignment, state: Snapshot) -> Assignment:
        losses, serving, own_loss = assignment
        return Assignment(losses, np.where(self.budget.reaches(own_loss, state), serving, NOBODY), own_loss)
