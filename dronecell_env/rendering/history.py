"""An episode so far, and the moments of it that get drawn."""

import dataclasses
import functools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..problem.links import NOBODY
from ..problem.state import Snapshot
from ..scenario import Scenario
from ..solvers.yardstick import Yardstick
from ..users.crowd import Area
from . import style
from .links import Status, statuses
from .scores import score_of

MAX_FLIGHTS = 12
TRAIL_STEPS = 100
STRIP_POINTS = 600
# Drones rest once they have stayed for so many steps within this share of their reach from one place.
REST_STEPS, LEASH = 4, 0.3
_WAITING_BYTES = 16 << 20


class Best(NamedTuple):
    positions: np.ndarray  # of the drones that cover somebody
    radii: np.ndarray  # of their footprints
    revenue: float  # that nothing can exceed
    reachable: bool  # otherwise `revenue` is only a bound


class Moment(NamedTuple):
    """All that one panel shows. Absent users are left out."""

    scenario: Scenario  # with this episode's city
    step: float
    users: np.ndarray
    weights: np.ndarray
    serving: np.ndarray
    status: np.ndarray
    amounts: np.ndarray | None  # each user's rate, or its utility
    known: np.ndarray | None
    explored: np.ndarray | None
    revenue: float
    drones: np.ndarray
    radii: np.ndarray
    energy: np.ndarray
    trail: np.ndarray  # (points, drones, 3)
    rest: np.ndarray | None  # the places near which the drones are staying, if they are
    best: Best
    strip: np.ndarray  # (points, 3): step, score, best score
    extent: Area  # of the map

    @property
    def covered(self) -> np.ndarray:
        return self.status == Status.COVERED


class History:
    """Takes each step's Snapshot. It solves nothing until asked, since many episodes are never drawn."""

    def __init__(self, first: Snapshot, yardstick: Yardstick) -> None:
        self.scenario, self._yardstick = yardstick.scenario.at(first), yardstick
        self._score = score_of(self.scenario)
        self._leash = LEASH * style.widest_reach(self.scenario)
        self._best_moves = self.scenario.moving or yardstick.cumulative
        self._first = self._before = self.latest = first
        self._bests: dict[int, Best] = {}
        self._trail = deque([first.drones], TRAIL_STEPS)
        self._rest = first
        self._waiting = [first]
        self._strip = np.empty((0, 3))

    def add(self, snapshot: Snapshot) -> None:
        if self._best_moves:
            self._bests = {step: best for step, best in self._bests.items() if step == self.latest.step}
        if not self.scenario.moving:  # one copy of the users serves every step
            snapshot = dataclasses.replace(snapshot, users=self.latest.users, weights=self.latest.weights)
        self._before, self.latest = self.latest, snapshot
        self._trail.append(snapshot.drones)
        if np.square(snapshot.drones - self._rest.drones).sum(axis=1).max() > self._leash**2:
            self._rest = snapshot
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
        nearer = latest if progress >= 0.5 else before
        noted = nearer if drones is None else latest  # for what the drones have done and learned
        if drones is None:
            drones = trail[-1] = _between(before.drones, latest.drones, progress)
        present, network = nearer.weights > 0, scenario.network
        users, weights = _between(before.users, latest.users, progress)[present], nearer.weights[present]
        losses = scenario.radio.losses(drones, users, up_to=scenario.radio.limit)
        payer = before if step <= latest.step else latest  # a step pays what the one before it worked out
        serving, sinr = network.serve(
            losses, network.worth(payer)[present] if self._yardstick.cumulative else weights
        )
        amounts = network.links(losses, weights).rate if network.objective.values_links else None
        revenue = float(network.values(serving, sinr, weights).sum() * network.revenue_unit)
        best = self._best(nearer)
        if noted.service is not None:
            amounts = network.objective.utility(np.ones(1), noted.service[present, None])
            best, revenue = self._best(noted), self._yardstick.revenue(noted)
        elif progress < 1 and scenario.moving:
            other = self._best(before if nearer is latest else latest)
            positions = _drifted(best.positions, other.positions, min(progress, 1 - progress), scenario)
            # Between two steps, users on the move can offer more than at either.
            best = best._replace(
                positions=positions, radii=footprints(positions, scenario), revenue=max(best.revenue, revenue)
            )
        return Moment(
            scenario=scenario,
            step=step,
            users=users,
            weights=weights,
            serving=serving,
            status=statuses(scenario, drones, users, losses, serving),
            amounts=amounts,
            known=None if noted.known is None else noted.known[present],
            explored=noted.explored,
            revenue=revenue,
            drones=drones,
            radii=footprints(drones, scenario),
            energy=_between(before.energy, latest.energy, progress),
            trail=trail,
            rest=self._rest.drones if latest.step - self._rest.step >= min(REST_STEPS, latest.step) else None,
            best=best,
            strip=np.vstack(
                [self._strip[self._strip[:, 0] < step], self._point(step, revenue, best.revenue, weights)]
            ),
            extent=extent,
        )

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
        key = snapshot.step if self._best_moves else 0
        if key not in self._bests:
            optimum, present = self._yardstick(snapshot), snapshot.weights > 0
            serving, users = self.scenario.network.serving, snapshot.users[present]
            positions = optimum.positions[
                [(serving(at[None], users) != NOBODY).any() for at in optimum.positions]
            ]
            self._bests[key] = Best(
                positions,
                footprints(positions, self.scenario),
                self._yardstick.possible(snapshot)[0] if self._yardstick.cumulative else optimum.bound,
                optimum.optimal and not self._yardstick.cumulative,
            )
        return self._bests[key]

    def _catch_up(self) -> None:
        yardstick, points = self._yardstick, []
        for past in self._waiting:
            possible = yardstick.possible(past)[0] if yardstick.cumulative else self._best(past).revenue
            points.append(self._point(past.step, yardstick.revenue(past), possible, past.weights))
        self._strip, self._waiting = np.vstack([self._strip, *points]), []

    def _point(self, step: float, revenue: float, possible: float, weights: np.ndarray) -> tuple[float, ...]:
        return step, self._score.value(revenue, weights), self._score.value(possible, weights)


