"""A user's own process, as the core asks it."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..links import Links
from ..part import call_own, checked_array
from ..state import DRONE_COLUMNS, USER_COLUMNS, Snapshot
from .process import CoreProcess, Process

_LIMITS = {
    "weights": (0, 1e100),
    "max_path_loss": (0, 200),
    "extra_loss": (-200, np.inf),
    "demand": (0, 1e100),
    "energy": (0, 1e100),
}


class OwnProcess(CoreProcess):
    """Checks the columns that `own` returns. `fixed` has the reason for each column that it may not change."""

    tried = False

    def __init__(self, own: Process, fixed: Mapping[str, str]) -> None:
        self.own, self._fixed = own, fixed
        self.name = f"the process {type(own).__name__}"
        if not isinstance(own.ignores_drones, bool | np.bool_):
            raise ValueError(f"{self.name} must set ignores_drones to True or False")
        self.ignores_drones = self.keeps_yardstick = bool(own.ignores_drones)

    def reset(self, state: Snapshot, rng: np.random.Generator) -> Mapping[str, Any]:
        return self._checked(call_own(self.name, self.own.reset, state, rng), state)

    def step(self, state: Snapshot, links: Links, rng: np.random.Generator) -> Mapping[str, Any]:
        changes = self._checked(call_own(self.name, self.own.step, state, links, rng), state)
        if unknown := changes.keys() - {*state.columns, *state.drone_columns}:
            raise ValueError(
                f"{self.name} returned the column {min(unknown)!r} from step(), but reset() did not begin it. "
                f"The core's own columns are {', '.join((*USER_COLUMNS, *DRONE_COLUMNS))}"
            )
        return changes

    def _checked(self, changes: Any, state: Snapshot) -> dict[str, np.ndarray]:
        if not isinstance(changes, Mapping) or not all(isinstance(name, str) for name in changes):
            raise ValueError(f"{self.name} must return a dictionary of columns, or {{}}; not {changes!r:.60}")
        return {name: self._checked_column(name, values, state) for name, values in changes.items()}

    def _checked_column(self, name: str, given: Any, state: Snapshot) -> np.ndarray:
        what = f"the column {name!r} of {self.name}"
        if name in self._fixed:
            raise ValueError(f"{self.name} cannot change {name!r}: {self._fixed[name]}")
        is_new = name not in state.columns and name not in state.drone_columns
        of_drones = np.shape(given) == state.energy.shape if is_new else name not in state.columns
        values = checked_array(what, given, state.energy.shape if of_drones else state.weights.shape)
        if name == "active":
            if not np.isin(values, (0, 1)).all():
                raise ValueError(f"{what} must hold True or False")
            return values.astype(bool)
        if name not in _LIMITS:
            return np.array(given)
        low, high = _LIMITS[name]
        if values.size and not low <= values.min() <= values.max() <= high:
            raise ValueError(
                f"{what} must lie from {low:g} to {high:g}, not {values.min():g} to {values.max():g}"
            )
        return values.copy()
