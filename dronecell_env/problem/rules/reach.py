"""The paper's rule."""

from ..part import Shortcut
from ..state import Snapshot
from .rule import Association, Rule


class Reach(Rule):
    """A user who is present is served if its loss is within its limit."""

    shortcuts = ("bounds", "sums", "diminishing", "counts")

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        if shortcut in ("probes", "fused"):
            return self.budget.has_one_limit
        if shortcut in ("widest", "disks"):  # one disk must stand for every user's limit
            return self.budget.has_one_limit if state is None else self.budget.is_shared(state)
        return shortcut in self.shortcuts

    def apply(self, association: Association, state: Snapshot) -> Association:
        return Association(association.losses, self.budget.limits_of_the_present(state))
