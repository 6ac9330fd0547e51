"""A user's own objective, behind the internal interface."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ... import checks
from ..budget import LinkBudget
from ..controls.control import CoreControl
from ..lazy import lazy
from ..links import FIELDS, HIGHEST_SINR, Links
from ..part import Shortcut, call_own, checked_array, read_only
from ..state import Snapshot
from .objective import CoreObjective, Objective, SumOverUsers

_WATCHED = frozenset({"step", "energy", "seed", "episode", "delivered"})
_OF_THE_DRONES = frozenset({"drones", "energy", "extra_drone_columns", "controls"})


class OwnObjective(CoreObjective):
    """Wraps a user's Objective: gives it rows of one shape, checks its answers, and notes what it reads."""

    is_verified = False
    shown_scale = None

    def __init__(
        self,
        own: Objective,
        budget: LinkBudget,
        placed: Callable[[np.ndarray], np.ndarray],
        controls: Sequence[CoreControl],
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
        self.assumption = f"{self.name} is not monotone everywhere"
        self.reads_rates, self._reads_the_drones = not self._is_sum, False
        self._controls = [control for control in controls if not control.is_per_user]

    @property
    def shortcuts(self) -> tuple[Shortcut, ...]:  # type: ignore[override]
        """The declared shortcuts. A fleet's bound needs link utilities that do not depend on the other drones."""
        if not self.monotone:
            return ()
        return ("bounds", "sums") if self._is_sum and not self._reads_the_drones else ("bounds",)

    def note_read(self, name: str) -> None:
        """Note that `own` has read a field of the state, or a column."""
        self._reads_the_drones |= name in _OF_THE_DRONES
        if name in _WATCHED:
            self.reads |= {name}

    @property
    def values_link_quality(self) -> bool:
        return self._is_sum

    @property
    def ignores_far_links(self) -> bool:
        return self._is_sum

    def reward(self, value: np.ndarray, total_demand: np.ndarray) -> np.ndarray:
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
            return self.marginal_utility(state)
        leading = sinr.shape[:-1]
        # A link below the threshold is never served, so any finite SINR will do for it.
        rows = _as_rows(sinr.clip(self._budget.sinr_threshold - 1, HIGHEST_SINR), leading, 1)
        answer = call_own(self.name, self.own.link_value, rows, self._state_in_rows(state, leading))
        return self._finite("link_value", answer, rows.shape).reshape(sinr.shape)

    def delivered_per_user(self, links: Links, state: Snapshot) -> np.ndarray:
        leading = links.rate.shape[:-1]
        rows = links.each(lambda values: _as_rows(values, leading, values.ndim - len(leading)))
        # A plain Snapshot, since what this method reads has no bearing on the optimum.
        unwatched = self._state_in_rows(state, leading, watched=False)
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

    def _state_in_rows(self, state: Snapshot, leading: tuple[int, ...], watched: bool = True) -> Snapshot:
        """Return the state with one leading axis.

        It holds only what a step and a solver both have, and notes what the objective reads.
        """

        def rows(values: Any, own_axes: int) -> Callable[[], Any]:
            return lambda: _as_rows(values, leading, own_axes)

        columns = self._budget.first_columns(state.weights.shape[-1]) | state.columns
        drone_columns = {"active": np.ones(state.drones.shape[-2], bool)} | state.drone_columns
        recipes = {name: rows(getattr(state, name), 0) for name in ("step", "seed", "episode")}
        recipes |= {
            "users": rows(state.users, 2),
            "drones": lambda: _as_rows(self._placed(state.drones), leading, 2),
            "weights": rows(columns.pop("weights"), 1),
            "energy": rows(drone_columns.pop("energy"), 1),
        }
        recipes["extra_columns"] = lambda: {name: rows(values, 1)() for name, values in columns.items()}
        recipes["extra_drone_columns"] = lambda: {
            name: rows(values, 1)() for name, values in drone_columns.items()
        }
        settings = {one.name: np.full(state.drones.shape[-2], one.default) for one in self._controls}
        settings |= state.controls or {}
        recipes["controls"] = lambda: {name: rows(values, 1)() for name, values in settings.items()}
        return _WatchedState.of(self if watched else None, recipes)


class _WatchedState(Snapshot):
    """A state whose fields are made when they are first read, and which tells the objective that they were.

    An optimum is kept from step to step, which would be wrong for an objective that reads the clock.
    """

    __slots__ = ("_reader", "_recipes")
    _reader: OwnObjective | None
    _recipes: dict[str, Callable[[], Any]]

    # These have defaults in Snapshot, which `__getattr__` would not come before.
    extra_columns = lazy(lambda state: state._read("extra_columns"))
    extra_drone_columns = lazy(lambda state: state._read("extra_drone_columns"))
    controls = lazy(lambda state: state._read("controls"))

    @staticmethod
    def of(
        reader: OwnObjective | None, recipes: dict[str, Callable[[], Any]], **fields: Any
    ) -> "_WatchedState":
        state = object.__new__(_WatchedState)
        object.__setattr__(state, "_reader", reader)
        object.__setattr__(state, "_recipes", recipes)
        vars(state).update(fields)
        return state

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._recipes:
            raise AttributeError(f"a Snapshot has no attribute {name!r}")
        return vars(self).setdefault(name, self._read(name))

    def _read(self, name: str) -> Any:
        self._note(name)
        return self._recipes[name]()

    def _note(self, name: str) -> None:
        if self._reader is not None:
            self._reader.note_read(name)

    @property
    def columns(self) -> Mapping[str, np.ndarray]:  # type: ignore[override]
        return _WatchedColumns(self, "weights", self.extra_columns or {})

    @property
    def drone_columns(self) -> Mapping[str, np.ndarray]:  # type: ignore[override]
        return _WatchedColumns(self, "energy", self.extra_drone_columns or {})

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return Snapshot, tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def replace(self, **fields: Any) -> Snapshot:
        return _WatchedState.of(self._reader, self._recipes, **vars(self) | fields)

    def __getitem__(self, env: int) -> Snapshot:
        def row(name: str) -> Callable[[], Any]:
            return lambda: self._changed(lambda values: values[env], name)[name]

        self._require_batch()
        return _WatchedState.of(self._reader, {name: row(name) for name in self._recipes})

    def __iter__(self) -> Iterator[Snapshot]:
        return (self[env] for env in range(len(self.weights)))

    def _require_batch(self) -> None:
        if self.weights.ndim == 1:
            raise TypeError("this is the state of a single environment; read its fields by name")


class _WatchedColumns(Mapping[str, np.ndarray]):
    """A field of the state and further columns, each of which counts as read only if it is."""

    def __init__(self, state: _WatchedState, field: str, further: Mapping[str, np.ndarray]) -> None:
        self._state, self._field, self._further = state, field, further

    def __getitem__(self, name: str) -> np.ndarray:
        values = getattr(self._state, name) if name == self._field else self._further[name]
        if name == "delivered":
            self._state._note(name)
        return values

    def __iter__(self) -> Iterator[str]:
        return iter((self._field, *self._further))

    def __len__(self) -> int:
        return 1 + len(self._further)

    def __or__(self, other: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {**self, **other}


def _as_rows(values: Any, leading: tuple[int, ...], own_axes: int) -> np.ndarray:
    """Return the values with one leading axis, before their last `own_axes` axes."""
    own = np.shape(values)[np.ndim(values) - own_axes :]
    if np.ndim(values) == own_axes:  # the same in every row, so it need not be copied
        return read_only(values, (math.prod(leading), *own))
    spread = read_only(values, (*leading, *own))
    return spread if len(leading) == 1 else spread.reshape(math.prod(leading), *own)
