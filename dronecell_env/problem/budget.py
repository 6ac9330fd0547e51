"""The link budget: each user's limit, and the SINR and the rate that a loss leaves it."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .links import NOBODY, TOLERANCE_DB
from .losses import are_within
from .rates import shannon_rates
from .state import Snapshot
from .stations import Masts


@dataclass(frozen=True, eq=False)
class LinkBudget:
    # Of the users' columns, where a state does not have them: one number, or several that users take in turn.
    defaults: Mapping[str, float | tuple[float, ...]]
    sinr_threshold: float
    bandwidth: float
    user_height: float
    masts: Masts | None = None  # whose users are left to them

    @functools.cached_property
    def unequal(self) -> list[str]:
        """The columns in which users differ from the start."""
        return [name for name, default in self.defaults.items() if isinstance(default, tuple)]

    @property
    def has_one_limit(self) -> bool:
        """Whether all users have the same, unless a process changes it."""
        return self.masts is None and "max_path_loss" not in self.unequal

    def first_columns(self, users: int, names: Iterable[str] | None = None) -> dict[str, np.ndarray]:
        """Return the first values (users,) of these columns, or of all that have defaults."""
        names = self.defaults if names is None else names
        return {name: _repeated(self.defaults[name], users).copy() for name in names}

    def filled(self, state: Snapshot) -> Snapshot:
        """Add the columns in which users differ, so that each keeps its values in a subset of the users."""
        missing = [name for name in self.unequal if name not in (state.extra_columns or {})]
        if not missing:
            return state
        columns = self.first_columns(state.weights.shape[-1], missing)
        spread = {name: np.broadcast_to(values, state.weights.shape) for name, values in columns.items()}
        return state.with_columns(spread)

    def column(self, state: Snapshot, name: str) -> Any:
        """Return one of the users' columns that the core reads: an array, or one number for all."""
        columns = state.extra_columns
        if columns and name in columns:
            return columns[name]
        return self.filled(state).columns[name] if name in self.unequal else self.defaults[name]

    def delivered(self, state: Snapshot) -> Any:
        """Return the bits that each user has received in this episode."""
        return (state.extra_columns or {}).get("delivered", 0.0)

    def data_left(self, state: Snapshot) -> Any:
        """Return the bits that each user has yet to transfer. Without the setting `data` they are infinite."""
        if "data" not in self.defaults:
            return np.inf
        return np.maximum(self.column(state, "data") - self.delivered(state), 0)

    def delivered_after(self, bits: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return `delivered` after so many more. Rounding leaves no user a fraction of a bit short of its data."""
        delivered = self.delivered(state) + bits
        if "data" not in self.defaults:
            return delivered
        data = np.maximum(self.column(state, "data"), self.delivered(state))
        return np.where(delivered >= data * (1 - 1e-14), data, delivered)

    def is_shared(self, state: Snapshot) -> bool:
        """Return whether every user has the scenario's one limit, and no extra loss."""
        if not self.has_one_limit:
            return False
        if not state.extra_columns:
            return True
        return all(
            np.all(self.column(state, name) == self.defaults[name])
            for name in ("max_path_loss", "extra_loss")
        )

    def left_to_masts(self, state: Snapshot) -> np.ndarray:
        """Return the mask of the users whom no drone serves, since a ground base station does."""
        if self.masts is None:
            return np.zeros(state.weights.shape, bool)
        return self.masts.strongest(state.users, self.user_height) != NOBODY

    def limits(self, state: Snapshot) -> Any:
        """Return the highest path loss in dB at which each user is within a drone's reach."""
        limits = self.column(state, "max_path_loss") + TOLERANCE_DB
        return limits if self.masts is None else np.where(self.left_to_masts(state), -np.inf, limits)

    def limits_of_the_present(self, state: Snapshot) -> Any:
        """Return `limits`, with NaN for the absent. No loss compares as lower than that."""
        limits = self.limits(state)
        return limits if state.weights.min(initial=1) > 0 else np.where(state.weights > 0, limits, np.nan)

    def reaches(self, losses: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return whether each user is present and within reach, for losses (..., users)."""
        return are_within(losses, self.limits_of_the_present(state))

    def sinr(self, losses: np.ndarray | float, state: Snapshot) -> np.ndarray:
        """Return the SINR in dB for losses (..., users). A loss at its user's limit just reaches the threshold."""
        return self.column(state, "max_path_loss") + self.sinr_threshold - losses

    def rates(self, losses: np.ndarray, state: Snapshot) -> np.ndarray:
        """Return the rate in bit/s for losses (..., users), and 0 for users who are absent or out of reach."""
        return shannon_rates(self.bandwidth, losses, self.sinr(0.0, state), self.limits_of_the_present(state))


@functools.lru_cache(maxsize=16)
def _repeated(values: float | tuple[float, ...], users: int) -> np.ndarray:
    return np.resize(values, users)
