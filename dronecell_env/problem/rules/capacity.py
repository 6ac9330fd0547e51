"""capacity=N."""

import numpy as np

from ..budget import LinkBudget
from ..lazy import lazy
from ..links import NOBODY
from ..losses import Losses
from ..objectives.objective import CoreObjective
from ..state import Snapshot
from .matching import match_by_link, match_by_user
from .rule import Association, Rule


class Capacity(Rule):
    """A drone serves at most `capacity` of the users within its reach. The association is one that earns most."""

    capacity: int
    shortcuts = ("bounds", "sums", "counts", "widest", "probes")

    def __init__(self, budget: LinkBudget, objective: CoreObjective, capacity: int) -> None:
        super().__init__(budget)
        self._objective, self.capacity = objective, capacity

    def apply(self, association: Association, state: Snapshot) -> Association:
        losses, objective, budget = association.losses, self._objective, self.budget
        best_utilities, limits = objective.link_utilities(losses.least, state, budget), association.limits
        matched = _Matched(losses, limits, match_by_user(losses, limits, best_utilities, self.capacity))
        if losses.n_drones == 1 or not objective.values_link_quality:
            return matched
        # That took each user at its best link. It stands, unless one of them got a link with less utility.
        got_less = matched.served & (
            objective.link_utilities(matched.own_loss, state, budget) < best_utilities
        )
        if not got_less.any():
            return matched
        utilities = np.stack(
            [objective.link_utilities(row, state, budget) for row in np.moveaxis(losses.stacked, -2, 0)], -2
        )
        serving, rows = matched.serving, got_less.any(axis=-1)
        serving[rows] = match_by_link(utilities[rows], self.capacity)
        return _Matched(losses, limits, serving)


class _Matched(Association):
    """An association in which a user may have another drone than its strongest."""

    def __init__(self, losses: Losses, limits_with_room: np.ndarray | float, serving: np.ndarray) -> None:
        self.losses, self.serving, self._limits_with_room = losses, serving, limits_with_room

    @lazy
    def served(self) -> np.ndarray:
        return self.serving != NOBODY

    @lazy
    def limits(self) -> np.ndarray:
        return np.where(self.served, self._limits_with_room, np.nan)

    @lazy
    def own_loss(self) -> np.ndarray:
        losses = self.losses
        if losses.n_drones == 1:
            return losses.least
        own = np.take_along_axis(losses.stacked, self.serving[..., None, :], axis=-2)[..., 0, :]
        return np.where(self.served, own, losses.least)
