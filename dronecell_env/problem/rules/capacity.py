"""capacity=N."""

import numpy as np

from ..budget import LinkBudget
from ..links import NOBODY
from ..objectives.objective import CoreObjective
from ..state import Snapshot
from .matching import assign, assign_by_link
from .rule import Assignment, Rule


class Capacity(Rule):
    """A drone serves at most `capacity` of the users within its reach. The assignment is one that earns most."""

    capacity: int
    shortcuts = ("bounds", "sums", "counts", "widest", "probes")

    def __init__(self, budget: LinkBudget, objective: CoreObjective, capacity: int) -> None:
        super().__init__(budget)
        self._objective, self.capacity = objective, capacity

    def apply(self, assignment: Assignment, state: Snapshot) -> Assignment:
        losses, _, least = assignment
        limits = np.atleast_1d(self.budget.limits(state))[..., None, :]
        best_offers = self._objective.offers(least, state, self.budget)
        serving = assign(losses, limits, best_offers, self.capacity)
        if losses.shape[-2] > 1 and not self._objective.counts:
            # That took each user at its best offer. It stands, unless one of them got a link that offers less.
            offers = self._objective.offers(np.moveaxis(losses, -2, 0), state, self.budget)
            offers = np.moveaxis(offers, 0, -2)
            got_less = (serving != NOBODY) & (_of_own_link(offers, serving) < best_offers)
            for env in map(tuple, np.argwhere(got_less.any(axis=-1))):
                serving[env] = assign_by_link(offers[env], self.capacity)
        return Assignment(losses, serving, np.where(serving == NOBODY, least, _of_own_link(losses, serving)))


def _of_own_link(values: np.ndarray, serving: np.ndarray) -> np.ndarray:
    return np.take_along_axis(values, serving[..., None, :], axis=-2)[..., 0, :]
