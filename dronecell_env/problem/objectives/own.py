"""A user's own objective, as the core asks it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ... import checks
from ..budget import LinkBudget
from ..links import FIELDS, HIGHEST_SINR, Links
from ..part import call_own, checked_array, read_only
from ..state import Snapshot
from .objective import CoreObjective, Objective, SumOverUsers

_WATCHED = frozenset({"step", "energy", "seed", "episode"})


class OwnObjective(CoreObjective):
    """Gives `own` rows of one shape, checks its answers, and takes only the shortcuts that it has declared."""

    tried = False
    shown_scale = None

    def __init__(
        self, own: Objective, budget: LinkBudget, placed: Callable[[np.ndarray], np.ndarray]
    ) -> None:
        self.own, self._budget, self._placed = own, budget, placed
        self._links_read: set[str] = set()
        self.name = f"the objective {type(own).__name__}"
        self.label, self.unit = str(own.label), str(own.unit)
        self.scale = checks.number(f"the scale of {self.name}", own.scale, above=0)
        self.gap = checks.number(f"the gap of {self.name}", own.gap, least=0, below=1)
        if not isinstance(own.monotone, bool | np.bool_):
            raise ValueError(f"{self.name} must set monotone to True or False, not {own.monotone!r:.60}")
        self.monotone = bool(own.monotone)
        self._is_sum = type(own).value is SumOverUsers.value
        if type(own).value is Objective.value:
            raise ValueError(f"{self.name} has no method value(links, state)")
        if self.monotone:
            self.shortcuts = ("bounds", "sums") if self._is_sum else ("bounds",)

    @property
    def values_link_quality(self) -> bool:
        return self._is_sum

    @property
    def ignores_far_links(self) -> bool:
        return self._is_sum

    def reward(self, value: np.ndarray, total_asked: np.ndarray) -> np.ndarray:
        return value / self.scale

    def value(self, links: Links, state: Snapshot) -> np.ndarray:
        if self._is_sum:
            return super().value(links, state)
        leading = links.batch_shape
        for name in self._links_read:  # now, and not while the other threads wait for their turn at `own`
            getattr(links, name)
        rows = links.each(lambda values: _as_rows(values, leading, values.ndim - len(leading)))
        answer = call_own(self.name, self.own.value, rows, self._state_in_rows(state, leading))
        self._links_read = vars(rows).keys() & FIELDS
        return self._finite("value", answer, (math.prod(leading),)).reshape(leading)

    def link_value(self, sinr: np.ndarray, state: Snapshot) -> np.ndarray:
        if not (self._is_sum and isinstance(self.own, SumOverUsers)):
            return self.worth(state)
        leading = sinr.shape[:-1]
        # A link below the threshold is never served, so any finite SINR will do for it.
        rows = _as_rows(sinr.clip(self._budget.sinr_threshold - 1, HIGHEST_SINR), leading, 1)
        answer = call_own(self.name, self.own.link_value, rows, self._state_in_rows(state, leading))
        return self._finite("link_value", answer, rows.shape).reshape(sinr.shape)

    def delivered_per_user(self, links: Links, state: Snapshot) -> np.ndarray:
        leading = links.rate.shape[:-1]
        rows = links.each(lambda values: _as_rows(values, leading, values.ndim - len(leading)))
        # A plain Snapshot, since what this method reads has no bearing on the optimum.
        unwatched = self._state_in_rows(state, leading).replace(reader=None)
        answer = call_own(self.name, self.own.delivered_per_user, rows, unwatched)
        amounts = self._finite("delivered_per_user", answer, rows.rate.shape)
        if (amounts < 0).any():
            raise ValueError(f"the delivered_per_user of {self.name} must be 0 or more")
        return amounts.reshape(links.rate.shape)

    def _finite(self, method: str, answer: Any, shape: tuple[int, ...]) -> np.ndarray:
        values = checked_array(f"the {method} of {self.name}", answer, shape)
        if np.isinf(values).any():
            raise ValueError(
                f"the {method} of {self.name} is infinite; mind that an unserved user's rate is 0"
            )
        return values

    def _state_in_rows(self, state: Snapshot, leading: tuple[int, ...]) -> Snapshot:
        """It holds only what a step and a solver both have, and notes what the objective reads."""
        drones = self._placed(state.drones)
        columns = self._budget.first_columns(state.weights.shape[-1]) | state.columns
        drone_columns = {"active": np.ones(drones.shape[-2], bool)} | state.drone_columns
        columns = {name: _as_rows(values, leading, 1) for name, values in columns.items()}
        drone_columns = {name: _as_rows(values, leading, 1) for name, values in drone_columns.items()}
        counters: dict[str, Any] = {
            name: _as_rows(getattr(state, name), leading, 0) for name in ("step", "seed", "episode")
        }
        watched = _WatchedState(
            users=_as_rows(state.users, leading, 2),
            drones=_as_rows(drones, leading, 2),
            weights=columns.pop("weights"),
            energy=drone_columns.pop("energy"),
            extra_columns=columns,
            extra_drone_columns=drone_columns,
            **counters,
        )
        vars(watched)["reader"] = self
        return watched


class _WatchedState(Snapshot):
    """An optimum is kept from step to step, which is wrong for an objective that reads the clock."""

    def __getattribute__(self, name: str) -> Any:
        if name in _WATCHED and (reader := vars(self).get("reader")):
            reader.reads |= {name}
        return super().__getattribute__(name)


def _as_rows(values: Any, leading: tuple[int, ...], own_axes: int) -> np.ndarray:
    """With one leading axis, before the last `own_axes` of its own."""
    own = np.shape(values)[np.ndim(values) - own_axes :]
    if np.ndim(values) == own_axes:  # the same in every row, so it need not be copied
        return read_only(values, (math.prod(leading), *own))
    spread = read_only(values, (*leading, *own))
    return spread if len(leading) == 1 else spread.reshape(math.prod(leading), *own)
