"""A copy of an environment's state."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from ..city.polygons import Buildings


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One environment at one step. The arrays are copies, and never change.

    The Snapshot of a batch has a leading axis on every field, and `state[i]` is that of environment i.

    Attributes:
        users: (users, 2), in metres.
        weights: (users,); 0 for those who are absent.
        drones: (drones, 3): x, y and altitude.
        energy: (drones,): the joules spent in this episode.
        step: the number of steps flown in this episode.
        seed: the seed that the episode follows from.
        episode: counted from 1 since the seed was set.
        service: (users,): in how many steps each user has been served. None unless the objective is "fair".
        serving: (users,): each user's drone, or -1. None in the paper's problem, where `links` gives it.
        buildings: this episode's Buildings, or None.
        known: (users,): whether a drone has heard each user. None without `sensing`.
        explored: (rows, columns): the cells of the area, from the south-west, in which a user would have
            been heard. None without `sensing`.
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

    @staticmethod
    def stack(states: "Sequence[Snapshot]") -> "Snapshot":
        """The Snapshots of single environments as that of a batch."""
        columns = {name: [getattr(state, name) for state in states] for name in vars(states[0])}
        join: Any = {"buildings": tuple}
        return Snapshot(
            **{name: join.get(name, np.array)(rows) for name, rows in columns.items() if rows[0] is not None}
        )

    def __getitem__(self, env: int) -> "Snapshot":
        own = {name: values[env] for name, values in self._columns().items()}
        own.update(step=int(own["step"]), seed=int(own["seed"]), episode=int(own["episode"]))
        return Snapshot(**own)

    def __iter__(self) -> "Iterator[Snapshot]":
        """Planners read every environment at every step, and a frozen dataclass is slow to construct."""
        columns = self._columns()
        columns |= {name: columns[name].tolist() for name in ("step", "seed", "episode")}
        for row in zip(*columns.values(), strict=True):
            state = object.__new__(Snapshot)
            vars(state).update(vars(self))
            vars(state).update(zip(columns, row, strict=False))
            yield state

    def _columns(self) -> dict[str, Any]:
        if self.drones.ndim == 2:
            raise TypeError("this is the state of a single environment; read its fields by name")
        return {name: values for name, values in vars(self).items() if values is not None}
