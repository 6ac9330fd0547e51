"""What reaches each user, from the masts and through the drones' backhaul."""

import dataclasses

import numpy as np

from ..budget import TOLERANCE_DB, LinkBudget
from ..channels.model import CoreChannel
from ..flow import most_flow
from ..links import NOBODY, Links
from ..state import Snapshot
from ..stations import Backhaul, Masts
from .rule import Assignment, Rule


class Delivery(Rule):
    """A user may draw from every station that reaches it, up to its demand. A weight of w counts as w users.

    It leaves the assignment as it is, and so allows whatever the other parts do.
    """

    shortcuts = ("bounds", "sums", "diminishing", "counts", "widest", "disks", "probes")

    def __init__(
        self,
        budget: LinkBudget,
        masts: Masts | None,
        backhaul: Backhaul | float | None,
        channel: CoreChannel,
        loss_at_one_metre: float,
    ) -> None:
        super().__init__(budget)
        self.masts, self.backhaul, self.loss_at_one_metre = masts, backhaul, loss_at_one_metre
        self._channel = channel
        if masts is not None and isinstance(backhaul, Backhaul):
            self.anchors = masts.places

    def unlimited(self) -> Rule:
        if self.backhaul is None:
            return self
        return Delivery(self.budget, self.masts, None, self._channel, self.loss_at_one_metre)

    def apply(self, assignment: Assignment, state: Snapshot) -> Assignment:
        return assignment

    def complete(self, links: Links, assignment: Assignment, state: Snapshot) -> Links:
        of_drones = self._drone_rates(assignment, state)
        of_masts, mast_limits = self._mast_rates(state)
        masts = len(mast_limits)
        *leading, users = links.rate.shape
        backhaul = self._backhaul_rates(self._channel.placed(state.drones))
        backhaul = np.broadcast_to(backhaul, of_drones.shape[:-1])
        # The masts come first, so that a drone's load is what it adds to them.
        rates = np.concatenate([np.broadcast_to(of_masts, (*leading, masts, users)), of_drones], axis=-2)
        limits = np.concatenate([np.broadcast_to(mast_limits, (*leading, masts)), backhaul], axis=-1)
        demand = state.weights * self.budget.column(state, "demand")
        flows = most_flow(rates * state.weights[..., None, :], limits, demand)
        total = flows.sum(axis=-2)
        mast = np.where(of_masts.any(axis=-2), of_masts.argmax(axis=-2), NOBODY) if self.masts else NOBODY
        return dataclasses.replace(
            links,
            received=np.divide(total, state.weights, out=total, where=state.weights > 0),
            mast=np.broadcast_to(mast, total.shape),
            backhaul=backhaul,
            load=flows[..., masts:, :].sum(axis=-1),
        )

    def _drone_rates(self, assignment: Assignment, state: Snapshot) -> np.ndarray:
        losses = np.moveaxis(assignment.losses, -2, 0)  # the users' columns then spread over the drones
        usable = self.budget.reaches(losses, state) & (assignment.serving != NOBODY)
        return np.moveaxis(self._rates(self.budget.sinr(losses, state), usable), 0, -2)

    def _mast_rates(self, state: Snapshot) -> tuple[np.ndarray, np.ndarray]:
        """Those of their links, and the most that each carries."""
        if self.masts is None:
            return np.zeros((0, state.weights.shape[-1])), np.zeros(0)
        spare = self.masts.max_path_loss - self.masts.losses(state.users, self.budget.user_height)
        usable = (spare >= -TOLERANCE_DB) & (state.weights[..., None, :] > 0)
        limit = np.inf if self.masts.throughput is None else self.masts.throughput
        return self._rates(spare + self.budget.sinr_threshold, usable), np.full(len(self.masts), limit)

    def _rates(self, sinr: np.ndarray, usable: np.ndarray) -> np.ndarray:
        return self.budget.rates(np.broadcast_to(sinr, usable.shape), usable)

    def _backhaul_rates(self, drones: np.ndarray) -> np.ndarray | float:
        if not isinstance(self.backhaul, Backhaul):
            return np.inf if self.backhaul is None else self.backhaul
        assert self.masts is not None
        squared_distance = ((drones - self.masts.nearest(drones)) ** 2).sum(axis=-1)
        return self.backhaul.rate(squared_distance, self.loss_at_one_metre)
