"""What a rule must say. A problem's rules are applied in turn, each to the result of the one before."""

import copy
from typing import NamedTuple

import numpy as np

from ..budget import LinkBudget
from ..links import Links
from ..part import CorePart
from ..state import Snapshot


class Assignment(NamedTuple):
    losses: np.ndarray  # (..., drones, users), raised by any interference
    serving: np.ndarray  # (..., users): each one's drone, or NOBODY
    own_loss: np.ndarray  # (..., users): to that drone, or else to the strongest

    @staticmethod
    def to_strongest(losses: np.ndarray) -> "Assignment":
        if losses.shape[-2] == 1:
            least = losses[..., 0, :]
            return Assignment(losses, np.zeros(least.shape, int), least)
        return Assignment(losses, losses.argmin(axis=-2), losses.min(axis=-2))


class Rule(CorePart):
    # Whether it acts only between drones, and only ever takes away. A problem without it then bounds this one.
    between_drones = False
    # The most users that it lets one drone serve, if it sets a limit.
    capacity: int | None = None
    # Places (n, 3) in space, if a drone does better the nearer it is to the nearest of them, whatever its losses.
    anchors: np.ndarray = np.empty((0, 3))

    def __init__(self, budget: LinkBudget) -> None:
        self.budget = budget

    def with_budget(self, budget: LinkBudget) -> "Rule":
        rule = copy.copy(self)
        rule.budget = budget
        return rule

    def unlimited(self) -> "Rule":
        """Without any limit that it sets on the bit/s of one drone."""
        return self

    def apply(self, assignment: Assignment, state: Snapshot) -> Assignment:
        raise NotImplementedError

    def complete(self, links: Links, assignment: Assignment, state: Snapshot) -> Links:
        """The links, with whatever this rule works out from the final assignment."""
        return links
