"""Recorded movement, and its replay at the simulation's time step."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from .crowd import Area, Crowd

MAX_REPLAY = 50_000_000  # steps × users


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Trace:
    """Sightings of users: at `times` (seconds), the user `ids` stood at `xy` (metres).

    A user is present from its first sighting to its last, and walks in a straight line between two.
    Sightings are kept sorted by user and time, with the users numbered from 0.
    """

    times: np.ndarray
    ids: np.ndarray
    sightings: Crowd

    def __init__(self, times: Any, ids: Any, xy: Any, weights: Any = None, crs: str | None = None) -> None:
        seen, times, names = Crowd(xy, weights), checks.floats("times", times), np.asarray(ids)
        if not len(seen) or times.shape != (len(seen),) or names.shape != times.shape:
            raise ValueError("a trace needs at least one position, and a time and an id for each")
        if not np.isfinite(times).all():
            raise ValueError("a trace's times must be finite")
        ids = np.unique(names, return_inverse=True)[1]
        order = np.lexsort((times, ids))
        times, ids, xy = times[order], ids[order], seen.xy[order]
        torn = (np.diff(ids) == 0) & (np.diff(times) == 0) & np.diff(xy, axis=0).any(axis=1)
        if torn.any():
            row = int(np.argmax(torn))
            raise ValueError(f"user {names[order[row]]} is in two places at time {times[row]:g}")
        times.flags.writeable = ids.flags.writeable = False
        vars(self).update(times=times, ids=ids, sightings=Crowd(xy, seen.weights[order], crs))

    @property
    def duration(self) -> float:
        return float(np.ptp(self.times))

    @property
    def extent(self) -> Area:
        return self.sightings.extent

    def replay(self, dt: float, steps: int) -> np.ndarray:
        """Rows x, y and weight at steps 0 to `steps`: (steps + 1, 3, users). The absent weigh nothing."""
        checks.integer("the trace's steps × users", (steps + 1) * len(self), 1, MAX_REPLAY)
        times = self.times - self.times.min()
        clock = dt * np.arange(steps + 1)
        rounding = 1e-6 * dt
        columns = np.vstack([self.sightings.xy.T, self.sightings.weights])
        frames = np.empty((steps + 1, 3, len(self)))
        starts = np.searchsorted(self.ids, np.arange(len(self) + 1))
        for user in range(len(self)):
            rows = slice(starts[user], starts[user + 1])
            seen = times[rows]
            for row in range(3):
                frames[:, row, user] = np.interp(clock, seen, columns[row, rows])
            frames[(clock < seen[0] - rounding) | (clock > seen[-1] + rounding), 2, user] = 0.0
        return frames

    def __len__(self) -> int:
        return int(self.ids[-1]) + 1

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Trace)
            and self.sightings == other.sightings
            and np.array_equal(self.times, other.times)
            and np.array_equal(self.ids, other.ids)
        )

    def __hash__(self) -> int:
        return hash(self.sightings)

    def __repr__(self) -> str:
        return f"Trace({len(self)} users, {self.duration:g} s)"