def first_snapshot(title: str, flight: Iterator[Snapshot]) -> Snapshot:
    if (first := next(flight, None)) is None:
        raise ValueError(f"the flight {title!r} is empty; it must begin with the Snapshot of its reset")
    return first


def yardstick_for(scenario: Scenario, given: Yardstick | None) -> Yardstick:
    if given is not None and given.scenario != scenario:
        raise ValueError("the yardstick was made for another scenario than that of the flights")
    if given is None and needs_future(scenario):
        raise ValueError(
            "the bound on fair service to moving users depends on their whole walk: "
            "give yardstick=Yardstick(scenario, env.unwrapped.future()), made right after the reset"
        )
    return given or Yardstick(scenario)


def needs_future(scenario: Scenario) -> bool:
    return scenario.moving and scenario.network.objective.remembers


def footprints(drones: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Their radii; 0 among buildings, where the covered ground is no disk."""
    return np.zeros(len(drones)) if scenario.radio.city else scenario.radio.footprint(drones[:, 2])


def _between(start: np.ndarray, end: np.ndarray, progress: float) -> np.ndarray:
    """Exactly `end` at 1, so that rounding cannot move a user across a footprint's edge."""
    return end - (1 - progress) * (end - start)


def _drifted(positions: np.ndarray, others: np.ndarray, share: float, scenario: Scenario) -> np.ndarray:
    """An optimum that follows its crowd glides; one that changes crowds jumps."""
    if not len(positions) or not len(others) or scenario.widest is None:
        return positions
    distances = np.linalg.norm(positions[:, None, :2] - others[:, :2], axis=2)
    follows = distances.min(axis=1, keepdims=True) < scenario.widest.radius
    return positions + follows * share * (others[distances.argmin(axis=1)] - positions)
