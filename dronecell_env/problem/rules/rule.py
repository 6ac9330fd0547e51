"""The second stage of the link pipeline: association. Each rule is applied to the result of the one before."""

import copy

import numpy as np

from ..budget import LinkBudget
from ..channels.nearest import Sites
from ..lazy import lazy
from ..links import NOBODY, Recipe
from ..losses import Losses, are_within
from ..part import CorePart, Shortcut
from ..state import Snapshot


class Association:
    """The association of users with drones. Unless a rule says otherwise, each takes the one it receives best.

    Attributes:
        losses: those of all links, raised by any interference.
        limits: the highest loss at which each user is served, broadcast to (..., users).
    """

    def __init__(self, losses: Losses, limits: np.ndarray | float = np.inf) -> None:
        self.losses, self.limits = losses, limits

    @lazy
    def served(self) -> np.ndarray:
        """Whether each user has a drone: (..., users)."""
        return are_within(self.losses.least, self.limits)

    @lazy
    def serving(self) -> np.ndarray:
        """Each user's drone, or NOBODY: (..., users)."""
        if self.losses.n_drones == 1:
            return np.add(self.served, NOBODY, dtype=int)  # 0 where it is true
        return np.where(self.served, self.losses.strongest, NOBODY)

    @lazy
    def own_loss(self) -> np.ndarray:
        """The loss to that drone, or else to the strongest: (..., users)."""
        return self.losses.least


class Rule(CorePart):
    """A rule for who is served."""

    # Whether it acts only between drones, and only ever takes away. A problem without it then bounds this one.
    between_drones = False
    # The most users that it lets one drone serve, if it sets a limit.
    capacity: int | None = None
    # Places in space, if a drone does better the nearer it is to the nearest of them, whatever its losses.
    backhaul_stations: Sites | None = None
    # Whether a drone serves one user at a time.
    shares_airtime = False

    def __init__(self, budget: LinkBudget) -> None:
        self.budget = budget

    def with_budget(self, budget: LinkBudget) -> "Rule":
        """Return a copy with another link budget."""
        rule = copy.copy(self)
        rule.budget = budget
        return rule

    def unlimited(self) -> "Rule":
        """Return the rule without any limit that it sets on the bit/s of one drone."""
        return self

    def best_case(self) -> "tuple[Rule, ...] | None":
        """Return rules without decisions under which drones earn no less, or None if there are no such rules."""
        return (self,)

    def apply(self, association: Association, state: Snapshot) -> Association:
        """Return the association under this rule.

        Args:
            association: the result of the rules before this one.
            state: one environment or a batch.
        """
        return association

    def recipes(self, association: Association, state: Snapshot) -> dict[str, Recipe]:
        """Say how to compute the arrays of Links that this rule adds, from the final association."""
        return {}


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
