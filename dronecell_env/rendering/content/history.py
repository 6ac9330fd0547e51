"""An episode so far, and the moments of it that get drawn."""

import functools
import math
from collections import deque
from collections.abc import Iterator

import numpy as np

from ...problem.state import Snapshot
from ...solvers.yardstick import Yardstick
from ...users.crowd import Area
from .best import Best, best_of, drifted
from .mission import progress_of
from .network import masts_of
from .reach import widest_reach
from .scores import score_of
from .situation import Situation

MAX_FLIGHTS = 12
TRAIL_STEPS = 100
STRIP_POINTS = 600  # a longer episode is sampled evenly
# Drones rest once they have stayed for so many steps within this share of their reach from one place.
REST_STEPS, REST_SHARE = 4, 0.3
_MOST_UNSCORED_BYTES = 16 << 20


class History:
    """Takes each step's Snapshot. It solves nothing until asked, since many episodes are never drawn."""

    def __init__(self, first: Snapshot, yardstick: Yardstick, strip_points: int = STRIP_POINTS) -> None:
        self.scenario, self.yardstick = yardstick.scenario.at(first), yardstick
        self._strip_points = strip_points
        self._score = score_of(self.scenario)
        self._rest_radius = REST_SHARE * widest_reach(self.scenario)
        self._users_change = self.scenario.changing
        self._best_moves = self._users_change or yardstick.cumulative
        self.first = self.before = self.rest = self.latest = first
        self._bests: dict[int, Best] = {}
        self.trail = deque([first.drones], TRAIL_STEPS)
        self._unscored = [first]
        self._strip = np.empty((0, 3))

    def add(self, snapshot: Snapshot) -> None:
        if self._best_moves:
            self._bests = {step: best for step, best in self._bests.items() if step == self.latest.step}
        if not self._users_change:  # one copy of the users serves every step
            snapshot = snapshot.replace(users=self.latest.users, weights=self.latest.weights)
        self.before, self.latest = self.latest, snapshot
        self.trail.append(snapshot.drones)
        if np.square(snapshot.drones - self.rest.drones).sum(axis=1).max() > self._rest_radius**2:
            self.rest = snapshot
        steps_per_point = math.ceil(max(self.scenario.steps, snapshot.step) / self._strip_points)
        if snapshot.step % steps_per_point == 0:
            self._unscored.append(snapshot)
        if self._best_moves and len(self._unscored) * snapshot.users.nbytes > _MOST_UNSCORED_BYTES:
            self._extend_strip()

    def moment(self, progress: float = 1.0, drones: np.ndarray | None = None) -> "Moment":
        """Return the moment at which `progress` of the last step is flown.

        `drones` are positions beyond that step.
        """
        self._extend_strip()
        return Moment(self, progress, drones)

    @functools.cached_property
    def extent(self) -> Area:
        """The area, and what lies near it at the reset: users, masts, and best footprints that overhang it.

        It stays for the episode, so a footprint may run past the map's edge, and far users are only counted.
        """
        low, high = np.transpose(self.scenario.area)
        places = self.best(self.first).positions
        radii = self.best(self.first).radii(self.scenario)[:, None]
        span = (high - low).max() or 2.5 * radii.max(initial=40.0)
        points = np.vstack([self.first.users[self.first.weights > 0], masts_of(self.scenario)[:, :2]])
        near = points[((points >= low - span / 2) & (points <= high + span / 2)).all(axis=1)]
        radii[radii >= span / 2] = 0
        shown = np.vstack([low, high, near, places[:, :2] - radii, places[:, :2] + radii])
        low, high = shown.min(axis=0), shown.max(axis=0)
        spare = max(span - (high - low).max(), 0) / 2  # for an area that is a single point
        return (low[0] - spare, high[0] + spare), (low[1] - spare, high[1] + spare)

    def best(self, snapshot: Snapshot) -> Best:
        key = snapshot.step if self._best_moves else 0
        if key not in self._bests:
            self._bests[key] = best_of(self.yardstick, snapshot)
        return self._bests[key]

    def strip_until(self, moment: "Moment") -> np.ndarray:
        """Return rows of a step, its score and the best score."""
        last = self._point(moment.step, moment.revenue, moment.best.revenue, moment.weights)
        return np.vstack([self._strip[self._strip[:, 0] < moment.step], last])

    def _extend_strip(self) -> None:
        yardstick, points = self.yardstick, []
        for past in self._unscored:
            possible = yardstick.possible(past)[0] if yardstick.cumulative else self.best(past).revenue
            points.append(self._point(past.step, yardstick.revenue(past), possible, past.as_served().weights))
        self._strip, self._unscored = np.vstack([self._strip, *points]), []

    def _point(self, step: float, revenue: float, possible: float, weights: np.ndarray) -> tuple[float, ...]:
        return step, self._score.value(revenue, weights), self._score.value(possible, weights)


