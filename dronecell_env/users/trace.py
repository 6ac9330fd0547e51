"""Recorded movement, and its replay at the simulation's time step."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .crowd import Area, Crowd
from .projection import System

MAX_REPLAY = 50_000_000  # steps × users
_MANY_STEPS = 10_000  # steps
_GROUP = 16  # users that are replayed together
_WEIGHT_ROW = 2  # of a replay, after x and y
_HOW_TO_SHORTEN = "pick a window with --from-time and --to-time, or give fewer --steps or a longer --dt"


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Trace:
    """Sightings of users: at `times` (seconds), the user `ids` stood at `xy` (metres).

    A user is present from its first sighting to its last, and walks in a straight line between two.
    Sightings are kept sorted by user and time, with the users numbered from 0.

    Args:
        times: of each sighting, in seconds.
        ids: of each sighting's user: numbers or names.
        xy: each sighting's position (n, 2), in metres on the ground.
        weights: one for each sighting; by default 1.
        crs: the map projection that `xy` is in, as for a Crowd.
    """

    times: np.ndarray
    ids: np.ndarray
    sightings: Crowd

    def __init__(self, times: Any, ids: Any, xy: Any, weights: Any = None, crs: str | None = None) -> None:
        seen = Crowd(xy, weights)
        times = checks.floats("times", times)
        names = np.asarray(ids)
        if not len(seen) or times.shape != (len(seen),) or names.shape != times.shape:
            raise ValueError("a trace needs at least one position, and a time and an id for each")
        if not np.isfinite(times).all():
            raise ValueError("a trace's times must be finite")
        ids = np.unique(names, return_inverse=True)[1]
        order = np.lexsort((times, ids))
        times, ids, xy = times[order], ids[order], seen.xy[order]
        is_repeated = (np.diff(ids) == 0) & (np.diff(times) == 0)
        in_two_places = is_repeated & np.diff(xy, axis=0).any(axis=1)
        if in_two_places.any():
            row = int(np.argmax(in_two_places))
            raise ValueError(f"user {names[order[row]]} is in two places at time {times[row]:g}")
        times.flags.writeable = ids.flags.writeable = False
        vars(self).update(times=times, ids=ids, sightings=Crowd(xy, seen.weights[order], crs))

    @staticmethod
    def from_crs(
        times: ArrayLike,
        ids: ArrayLike,
        xy: ArrayLike,
        weights: ArrayLike | None = None,
        crs: System = "EPSG:4326",
    ) -> "Trace":
        """Make a Trace on a local plane, from degrees (longitude first), feet or any map projection.

        Args:
            times: (sightings,), in seconds.
            ids: (sightings,), the user of each.
            xy: (sightings, 2), with the east or the longitude first.
            weights: one for each sighting, or None for 1.
            crs: a map projection, as pyproj reads it.
        """
        seen = Crowd.from_crs(xy, weights, crs)
        return Trace(times, ids, seen.xy, seen.weights, seen.crs)

    @property
    def duration(self) -> float:
        """The seconds from the first sighting to the last."""
        return float(np.ptp(self.times))

    @property
    def extent(self) -> Area:
        """The smallest rectangle around all sightings, as ((x_low, x_high), (y_low, y_high))."""
        return self.sightings.extent

    def steps(self, dt: float, most: float = math.inf) -> int:
        """Return how many steps of `dt` seconds the trace lasts.

        Many are mentioned, and over `most` are refused.

        Args:
            dt: the seconds in a step.
            most: the highest number of steps that is allowed.
        """
        steps = self.duration / checks.number("dt", dt, above=0) + 1e-6
        steps = max(1, math.floor(min(steps, 1e18)))
        length = f"the trace lasts {self.duration:,.10g} s, which is {steps:,} steps of {dt:g} s"
        if steps > most:
            raise ValueError(f"{length}, past the limit of {most:,}; {_HOW_TO_SHORTEN}")
        self._check_size(steps)
        if steps >= _MANY_STEPS:
            checks.mention(f"{length}; for a shorter flight, {_HOW_TO_SHORTEN}")
        return steps

    def window(self, start: float = 0.0, end: float = math.inf) -> "Trace":
        """Return the part from `start` to `end`, in seconds after the first sighting. Walks are cut at both.

        Args:
            start: in seconds after the first sighting.
            end: likewise.
        """
        start, end = checks.limits("the window", (start, end), open_top=True)
        low, high = self.times.min() + np.array([start, end])
        rows = np.column_stack([self.times, self.sightings.xy, self.sightings.weights])
        inside = (self.times >= low) & (self.times <= high)
        parts, ids = [rows[inside]], [self.ids[inside]]
        is_same_user = np.diff(self.ids) == 0
        for edge in {low, high}:
            legs = np.flatnonzero(is_same_user & (self.times[:-1] < edge) & (self.times[1:] > edge))
            before, after = rows[legs], rows[legs + 1]
            cut = before + (after - before) * (edge - before[:, :1]) / (after - before)[:, :1]
            cut[:, 0] = edge
            parts.append(cut)
            ids.append(self.ids[legs])
        rows = np.concatenate(parts)
        if not len(rows):
            later = self.times[self.times > high] - self.times.min()
            hint = f"it ends at {self.duration:,.10g}"
            if len(later):
                hint = f"the next sighting is at {later.min():,.10g}"
            raise ValueError(f"nobody is in the trace from {start:,.10g} s to {end:,.10g} s; {hint} s")
        times = rows[:, 0]
        xy = rows[:, 1:3]
        weights = rows[:, 3]
        return Trace(times, np.concatenate(ids), xy, weights, self.sightings.crs)

    def replay(self, dt: float, steps: int) -> np.ndarray:
        """Return x, y and weight at steps 0 to `steps`: (steps + 1, 3, users). Absent users weigh nothing.

        Args:
            dt: the seconds in a step.
            steps: the number of steps.
        """
        self._check_size(checks.integer("steps", steps, 0))
        times = self.times - self.times.min()
        clock = dt * np.arange(steps + 1)
        columns = np.vstack([self.sightings.xy.T, self.sightings.weights])
        starts = np.searchsorted(self.ids, np.arange(len(self) + 1))
        rounding = 1e-6 * dt
        arrivals = np.searchsorted(clock, times[starts[:-1]] - rounding)
        departures = np.searchsorted(clock, times[starts[1:] - 1] + rounding, "right")
        frames = np.empty((steps + 1, 3, len(self)))
        # One user's values lie far apart in `frames`, so a group's are gathered first and written together.
        group = np.empty((min(_GROUP, len(self)), steps + 1))
        for first in range(0, len(self), _GROUP):
            users = range(first, min(first + _GROUP, len(self)))
            for row in range(3):
                for user, track in zip(users, group, strict=False):
                    seen = slice(starts[user], starts[user + 1])
                    present = slice(arrivals[user], departures[user])
                    values = columns[row, seen]
                    # The absent wait at the ends of their walks.
                    track[: present.start] = 0 if row == _WEIGHT_ROW else values[0]
                    track[present.stop :] = 0 if row == _WEIGHT_ROW else values[-1]
                    track[present] = np.interp(clock[present], times[seen], values)
                frames[:, row, first : users.stop] = group[: len(users)].T
        return frames

    def _check_size(self, steps: int) -> None:
        if (steps + 1) * len(self) > MAX_REPLAY:
            size = f"the trace's steps × users is {steps + 1:,} × {len(self):,}"
            raise ValueError(f"{size}, past the limit of {MAX_REPLAY:,}; {_HOW_TO_SHORTEN}")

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
