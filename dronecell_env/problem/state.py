"""The one state, of named columns for users and drones. The step, the solvers and the pictures all read it."""

import functools
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from ..city.polygons import Buildings

Columns = Mapping[str, np.ndarray]

# The columns that the core reads. Any other name is a process's own.
USER_COLUMNS = ("weights", "max_path_loss", "extra_loss", "demand")
DRONE_COLUMNS = ("active", "energy")
_WITH_A_FIELD = ("weights", "service", "energy")
_WHOLE_NUMBERS = ("step", "seed", "episode")
_USER_FIELDS = ("weights", "service", "serving", "known", "extra_columns", "schedule")


class Change(NamedTuple):
    """New values of one column, in some rows of a batch."""

    name: str
    rows: np.ndarray | slice
    values: np.ndarray  # (rows, users or drones)
    of_users: bool
    of_drones: bool  # both are true only for an undeclared column, if there are as many users as drones


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One environment at one step. The arrays are copies, and never change.

    The Snapshot of a batch has a leading axis on every field, and `state[i]` is that of environment i.

    Attributes:
        users: (users, 2), in metres.
        weights: (users,); 0 for those who are absent.
        drones: (drones, 3): x, y and altitude.
        energy: (drones,): the joules that are gone from each battery. A process can lower them by recharging.
        step: the number of steps flown in this episode.
        seed: the seed that the episode follows from.
        episode: counted from 1 since the seed was set.
        service: (users,): in how many steps each user has been served. None unless the objective is "fair".
        serving: (users,): each user's drone, or -1. None in the paper's problem, where `links` gives it.
        buildings: this episode's Buildings, or None.
        known: (users,): whether a drone has heard each user. None without `sensing`.
        explored: (rows, columns): the cells of the area, from the south-west, in which a user would have
            been heard. None without `sensing`.
        extra_columns: the users' columns that have no field above, or None. Read them through `columns`.
        extra_drone_columns: the same for the drones.
        held: the columns as they were while the users were served, or None. Read them through `as_served`.
        recharged: (drones,): the joules that processes have given back, or None. Read them through `consumed`.
        controls: by name, each drone's setting (drones,) of each control but the schedule. None stands for the
            defaults. These are decisions, so no optimum depends on them.
        schedule: (drones, users): how much each drone wants to serve each user, from 0 to 1, or None.
        end: (drones, 3): where each drone must be after the last step, or None.
    """

    users: np.ndarray
    weights: np.ndarray
    drones: np.ndarray
    energy: np.ndarray
    step: int
    seed: int
    episode: int
    service: np.ndarray | None = None
    serving: np.ndarray | None = None
    buildings: "Buildings | None" = None
    known: np.ndarray | None = None
    explored: np.ndarray | None = None
    extra_columns: Columns | None = None
    extra_drone_columns: Columns | None = None
    held: Columns | None = None
    recharged: np.ndarray | None = None
    controls: Columns | None = None
    schedule: np.ndarray | None = None
    end: np.ndarray | None = None

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """Each array (users,) by its name, as it holds in the next step."""
        service = {} if self.service is None else {"service": self.service}
        return {"weights": self.weights, **service, **(self.extra_columns or {})}

    @property
    def drone_columns(self) -> dict[str, np.ndarray]:
        """Each array (drones,) by its name, as it holds in the next step."""
        return {"energy": self.energy, **(self.extra_drone_columns or {})}

    @property
    def active(self) -> np.ndarray:
        """Whether each drone's radio is on: (drones,)."""
        active = (self.extra_drone_columns or {}).get("active")
        return np.ones(self.drones.shape[:-1], bool) if active is None else active

    @property
    def consumed(self) -> np.ndarray:
        """The joules that each drone has used in this episode, whatever was recharged: (drones,)."""
        return self.energy if self.recharged is None else self.energy + self.recharged

    def as_served(self) -> "Snapshot":
        """Return the state with the columns that held in the step just flown, before any process changed them."""
        return self if self.held is None else self.with_columns(self.held).replace(held=None)

    def replace(self, **fields: Any) -> "Snapshot":
        """Return a copy with other fields. Solvers make many, and a frozen dataclass is slow to construct.

        Args:
            **fields: the new values, by the names of the attributes.
        """
        state = object.__new__(Snapshot)
        vars(state).update(vars(self), **fields)
        return state

    def with_columns(self, columns: Columns) -> "Snapshot":
        """Return a copy with these columns set. A new one that the core does not know goes by its length.

        Args:
            columns: arrays (..., users) or (..., drones), by name.
        """
        fields: dict[str, Any] = {}
        of_users, of_drones = dict(self.extra_columns or {}), dict(self.extra_drone_columns or {})
        for name, values in columns.items():
            if name in _WITH_A_FIELD:
                fields[name] = values
                continue
            is_of_users, is_of_drones = self.owners_of(name, values.shape[-1])
            if is_of_users:
                of_users[name] = values
            if is_of_drones:
                of_drones[name] = values
        return self.replace(**fields, extra_columns=of_users or None, extra_drone_columns=of_drones or None)

    def with_controls(self, settings: Columns | None) -> "Snapshot":
        """Return a copy with these settings by name, among which may be the "schedule", and else the defaults.

        Args:
            settings: by name, (..., drones), or (..., drones, users) for "schedule".
        """
        controls = dict(settings or {})
        return self.replace(schedule=controls.pop("schedule", None), controls=controls or None)

    def owners_of(self, name: str, length: int) -> tuple[bool, bool]:
        """Return whether a column is the users', and whether the drones'. Only a new one goes by its length."""
        of_users = name in (*USER_COLUMNS, "service") or name in (self.extra_columns or ())
        of_drones = name in DRONE_COLUMNS or name in (self.extra_drone_columns or ())
        if of_users or of_drones:
            return of_users, of_drones
        return length == self.users.shape[-2], length == self.drones.shape[-2]

    def with_changes(self, changes: Iterable[Change]) -> "Snapshot":
        """Return a copy of a batch with these changes. A new column is 0 in the rows that they leave out."""
        of_users, of_drones = self.columns, self.drone_columns
        for name, rows, values, *owners in changes:
            for columns in itertools.compress((of_users, of_drones), owners):
                before = columns.get(name, np.zeros((len(self.drones), values.shape[-1]), values.dtype))
                columns[name] = before.astype(np.promote_types(before.dtype, values.dtype))
                columns[name][rows] = values
        fields = {"weights": of_users.pop("weights"), "service": of_users.pop("service", None)}
        fields["energy"] = of_drones.pop("energy")
        return self.replace(**fields, extra_columns=of_users or None, extra_drone_columns=of_drones or None)

    def take_users(self, chosen: np.ndarray | slice) -> "Snapshot":
        """Return the state of some users, by their indices or a mask, with all their columns.

        Args:
            chosen: indices, a slice, or a mask (users,).
        """
        columns = self._changed(lambda values: values[..., chosen], *_USER_FIELDS)
        return self.replace(users=self.users[..., chosen, :], held=None, **columns)

    def take_drones(self, chosen: np.ndarray | slice) -> "Snapshot":
        """Return the state of some drones, by their indices or a mask, with all their columns.

        Args:
            chosen: indices, a slice, or a mask (drones,).
        """
        columns = self._changed(
            lambda values: values[..., chosen], "energy", "recharged", "extra_drone_columns", "controls"
        )
        columns |= self._changed(lambda values: values[..., chosen, :], "schedule", "end")
        return self.replace(drones=self.drones[..., chosen, :], held=None, serving=None, **columns)

    def take_envs(self, chosen: Any) -> "Snapshot":
        """Return the state with every array indexed in this way, such as some environments of a batch."""
        return self._with_each_array(lambda values: np.asarray(values)[chosen]).replace(buildings=None)

    def copy_of(self, envs: int | np.ndarray | slice) -> "Snapshot":
        """Copy the arrays of one environment of a batch, or of several. The buildings are left as they are."""
        state = self._with_each_array(lambda values: values[envs].copy())
        if state.drones.ndim == 2:
            vars(state).update((name, int(getattr(state, name))) for name in _WHOLE_NUMBERS)
        return state

    def _with_each_array(self, change: Callable[[Any], Any]) -> "Snapshot":
        state = self.replace()
        for name, field in vars(self).items():
            if type(field) is dict:
                vars(state)[name] = {column: change(values) for column, values in field.items()}
            elif field is not None and name != "buildings":
                vars(state)[name] = change(field)
        return state

    @staticmethod
    def stack(states: "Sequence[Snapshot]") -> "Snapshot":
        """Return the Snapshots of single environments as that of a batch.

        Args:
            states: states with equally many users and drones.
        """
        fields: dict[str, Any] = {}
        for name, first in vars(states[0]).items():
            rows = [getattr(state, name) for state in states]
            if isinstance(first, Mapping):
                fields[name] = {column: np.array([row[column] for row in rows]) for column in first}
            elif first is not None:
                fields[name] = tuple(rows) if name == "buildings" else np.array(rows)
        return Snapshot(**fields)

    def __getitem__(self, env: int) -> "Snapshot":
        self._require_batch()
        own = self._changed(lambda values: values[env], *vars(self))
        return self.replace(**own | {name: int(own[name]) for name in _WHOLE_NUMBERS})

    def __iter__(self) -> "Iterator[Snapshot]":
        """Yield each environment's state, faster than indexing would. Planners read every one at every step."""
        self._require_batch()
        fields = {name: values for name, values in vars(self).items() if values is not None and len(values)}
        for name, values in fields.items():
            if name in _WHOLE_NUMBERS:
                fields[name] = values.tolist()
            elif isinstance(values, dict):
                rows = zip(*values.values(), strict=True)
                fields[name] = map(dict, map(functools.partial(zip, tuple(values)), rows))
        for row in zip(*fields.values(), strict=True):
            state = object.__new__(Snapshot)
            state.__dict__.update(zip(fields, row))  # noqa: B905
            yield state

    def _changed(self, change: Callable[[Any], Any], *names: str) -> dict[str, Any]:
        """Apply `change` to each array of the named fields, and return those that the state has."""
        changed = {}
        for name in names:
            field = getattr(self, name)
            if isinstance(field, dict):
                changed[name] = {column: change(values) for column, values in field.items()}
            elif field is not None:
                changed[name] = change(field)
        return changed

    def _require_batch(self) -> None:
        if self.drones.ndim == 2:
            raise TypeError("this is the state of a single environment; read its fields by name")


def with_fewer_drones(state: Snapshot, count: int) -> Snapshot:
    """Return the state with only `count` drones. The active ones are kept first."""
    return state.take_drones(np.argsort(~state.active, kind="stable")[:count])


def state_of(users: np.ndarray, weights: np.ndarray, drones: np.ndarray) -> Snapshot:
    """Make a state of users and drones that belongs to no episode."""
    return Snapshot(users, weights, drones, np.zeros(drones.shape[-2]), step=0, seed=0, episode=0)
