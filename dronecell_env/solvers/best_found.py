"""A strong search for places and control settings, where nothing can be proved. It asks only what fleets earn.

It is an iterated local search on a small population. In each sweep every drone in turn tries random steps of all
lengths, and jumps to anywhere, and then all drones step together. Steps that earn the same are taken too, so that
a fleet can cross level ground. Now and then the worse fleets begin again, from a better one with some drones moved.

Its effort is counted in places and not in seconds, so that the answer is the same on any machine.
"""

import time
from collections.abc import Sequence

import numpy as np

from ..problem.problem import Problem
from ..problem.state import Snapshot

_FLEETS, _RANDOM_STARTS, _CLUSTERINGS = 12, 192, 16
_JUMPS, _STEPS, _JOINT_STEPS = 24, 24, 12  # that a fleet tries at a time
_SWEEPS, _PATIENCE, _SWEEPS_BETWEEN_RESTARTS = 48, 18, 6
_SHORTEST, _LONGEST = 3e-5, 0.2  # steps, as shares of each range


def best_found(
    problem: Problem, starts: Sequence[Snapshot], deadline: float, enough: float = np.inf
) -> Snapshot:
    """Return the state with the best drones and controls that were found, beginning from these states.

    They differ only in the drones' places and controls. The search ends early with a value of `enough`.
    """
    search = _Search(problem, starts, deadline)
    best, idle = -np.inf, 0
    for sweep in range(_SWEEPS):
        if idle == _PATIENCE or search.values.max() >= enough or search.is_late:
            break
        if sweep and sweep % _SWEEPS_BETWEEN_RESTARTS == 0:
            search.restart_the_worse()
        for drone in search.active:
            search.move_one(drone)
        search.move_all()
        has_gained = search.values.max() - best > 1e-6 * abs(search.values.max())
        best, idle = search.values.max(), 0 if has_gained else idle + 1
    return search.best()


