"""The link budget: each user's limit, and the SINR and the rate that a loss leaves it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .state import Snapshot

# Users are covered up to this far past the limit, so that rounding cannot lose one on the very edge.
TOLERANCE_DB = 1e-9


@dataclass(frozen=True, eq=False)
class LinkBudget:
    defaults: Mapping[str, float]  # of the users' columns, where a state does not have them
    sinr_threshold: float
    bandwidth: float

    def column(self, state: Snapshot, name: str) -> Any:
        """One of the users' columns that the core reads: an array, or one number for all."""
        columns = state.extra_columns
        return columns[name] if columns and name in columns else self.defaults[name]

    def is_shared(self, state: Snapshot) -> bool:
        """Whether every user has the scenario's own limit, and no extra loss."""
        if not state.extra_columns:
            return True
        return all(
            np.all(self.column(state, name) == self.defaults[name])
            for name in ("max_path_loss", "extra_loss")
        )

    def limits(self, state: Snapshot) -> Any:
        """The highest loss at which each user is within reach."""
        return self.column(state, "max_path_loss") + TOLERANCE_DB

    def reaches(self, losses: np.ndarray, state: Snapshot) -> np.ndarray:
        """For losses (..., users), whether each user is present and within reach."""
        return (losses <= self.limits(state)) & (state.weights > 0)

    def sinr(self, losses: np.ndarray, state: Snapshot) -> np.ndarray:
        """In dB, for losses (..., users). A link whose loss is its user's limit just reaches the threshold."""
        return self.column(state, "max_path_loss") + self.sinr_threshold - losses
