"""A user's own process, behind the internal interface."""

import copy
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from ... import checks
from ..links import Links
from ..part import as_array, checked_array, own_errors
from ..state import DRONE_COLUMNS, USER_COLUMNS, Change, Snapshot
from .process import CoreProcess, Process, Running

_LIMITS = {
    "weights": (0, 1e100),
    "max_path_loss": (0, 200),
    "extra_loss": (-200, np.inf),
    "demand": (0, 1e100),
    "energy": (0, 1e100),
}


class OwnProcess(CoreProcess):
    """Checks the columns that `own` returns. `fixed` has the reason for each column that it may not change."""

    is_verified = False

    def __init__(self, own: Process, fixed: Mapping[str, str]) -> None:
        self.own, self._fixed = own, fixed
        self.name = f"the process {type(own).__name__}"
        if not isinstance(own.ignores_drones, bool | np.bool_):
            raise ValueError(f"{self.name} must set ignores_drones to True or False")
        self.ignores_drones = self.keeps_yardstick = bool(own.ignores_drones)
        self._declared = _checked_names(self.name, own.drone_columns)

    def for_an_episode(self) -> Process:
        return copy.deepcopy(self.own)

    def reset_batch(self, state: Snapshot, running: Running) -> list[Change]:
        given = state.copy_of(slice(None))
        with own_errors(self.name, "reset"):
            answers = [own.reset(row, rng) for row, (own, rng) in zip(given, running, strict=True)]
        return self._changes(answers, state, given)

    def step_batch(self, state: Snapshot, links: Links, running: Running) -> list[Change]:
        given = state.copy_of(slice(None))
        with own_errors(self.name, "step"):
            rows = zip(given, links, running, strict=True)
            answers = [own.step(row, its_links, rng) for row, its_links, (own, rng) in rows]
        begun = {*state.columns, *state.drone_columns}
        changes = self._changes(answers, state, given, begun)
        self.changes_energy |= any(change.name == "energy" for change in changes)
        return changes

    def _changes(
        self, answers: list[Any], state: Snapshot, given: Snapshot, begun: Collection[str] | None = None
    ) -> list[Change]:
        """Check the answer for each row. The rows of a column are checked together, which is many times as fast."""
        rows_of = defaultdict(list)
        for row, answer in enumerate(answers):
            if not isinstance(answer, dict | Mapping) or not all(isinstance(name, str) for name in answer):
                raise ValueError(
                    f"{self.name} must return a dictionary of columns, or {{}}; not {answer!r:.60}"
                )
            for name in answer:
                rows_of[name].append(row)
        changes = [
            self._change(name, np.array(rows), [answers[row][name] for row in rows], state)
            for name, rows in rows_of.items()
        ]
        if begun is not None and (unknown := rows_of.keys() - begun):
            raise ValueError(
                f"{self.name} returned the column {min(unknown)!r} from step(), but reset() did not begin it. "
                f"The core's own columns are {', '.join((*USER_COLUMNS, *DRONE_COLUMNS))}"
            )
        self._mention_lost_writes(state, given, rows_of)
        return changes

    def _change(self, name: str, rows: np.ndarray, columns: list[Any], state: Snapshot) -> Change:
        what = f"the column {name!r} of {self.name}"
        if name in self._fixed:
            raise ValueError(f"{self.name} cannot change {name!r}: {self._fixed[name]}")
        of_users, of_drones = self._owners(name, as_array(columns[0]).size, state)
        length = (state.weights if of_users else state.energy).shape[-1]
        values = as_array(columns)
        if values.dtype.kind not in "biuf" or values.shape != (len(rows), length) or np.isnan(values).any():
            for column in columns:  # to say what is wrong with it
                checked_array(what, column, (length,))
        if name == "active":
            if not ((values == 0) | (values == 1)).all():
                raise ValueError(f"{what} must hold True or False")
            values = values.astype(bool)
        elif name in _LIMITS:
            (low, high), values = _LIMITS[name], values.astype(float, copy=False)
            if values.size and not low <= values.min() <= values.max() <= high:
                raise ValueError(
                    f"{what} must lie from {low:g} to {high:g}, not {values.min():g} to {values.max():g}"
                )
        return Change(name, rows, values, of_users, of_drones)

    def _owners(self, name: str, length: int, state: Snapshot) -> tuple[bool, bool]:
        """Return whether a column is the users', and whether it is the drones'."""
        if name in (*state.columns, *state.drone_columns, *USER_COLUMNS, *DRONE_COLUMNS, "service"):
            return state.owners_of(name, length)
        if self._declared is not None:
            return name not in self._declared, name in self._declared
        of_users, of_drones = state.owners_of(name, length)
        if of_users and of_drones:
            checks.mention(
                f"there are as many users as drones, so the column {name!r} of {self.name} is taken to belong to "
                f"both, and observations show it twice. Set drone_columns = [{name!r}] in its class if it is the "
                "drones', or else drone_columns = []"
            )
        return of_users or not of_drones, of_drones

    def _mention_lost_writes(self, state: Snapshot, given: Snapshot, returned: Collection[str]) -> None:
        """Warn of each array that the process has changed in its copy of the state, and has not returned."""
        before, after = (
            {**one.columns, **one.drone_columns, "users": one.users, "drones": one.drones}
            for one in (state, given)
        )
        for name, values in before.items():
            if name not in returned and not np.array_equal(values, after[name]):
                advice = (
                    "A process cannot move them"
                    if name in ("users", "drones")
                    else f"Return {{{name!r}: values}}"
                )
                checks.mention(f"{self.name} wrote into the state's {name}, which has no effect. {advice}")


def _checked_names(process: str, names: Any) -> frozenset[str] | None:
    if names is None:
        return None
    if (
        isinstance(names, str)
        or not isinstance(names, Iterable)
        or not all(isinstance(name, str) for name in names)
    ):
        raise ValueError(f"{process} must set drone_columns to a list of names, not {names!r:.60}")
    if of_users := set(names) & set(USER_COLUMNS):
        raise ValueError(f"{process} lists {min(of_users)!r} in drone_columns, but that column is the users'")
    return frozenset(names)