class _Search:
    """A fleet is an array (drones, numbers): x, y, the altitude, each control's setting, and then any schedule."""

    def __init__(self, problem: Problem, starts: Sequence[Snapshot], deadline: float) -> None:
        self._problem, self._state, self._deadline = problem, starts[0], deadline
        self._users, self._rng = starts[0].users, np.random.default_rng(0)
        self.active = np.flatnonzero(starts[0].active).tolist()
        self._names = [control.name for control in problem.gain_controls]
        ranges = [(control.low, control.high) for control in problem.gain_controls]
        self._of_a_drone = 3 + len(ranges)  # the numbers that `move_one` varies
        has_schedule = len(problem.controls) > len(ranges) and problem.objective.reads_rates
        self._low, self._high = np.array(
            [*problem.airspace.box, *ranges, *[(0, 1)] * len(self._users) * has_schedule]
        ).T
        given = np.array([self._numbers_of(start) for start in starts])
        others = np.concatenate(
            [self._over_clusters(given[0]), self._thrown(given[[0] * _RANDOM_STARTS], 1.0)]
        )
        best_others = np.argsort(-self._values_of(others), kind="stable")[: max(_FLEETS - len(given), 0)]
        self.fleets = np.concatenate([given, others[best_others]])
        self.values = self._values_of(self.fleets)
        self._first = given[self.values[: len(given)].argmax()]
        self._first_value = self.values[: len(given)].max()

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self._deadline

    def best(self) -> Snapshot:
        """Return the best fleet's state. A start that nothing beats is kept, since it has room around it."""
        return self._state_of(
            self.fleets[self.values.argmax()] if self.values.max() > self._first_value else self._first
        )

    def move_one(self, drone: int) -> None:
        """Let one drone of each fleet try steps and jumps, while the others stay."""
        if self.is_late:
            return
        count, own = len(self.fleets), slice(self._of_a_drone)
        steps = self._stepped(self.fleets[:, drone, None].repeat(_STEPS, axis=1))
        trials = np.concatenate([steps[..., own], self._anywhere(count, _JUMPS)], axis=1)
        settings = {name: trials[..., axis] for axis, name in enumerate(self._names, 3)}
        places = np.ascontiguousarray(trials[..., :3])
        values = self._problem.values_if_moved(self._batch_of(self.fleets), drone, places, settings=settings)
        others_allowed = np.delete(self._allows(self.fleets), drone, axis=1).all(axis=1, keepdims=True)
        values[~(self._problem.airspace.allows(places) & others_allowed)] = -np.inf
        moved = self.fleets.copy()
        moved[:, drone, own] = trials[np.arange(count), values.argmax(axis=1)]
        self._accept(moved, values.max(axis=1))

    def move_all(self) -> None:
        """Let all drones of each fleet try steps together. No single move would raise a worst user's rate."""
        if self.is_late or (len(self.active) == 1 and self._of_a_drone == len(self._low)):
            return
        trials = self.fleets[:, None].repeat(_JOINT_STEPS, axis=1)
        trials[:, :, self.active] = self._stepped(trials[:, :, self.active])
        values = self._values_of(trials.reshape(-1, *self.fleets.shape[1:])).reshape(trials.shape[:2])
        self._accept(trials[np.arange(len(trials)), values.argmax(axis=1)], values.max(axis=1))

    def restart_the_worse(self) -> None:
        """Replace the worse half of the fleets by the better ones, with about two drones of each put anywhere."""
        order = np.argsort(-self.values, kind="stable")
        better = order[: len(order) // 2]
        worse = order[len(order) // 2 :]
        parents = self.fleets[better[self._rng.integers(len(better), size=len(worse)) // 2]]
        self.fleets[worse] = self._thrown(parents, min(2 / len(self.active), 1.0))
        self.values[worse] = self._values_of(self.fleets[worse])

    def _accept(self, fleets: np.ndarray, values: np.ndarray) -> None:
        is_no_worse = (values >= self.values) & (values > -np.inf)
        self.fleets[is_no_worse], self.values[is_no_worse] = fleets[is_no_worse], values[is_no_worse]

    def _stepped(self, points: np.ndarray) -> np.ndarray:
        """Move each of the points (fleets, tries, ..., numbers) by a random step of its own length."""
        shape = points.shape[:2] + (1,) * (points.ndim - 2)
        lengths = np.exp(self._rng.uniform(np.log(_SHORTEST), np.log(_LONGEST), shape))
        return (points + lengths * (self._high - self._low) * self._rng.normal(size=points.shape)).clip(
            self._low, self._high
        )

    def _anywhere(self, *shape: int) -> np.ndarray:
        """Draw places with settings. Most lie over a user or between two, and more often low than high."""
        rng = self._rng
        low = self._low[: self._of_a_drone]
        high = self._high[: self._of_a_drone]
        shares = rng.uniform(-0.1, 1.1, (*shape, len(low))).clip(0, 1)
        shares[..., 2] **= 2
        points = low + shares * (high - low)
        if len(self._users):
            one, other = self._users[rng.integers(len(self._users), size=(2, *shape))]
            between = one + rng.uniform(-0.2, 0.5, (*shape, 1)).clip(0) * (other - one)
            points[..., :2] = np.where(rng.random((*shape, 1)) < 0.7, between, points[..., :2])
        return points.clip(low, high)

    def _thrown(self, fleets: np.ndarray, odds: float) -> np.ndarray:
        """Return the fleets with each active drone put anywhere, with these odds."""
        is_thrown = (self._rng.random(fleets.shape[:2]) < odds) & self._state.active
        fleets = fleets.copy()
        fleets[is_thrown, : self._of_a_drone] = self._anywhere(int(is_thrown.sum()))
        return fleets

    def _over_clusters(self, fleet: np.ndarray) -> np.ndarray:
        """Return fleets as k-means would place them, but with each drone over the middle of its users' extent."""
        users, count = self._users, len(self.active)
        fleets = self._thrown(fleet[None].repeat(_CLUSTERINGS * bool(len(users)), axis=0), 1.0)
        for placed in fleets:
            centres = users[self._rng.integers(len(users), size=count)]
            for _ in range(0 if self.is_late else 4):
                nearest = ((users[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
                for k in np.unique(nearest):
                    centres[k] = (users[nearest == k].min(axis=0) + users[nearest == k].max(axis=0)) / 2
            placed[self.active, :2] = centres.clip(self._low[:2], self._high[:2])
            placed[self.active, 2] = placed[self.active[0], 2]
        return fleets

    def _numbers_of(self, state: Snapshot) -> np.ndarray:
        fleet = np.zeros((len(state.drones), len(self._low)))
        fleet[:, :3] = state.drones
        for axis, control in enumerate(self._problem.gain_controls, 3):
            fleet[:, axis] = (state.controls or {}).get(control.name, control.default)
        if state.schedule is not None and len(self._low) > self._of_a_drone:
            fleet[:, self._of_a_drone :] = state.schedule
        return fleet

    def _state_of(self, fleets: np.ndarray, state: Snapshot | None = None) -> Snapshot:
        controls = {name: fleets[..., axis] for axis, name in enumerate(self._names, 3)}
        schedule = fleets[..., self._of_a_drone :] if len(self._low) > self._of_a_drone else None
        return (state or self._state).replace(
            drones=fleets[..., :3].copy(), controls=controls or None, schedule=schedule
        )

    def _batch_of(self, fleets: np.ndarray) -> Snapshot:
        return self._state_of(fleets, self._state.take_envs(None).take_envs(np.zeros(len(fleets), int)))

    def _allows(self, fleets: np.ndarray) -> np.ndarray:
        return self._problem.airspace.allows(fleets[..., :3]) | ~self._state.active

    def _values_of(self, fleets: np.ndarray) -> np.ndarray:
        count = max(
            (1 << 20) // max(fleets.shape[1] * len(self._users), 1), 1
        )  # fleets that fit in memory at once
        values = np.full(len(fleets), -np.inf)
        for first in range(0, len(fleets), count):
            if first < _FLEETS or not self.is_late:
                values[first : first + count] = self._problem.value(
                    self._state_of(fleets[first : first + count])
                )
        return np.where(self._allows(fleets).all(axis=1), values, -np.inf)