class Moment(Situation):
    """All that one panel of a frame shows."""

    def __init__(self, history: History, progress: float, drones: np.ndarray | None) -> None:
        self.extent = history.extent
        scenario, before, latest = history.scenario, history.before, history.latest
        nearer, farther = (latest, before) if progress >= 0.5 else (before, latest)
        trail = list(history.trail)
        # `record` has what the drones have done and learned so far.
        if drones is None:
            self.step, record = max(latest.step - 1 + progress, 0), nearer
            state = nearer.as_served().replace(service=before.service)  # what the step before worked out
            trail[-1] = _between(before.drones, latest.drones, progress)
        else:
            self.step, record, state = latest.step + progress, latest, latest
            trail.append(drones)
        state = state.replace(drones=trail[-1], users=_between(before.users, latest.users, progress))
        problem, present = scenario.problem, state.weights > 0
        links = problem.links(state, problem.losses_that_matter(state))
        super().__init__(scenario, state, links, float(problem.objective.value(links, state)))

        self.best = history.best(record if history.yardstick.cumulative else nearer)
        self.progress = progress_of(scenario, record, links) if problem.objective.counts_bits else None
        self.start = history.first.drones
        if history.yardstick.cumulative:
            self.amounts = (
                self.progress.amounts if self.progress else np.log1p(record.columns["service"][present])
            )
            self.revenue = history.yardstick.revenue(record)
        elif progress < 1 and scenario.moving:
            best = drifted(self.best, history.best(farther), min(progress, 1 - progress), scenario)
            # Between two steps, users on the move can allow a higher value than at either.
            self.best = best._replace(revenue=max(best.revenue, self.revenue))
        self.known = None if record.known is None else record.known[present]
        self.explored = record.explored
        self.energy = _between(before.energy, latest.energy, progress)
        self.trail = np.array(trail)  # (points, drones, 3)
        is_resting = latest.step - history.rest.step >= min(REST_STEPS, latest.step)
        self.rest = history.rest.drones if is_resting else None  # the places near which they are staying
        self.strip = history.strip_until(self)

    @property
    def best_flights(self) -> np.ndarray:
        """Each drone's best flight from its start, (drones, points, 3). It is empty outside a mission."""
        if self.best.flight is None:
            return np.empty((0, 0, 3))
        return np.vstack([self.start[None], self.best.flight]).swapaxes(0, 1)

    @property
    def mission_places(self) -> list[tuple[np.ndarray, str]]:
        """Each start and end that the scenario sets, with its name."""
        scenario, ends = self.scenario, self.state.end
        if ends is not None and np.array_equal(ends, self.start):
            return [(place, "start and end") for place in np.unique(ends, axis=0)]
        has_start = scenario.has_mission or scenario.start is not None
        places = [(place, "start") for place in np.unique(self.start, axis=0)] if has_start else []
        return places if ends is None else places + [(place, "end") for place in np.unique(ends, axis=0)]


def first_snapshot(title: str, flight: Iterator[Snapshot]) -> Snapshot:
    if (first := next(flight, None)) is None:
        raise ValueError(f"the flight {title!r} is empty; it must begin with the Snapshot of its reset")
    return first


def _between(start: np.ndarray, end: np.ndarray, progress: float) -> np.ndarray:
    """Interpolate between two arrays.

    It gives exactly `end` at 1, so that rounding moves no user out of a footprint.
    """
    return end - (1 - progress) * (end - start)
