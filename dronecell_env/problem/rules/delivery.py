"""What reaches each user, from the masts and through the drones' backhaul."""

import math

import numpy as np

from ...kernels.rows import as_rows, common_shape
from ..budget import LinkBudget
from ..channels.model import CoreChannel
from ..cuts import MOST_STATIONS, added_flow
from ..flow import MastLinks, max_flow
from ..lazy import lazy
from ..links import NOBODY, TOLERANCE_DB, Recipe
from ..rates import shannon_rates
from ..state import Snapshot
from ..stations import Backhaul, Masts
from .rule import Association, Rule


class Delivery(Rule):
    """A user may draw from every station that reaches it, up to its demand. A weight of w counts as w users.

    It leaves the association as it is, and so allows whatever the other parts do.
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
            self.backhaul_stations = masts.sites

    def unlimited(self) -> Rule:
        if self.backhaul is None:
            return self
        return Delivery(self.budget, self.masts, None, self._channel, self.loss_at_one_metre)

    def recipes(self, association: Association, state: Snapshot) -> dict[str, Recipe]:
        traffic = _Traffic(self, association, state)
        return {
            "mast": lambda _: traffic.strongest_masts(),
            "backhaul": lambda _: traffic.backhaul,
            "received": lambda _: traffic.flow[0],
            "load": lambda _: traffic.flow[1],
            "offloaded": lambda _: traffic.offloaded(),
        }

    def backhaul_rates(self, drones: np.ndarray) -> np.ndarray | float:
        """Return the most bit/s that each of the drones (..., 3) can carry."""
        if not isinstance(self.backhaul, Backhaul):
            return math.inf if self.backhaul is None else self.backhaul
        assert self.masts is not None
        _, squared_distance = self.masts.sites.search(self._channel.placed(drones))
        return self.backhaul.rate(squared_distance, self.loss_at_one_metre)


class _Traffic:
    """The flow for one association. The masts send first, so that a drone's load is what it adds to them."""

    def __init__(self, rule: Delivery, association: Association, state: Snapshot) -> None:
        self._rule, self._association, self._state = rule, association, state
        self._masts, self._budget, self._losses = rule.masts, rule.budget, association.losses
        self._shape = association.losses.shape
        self._mast_limit = (
            math.inf if rule.masts is None or rule.masts.throughput is None else rule.masts.throughput
        )

    def strongest_masts(self) -> np.ndarray:
        """Return the number of the strongest mast that reaches each user, or NOBODY."""
        if self._masts is None:
            return np.full(self._shape, NOBODY)
        strongest = self._masts.strongest(self._state.users, self._budget.user_height)
        return np.broadcast_to(np.where(self._state.weights > 0, strongest, NOBODY), self._shape)

    @lazy
    def backhaul(self) -> np.ndarray:
        rates = self._rule.backhaul_rates(self._state.drones)
        return np.full((*self._shape[:-1], self._losses.n_drones), rates)

    @lazy
    def flow(self) -> tuple[np.ndarray, np.ndarray]:
        """The bit/s that each user receives for a weight of 1, and the bit/s that each drone carries."""
        state, leading, users = self._state, self._shape[:-1], self._shape[-1]
        columns = np.broadcast_arrays(state.users[..., 0], state.users[..., 1], state.weights, self._demand)
        x, y, weights, demand = as_rows(np.stack(columns, axis=-2), leading, 4, users).swapaxes(0, 1)
        drone_rates = [self._drone_rates(losses) for losses in np.moveaxis(self._losses.stacked, -2, 0)]
        rates = np.stack(drone_rates, axis=-2) * state.weights[..., None, :]
        rows, drones = math.prod(leading), len(drone_rates)
        received, load = max_flow(
            self._mast_links(np.column_stack([x.ravel(), y.ravel()]), weights.ravel()),
            self._mast_limit,
            rates.reshape(rows, drones, users),
            self.backhaul.reshape(rows, drones),
            weights * demand,
        )
        received = received.reshape(self._shape)
        np.divide(received, state.weights, out=received, where=state.weights > 0)
        return received, load.reshape(*leading, drones)

    def offloaded(self) -> np.ndarray:
        """Return the bit/s that the drones add to the masts."""
        masts, losses, weights = self._masts, self._losses, self._state.weights
        if len(masts or ()) + losses.n_drones > MOST_STATIONS:
            return self.flow[1].sum(axis=-1)
        rates = np.zeros((0, self._shape[-1]))
        limits = np.full(len(masts or ()), self._mast_limit)
        if masts is not None:
            rates = self._mast_rates(masts.losses(self._state.users, self._budget.user_height))
        # Along an axis on which the other drones share their losses, they stand still.
        backhauls = self.backhaul[tuple(slice(length) for length in losses.others.shape[:-2])]
        total = 0.0
        for k in range(losses.n_drones - 1):
            new_rates = self._drone_rates(losses.others[..., k, :])
            new_limit = backhauls[..., k + (k >= losses.index)]
            total = total + added_flow(rates, limits, new_rates, new_limit, self._demand, weights)
            rates = _appended(rates, new_rates[..., None, :], -2)
            limits = _appended(limits, new_limit[..., None], -1)
        new_rates, new_limit = self._drone_rates(losses.moved), self.backhaul[..., losses.index]
        return total + added_flow(rates, limits, new_rates, new_limit, self._demand, weights)

    @lazy
    def _demand(self) -> np.ndarray:
        return np.atleast_1d(self._budget.column(self._state, "demand"))

    def _drone_rates(self, losses: np.ndarray) -> np.ndarray:
        """Return the rates in bit/s of one drone's links (..., users)."""
        limits, sinr = self._association.limits, self._budget.sinr(0.0, self._state)
        losses = (
            losses
            if np.ndim(limits) == 0
            else np.broadcast_to(losses, common_shape(losses.shape, np.shape(limits)))
        )
        return shannon_rates(self._budget.bandwidth, losses, sinr, limits)

    def _mast_rates(self, losses: np.ndarray) -> np.ndarray:
        assert self._masts is not None
        limit, budget = self._masts.max_path_loss, self._budget
        return shannon_rates(budget.bandwidth, losses, limit + budget.sinr_threshold, limit + TOLERANCE_DB)

    def _mast_links(self, users: np.ndarray, weights: np.ndarray) -> MastLinks:
        if self._masts is None:
            return MastLinks(np.empty(0, int), np.empty(0, int), np.empty(0))
        user, mast, losses = self._masts.links(users, self._budget.user_height)
        return MastLinks(user, mast, weights[user] * self._mast_rates(losses))


def _appended(array: np.ndarray, more: np.ndarray, axis: int) -> np.ndarray:
    """Join two arrays along a negative axis, and broadcast the axes before it."""
    leading = common_shape(array.shape[:axis], more.shape[:axis])
    return np.concatenate(
        [np.broadcast_to(each, leading + each.shape[axis:]) for each in (array, more)], axis
    )
