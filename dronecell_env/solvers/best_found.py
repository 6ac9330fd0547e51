"""A strong search, for problems of which nothing can be proved. It asks only what places earn.

Its effort is counted in places and not in seconds, so that the answer is the same on any machine.
"""

import functools
import time
from collections.abc import Callable

import numpy as np

from ..problem.problem import Problem
from ..problem.state import Snapshot

_SPREAD = 3072  # places that are tried all over the airspace
_KEPT, _TRIES, _ROUNDS = 24, 12, 30  # the best of those each try so many near places, in so many rounds
_SWEEPS = 3
_CLUSTERINGS, _CLUSTERING_ROUNDS, _CLUSTER_ALTITUDES = 24, 10, 6
_PLACES_AT_A_TIME = 256  # between two looks at the clock

Values = Callable[[np.ndarray], np.ndarray]


def best_found(problem: Problem, state: Snapshot, start: np.ndarray, deadline: float) -> np.ndarray:
    """Each drone in turn takes the best place given the others, and then all move together."""
    search = _Search(problem, state.users, deadline)
    state = state.replace(drones=np.where(state.active[:, None], start, state.drones))
    active = np.flatnonzero(state.active).tolist()
    if len(active) == 1:
        return search.move_one(state, active[0], _KEPT)
    state = state.replace(drones=search.best_start(state))
    value = -np.inf
    for _ in range(_SWEEPS):
        for drone in active:
            state = state.replace(drones=search.move_one(state, drone, _KEPT // 4))
        state = state.replace(drones=search.move_all(state))
        before, value = value, float(problem.value(state))
        if value <= before + problem.objective.gap * abs(value):
            break
    return state.drones


class _Search:
    def __init__(self, problem: Problem, users: np.ndarray, deadline: float) -> None:
        self._problem, self._users, self._deadline = problem, users, deadline
        self._airspace = problem.airspace
        self._rng = np.random.default_rng(0)

    def best_start(self, state: Snapshot) -> np.ndarray:
        """The present fleet, or one over clusters of the users. No single move would raise a worst user's value."""
        if not len(self._users):
            return state.drones.copy()
        fleets = [state.drones]
        for _ in range(_CLUSTERINGS):
            centres = self._cluster_centres(state.active.sum())
            for altitude in np.linspace(*self._airspace.altitude, _CLUSTER_ALTITUDES):
                places = np.column_stack([centres, np.full(len(centres), altitude)])
                fleet = state.drones.copy()
                fleet[state.active] = self._airspace.clip(places)
                fleets.append(fleet)
        return fleets[self._values_of_fleets(state, np.array(fleets)).argmax()]

    def _cluster_centres(self, count: int) -> np.ndarray:
        """Like k-means from random users, but each centre is the middle of its users' extent."""
        users = self._users
        centres = users[self._rng.integers(len(users), size=count)]
        for _ in range(_CLUSTERING_ROUNDS):
            nearest = ((users[:, None] - centres) ** 2).sum(axis=2).argmin(axis=1)
            for k in np.unique(nearest):
                members = users[nearest == k]
                centres[k] = (members.min(axis=0) + members.max(axis=0)) / 2
        return centres

    def move_one(self, state: Snapshot, drone: int, kept: int) -> np.ndarray:
        def values(places: np.ndarray) -> np.ndarray:
            earned = self._problem.values_if_moved(state, drone, places)
            return np.where(self._airspace.allows(places), earned, -np.inf)

        places = np.vstack([state.drones[drone], self._spread(_SPREAD * kept // _KEPT)])
        earned = np.full(len(places), -np.inf)
        for first in range(0, len(places), _PLACES_AT_A_TIME):
            some = slice(first, first + _PLACES_AT_A_TIME)
            earned[some] = values(places[some])
            if time.monotonic() > self._deadline:
                break
        best = np.argsort(-earned, kind="stable")[:kept]
        positions = state.drones.copy()
        positions[drone] = self._refined(values, places[best], earned[best], 1.0)
        return positions

    def move_all(self, state: Snapshot) -> np.ndarray:
        values = functools.partial(self._values_of_fleets, state)
        fleets = np.repeat(state.drones[None], 4, axis=0)
        return self._refined(values, fleets, values(fleets), state.active[:, None] / 4)

    def _values_of_fleets(self, state: Snapshot, fleets: np.ndarray) -> np.ndarray:
        earned = self._problem.value(state.replace(drones=fleets))
        return np.where(self._airspace.allows(fleets).all(axis=1), earned, -np.inf)

    def _spread(self, count: int) -> np.ndarray:
        """Half lie anywhere. The others lie over a user, or between two, and more often low than high."""
        rng = self._rng
        low, high = self._airspace.altitude
        places = self._airspace.random_places(rng, count)
        if len(self._users):
            near = places[1::2]
            one, other = self._users[rng.integers(len(self._users), size=(2, len(near)))]
            near[:, :2] = one + rng.uniform(-0.2, 0.5, (len(near), 1)).clip(0) * (other - one)
            near[:, 2] = low + (high - low) * rng.uniform(-0.1, 1.1, len(near)).clip(0, 1) ** 2
        return self._airspace.clip(places)

    def _refined(
        self, values: Values, points: np.ndarray, earned: np.ndarray, pace: np.ndarray | float
    ) -> np.ndarray:
        """Each point, a place or a fleet, takes random steps that shrink while none gains. Returns the best."""
        each = np.arange(len(points))
        sides = np.ptp(self._airspace.box, axis=1)
        strides = np.full(len(points), 0.04)
        for _ in range(_ROUNDS):
            if time.monotonic() > self._deadline:
                break
            steps = self._rng.normal(size=(_TRIES, *points.shape)) * sides * pace
            trials = self._airspace.clip(points + np.einsum("tp...,p->tp...", steps, strides))
            tried = values(trials.reshape(-1, *points.shape[1:])).reshape(_TRIES, -1)
            pick, most = tried.argmax(axis=0), tried.max(axis=0)
            # Equal steps are taken too, so that a point can cross level ground.
            moves = most >= earned
            strides *= np.where(most > earned, 1.0, np.where(moves, 0.9, 0.6))
            points[moves], earned[moves] = trials[pick, each][moves], most[moves]
        return points[earned.argmax()]
