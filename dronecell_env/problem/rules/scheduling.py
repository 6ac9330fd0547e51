"""access="tdma" and each user's `data`: how much of a step each link gets, and so what it carries."""

import math

import numpy as np

from ...kernels.compiling import at_most, inline, kernel
from ...kernels.rows import as_rows, group_of
from ..budget import LinkBudget
from ..lazy import lazy
from ..links import Recipe
from ..objectives.objective import CoreObjective
from ..part import Shortcut
from ..rates import shannon_rates
from ..state import Snapshot
from .capacity import Capacity
from .rule import Association, Rule


class Scheduling(Rule):
    """The scheduler. With TDMA a drone serves one user at a time, and no user gets more than its remaining data.

    It changes the rates, and not who counts as served. A rate is the mean over the step.
    """

    def __init__(self, budget: LinkBudget, objective: CoreObjective, is_tdma: bool, dt: float) -> None:
        super().__init__(budget)
        self._objective, self.shares_airtime, self._dt = objective, is_tdma, dt

    def allows(self, shortcut: Shortcut, state: Snapshot | None) -> bool:
        return shortcut != "fused" and not self._objective.reads_rates

    def best_case(self) -> tuple[Rule, ...] | None:
        """Return rules without a schedule that earn no less.

        For a sum of rates, no schedule beats giving each drone's whole step to one user.
        """
        if not self._objective.reads_rates:
            return ()
        if not self._objective.is_sum:
            return None
        return (Capacity(self.budget, self._objective, 1),) if self.shares_airtime else ()

    def recipes(self, association: Association, state: Snapshot) -> dict[str, Recipe]:
        most = np.atleast_1d(self.budget.data_left(state) / self._dt)  # bit/s
        sinr = np.atleast_1d(self.budget.sinr(0.0, state))
        if not self.shares_airtime:
            bandwidth, limits = self.budget.bandwidth, association.limits
            return {
                "rate": lambda _: np.minimum(
                    shannon_rates(bandwidth, association.own_loss, sinr, limits), most
                )
            }
        frame = _Frame(association, self.budget.bandwidth, sinr, most, state.schedule)
        recipes: dict[str, Recipe] = {
            "airtime": lambda _: frame.airtime,
            "rate": lambda _: np.minimum((frame.airtime * frame.link_rates).sum(axis=-2), most),
        }
        if state.schedule is not None and association.losses.n_drones > 1:
            recipes |= {"serving": lambda _: frame.serving, "sinr": lambda _: sinr - frame.own_loss()}
        return recipes


class _Frame:
    """The shares of one step."""

    def __init__(
        self,
        association: Association,
        bandwidth: float,
        sinr: np.ndarray,
        most: np.ndarray,
        schedule: np.ndarray | None,
    ) -> None:
        self._association, self._bandwidth, self._sinr = association, bandwidth, sinr
        self._most, self._schedule = most, schedule

    @lazy
    def link_rates(self) -> np.ndarray:
        """The bit/s of each link (..., drones, users) while it has the air."""
        limits = np.atleast_1d(self._association.limits)[..., None, :]
        return shannon_rates(
            self._bandwidth, self._association.losses.stacked, self._sinr[..., None, :], limits
        )

    @lazy
    def airtime(self) -> np.ndarray:
        """The share of the step for each link."""
        rates = self.link_rates
        leading, links = rates.shape[:-2], rates.shape[-2:]
        airtime = np.zeros(rates.shape)
        if airtime.size:
            _share_out(
                rates.reshape(-1, *links),
                as_rows(0.0 if self._schedule is None else self._schedule, leading, *links),
                as_rows(self._association.serving, leading, links[1], dtype=int),
                as_rows(self._most, leading, links[1]),
                np.empty(links[1]),
                airtime.reshape(math.prod(leading), *links),
            )
        return airtime

    @lazy
    def serving(self) -> np.ndarray:
        """The drone that gives each user most time, or else its own."""
        return np.where(self.airtime.any(axis=-2), self.airtime.argmax(axis=-2), self._association.serving)

    def own_loss(self) -> np.ndarray:
        """Return the loss to that drone, or else to the strongest."""
        chosen = np.take_along_axis(self._association.losses.stacked, self.serving[..., None, :], axis=-2)
        return np.where(self.serving >= 0, chosen[..., 0, :], self._association.own_loss)


@kernel
def _share_out(
    all_rates: np.ndarray,
    schedules: np.ndarray,
    all_serving: np.ndarray,
    all_most: np.ndarray,
    left: np.ndarray,
    all_airtime: np.ndarray,
) -> None:
    rows, drones, users = all_rates.shape
    for row in range(rows):
        rates = all_rates[row]
        airtime = all_airtime[row]
        wanted = schedules[group_of(row, rows, schedules)]
        for user in range(users):
            left[user] = all_most[group_of(row, rows, all_most), user]
        for k in range(drones):
            total = _wanted_in_reach(wanted[k], rates[k])
            for user in range(users if total > 0 else 0):
                airtime[k, user] = wanted[k, user] / total if rates[k, user] > 0 else 0.0
                left[user] -= airtime[k, user] * rates[k, user]
        for k in range(drones):
            if _wanted_in_reach(wanted[k], rates[k]) == 0:
                _serve_strongest_first(
                    k, rates[k], all_serving[group_of(row, rows, all_serving)], left, airtime[k]
                )
        for user in range(users):  # a user listens to one drone at a time
            total = 0.0
            for k in range(drones):
                total += airtime[k, user]
            for k in range(drones if total > 1 else 0):
                airtime[k, user] /= total


@inline
def _wanted_in_reach(wanted: np.ndarray, rates: np.ndarray) -> float:
    total = 0.0
    for user in range(len(rates)):
        total += wanted[user] if rates[user] > 0 else 0.0
    return total


@inline
def _serve_strongest_first(
    drone: int, rates: np.ndarray, serving: np.ndarray, left: np.ndarray, airtime: np.ndarray
) -> None:
    """Give the step to the drone's strongest link that still has data, and pass on what is left of it."""
    time_left = 1.0
    while time_left > 0:
        best, highest = -1, 0.0
        for user in range(len(rates)):
            if serving[user] == drone and left[user] > 0 and rates[user] > highest:
                best, highest = user, rates[user]
        if best < 0:
            break
        airtime[best], left[best] = at_most(left[best] / highest, time_left), 0.0
        time_left -= airtime[best]
