"""An episode so far, and the moments of it that get drawn."""

import dataclasses
import functools
import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ..placement.yardstick import Yardstick
from ..scenario import Scenario
from ..snapshot import Snapshot
from ..users.crowd import Area

TRAIL_STEPS = 100
STRIP_POINTS = 600
_WAITING_BYTES = 16 << 20


class Best(NamedTuple):
    positions: np.ndarray  # of the drones that cover somebody
    radii: np.ndarray  # of their footprints
    weight: float  # that nothing can exceed
    reachable: bool  # otherwise `weight` is only a bound


class Moment(NamedTuple):
    """All that one panel shows. Absent users are left out."""

    step: float
    users: np.ndarray
    weights: np.ndarray
    covered: np.ndarray
    drones: np.ndarray
    radii: np.ndarray
    energy: np.ndarray
    trail: np.ndarray  # (points, drones, 3)
    best: Best
    strip: np.ndarray  # (points, 3): step, covered share, best share
    extent: Area  # of the map


class History:
    """Takes each step's Snapshot. It solves nothing until asked, since many episodes are never drawn."""

    def __init__(self, first: Snapshot, yardstick: Yardstick) -> None:
        self.scenario, self._yardstick = yardstick.scenario, yardstick
        self._first = self._before = self.latest = first
        self._bests: dict[int, Best] = {}
        self._trail = deque([first.drones], TRAIL_STEPS)
        self._waiting = [first]
        self._strip = np.empty((0, 3))

    def add(self, snapshot: Snapshot) -> None:
        if self.scenario.moving:
            self._bests = {step: best for step, best in self._bests.items() if step == self.latest.step}
        else:  # one copy of the users serves every step
            snapshot = dataclasses.replace(snapshot, users=self.latest.users, weights=self.latest.weights)
        self._before, self.latest = self.latest, snapshot
        self._trail.append(snapshot.drones)
        if snapshot.step % math.ceil(max(self.scenario.steps, snapshot.step) / STRIP_POINTS) == 0:
            self._waiting.append(snapshot)
        if self.scenario.moving and len(self._waiting) * snapshot.users.nbytes > _WAITING_BYTES:
            self._catch_up()

    def moment(self, progress: float = 1.0, drones: np.ndarray | None = None) -> Moment:
        """The last step when `progress` of it is flown. `drones` are positions already beyond that step."""
        extent = self._extent
        self._catch_up()
        scenario, before, latest = self.scenario, self._before, self.latest
        step = max(latest.step - 1 + progress, 0) if drones is None else latest.step + progress
        trail = np.array([*self._trail, drones] if drones is not None else self._trail)
        if drones is None:
            drones = trail[-1] = _between(before.drones, latest.drones, progress)
        nearer = latest if progress >= 0.5 else before
        present = nearer.weights > 0
        users, weights = _between(before.users, latest.users, progress)[present], nearer.weights[present]
        covered = scenario.network.serving(drones, users) >= 0
        best = self._best(nearer)
        if progress < 1 and scenario.moving:
            other = self._best(before if nearer is latest else latest)
            positions = _drifted(best.positions, other.positions, min(progress, 1 - progress), scenario)
            # Between two steps, users on the move can offer more than at either.
            best = Best(
                positions,
                footprints(positions, scenario),
                max(best.weight, weights[covered].sum()),
                best.reachable,
            )
        strip = np.vstack([self._strip[self._strip[:, 0] < step], _point(step, covered, weights, best)])
        radii, energy = footprints(drones, scenario), _between(before.energy, latest.energy, progress)
        return Moment(step, users, weights, covered, drones, radii, energy, trail, best, strip, extent)

    @functools.cached_property
    def _extent(self) -> Area:
        """The area, and what lies near it at the reset: users, and best footprints that overhang it."""
        low, high = np.transpose(self.scenario.area)
        users, best = self._first.users[self._first.weights > 0], self._best(self._first)
        span = (high - low).max() or 2.5 * best.radii.max(initial=40.0)
        near = users[((users >= low - span / 2) & (users <= high + span / 2)).all(axis=1)]
        radii = (best.radii * (best.radii < span / 2))[:, None]
        corners = best.positions[:, :2] - radii, best.positions[:, :2] + radii
        points = np.vstack([low, high, near, *corners])
        low, high = points.min(axis=0), points.max(axis=0)
        spare = max(span - (high - low).max(), 0) / 2  # for an area that is a single point
        return (low[0] - spare, high[0] + spare), (low[1] - spare, high[1] + spare)

    def _best(self, snapshot: Snapshot) -> Best:
        key = snapshot.step if self.scenario.moving else 0
        if key not in self._bests:
            optimum, present = self._yardstick(snapshot), snapshot.users[snapshot.weights > 0]
            useful = [
                (self.scenario.network.serving(at[None], present) >= 0).any() for at in optimum.positions
            ]
            positions = optimum.positions[useful]
            self._bests[key] = Best(
                positions, footprints(positions, self.scenario), optimum.bound, optimum.optimal
            )
        return self._bests[key]

    def _catch_up(self) -> None:
        points = [
            _point(
                past.step,
                self.scenario.network.serving(past.drones, past.users) >= 0,
                past.weights,
                self._best(past),
            )
            for past in self._waiting
        ]
        self._strip, self._waiting = np.vstack([self._strip, *points]), []


def footprints(drones: np.ndarray, scenario: Scenario) -> np.ndarray:
    return scenario.radio.footprint(drones[:, 2])


def _between(start: np.ndarray, end: np.ndarray, progress: float) -> np.ndarray:
    """Exactly `end` at 1, so that rounding cannot move a user across a footprint's edge."""
    return end - (1 - progress) * (end - start)


def _point(step: float, covered: np.ndarray, weights: np.ndarray, best: Best) -> tuple[float, float, float]:
    total = weights.sum() or 1.0
    return step, weights[covered].sum() / total, best.weight / total


def _drifted(positions: np.ndarray, others: np.ndarray, share: float, scenario: Scenario) -> np.ndarray:
    """An optimum that follows its crowd glides; one that changes crowds jumps."""
    if not len(positions) or not len(others) or scenario.widest is None:
        return positions
    distances = np.linalg.norm(positions[:, None, :2] - others[:, :2], axis=2)
    follows = distances.min(axis=1, keepdims=True) < scenario.widest.radius
    return positions + follows * share * (others[distances.argmin(axis=1)] - positions)
