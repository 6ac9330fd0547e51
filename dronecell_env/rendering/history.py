"""An episode so far, and the moments of it that get drawn."""

import functools
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..problem.state import Snapshot
from ..problem.stations import Masts
from ..scenario import Scenario
from ..solvers.yardstick import Yardstick, needs_future
from ..users.crowd import Area
from . import style
from .links import Status, statuses
from .network import Network, network_of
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
    revenue: float  # that scores are shares of, or NaN
    name: str | None  # of that revenue: "best" if a placement earns it, "bound", "best found", or None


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
    active: np.ndarray
    energy: np.ndarray
    trail: np.ndarray  # (points, drones, 3)
    rest: np.ndarray | None  # the places near which the drones are staying, if they are
    network: Network
    best: Best
    strip: np.ndarray  # (points, 3): step, score, best score
    extent: Area  # of the map

    @property
    def covered(self) -> np.ndarray:
        return self.status == Status.COVERED

    def name_of(self, drone: int) -> str:
        """Its number in a fleet, and whether its radio is off."""
        number = str(drone) if len(self.drones) > 1 else ""
        return number if self.active[drone] else f"{number} off".strip()


class History:
    """Takes each step's Snapshot. It solves nothing until asked, since many episodes are never drawn."""

    def __init__(self, first: Snapshot, yardstick: Yardstick) -> None:
        self.scenario, self._yardstick = yardstick.scenario.at(first), yardstick
        self._score = score_of(self.scenario)
        self._leash = LEASH * style.widest_reach(self.scenario)
        self._best_moves = self.scenario.moving or self.scenario.problem.changes or yardstick.cumulative
        self._first = self._before = self.latest = first
        self._bests: dict[int, Best] = {}
        self._trail = deque([first.drones], TRAIL_STEPS)
        self._rest = first
        self._waiting = [first]
        self._strip = np.empty((0, 3))

    def add(self, snapshot: Snapshot) -> None:
        if self._best_moves:
            self._bests = {step: best for step, best in self._bests.items() if step == self.latest.step}
        if not (
            self.scenario.moving or self.scenario.problem.changes
        ):  # one copy of the users serves every step
            snapshot = snapshot.replace(users=self.latest.users, weights=self.latest.weights)
        self._before, self.latest = self.latest, snapshot
        self._trail.append(snapshot.drones)
        if np.square(snapshot.drones - self._rest.drones).sum(axis=1).max() > self._leash**2:
            self._rest = snapshot
        if snapshot.step % math.ceil(max(self.scenario.steps, snapshot.step) / STRIP_POINTS) == 0:
            self._waiting.append(snapshot)
        if self._best_moves and len(self._waiting) * snapshot.users.nbytes > _WAITING_BYTES:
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
        state = nearer.as_served() if drones is None else latest
        if drones is None:
            drones = trail[-1] = _between(before.drones, latest.drones, progress)
            state = state.replace(service=before.service)  # a step pays what the one before it worked out
        state = state.replace(drones=drones, users=_between(before.users, latest.users, progress))
        problem, present = scenario.problem, state.weights > 0
        links, weights = problem.links(state, problem.losses_that_matter(state)), state.weights[present]
        amounts = None if problem.objective.counts else problem.objective.amounts(links)[present]
        best, revenue = self._best(nearer), float(problem.objective.value(links, state))
        if self._yardstick.cumulative:
            amounts = problem.objective.utility(noted.columns["service"][present])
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
            users=state.users[present],
            weights=weights,
            serving=links.serving[present],
            status=statuses(scenario, state, links)[present],
            amounts=amounts,
            known=None if noted.known is None else noted.known[present],
            explored=noted.explored,
            revenue=revenue,
            drones=drones,
            radii=footprints(drones, scenario) * state.active,
            active=state.active,
            energy=_between(before.energy, latest.energy, progress),
            trail=trail,
            rest=self._rest.drones if latest.step - self._rest.step >= min(REST_STEPS, latest.step) else None,
            network=network_of(scenario, state, links),
            best=best,
            strip=np.vstack(
                [self._strip[self._strip[:, 0] < step], self._point(step, revenue, best.revenue, weights)]
            ),
            extent=extent,
        )

    @functools.cached_property
    def _extent(self) -> Area:
        """The area, and what lies near it at the reset: users, masts, and best footprints that overhang it."""
        low, high = np.transpose(self.scenario.area)
        users, best = self._first.users[self._first.weights > 0], self._best(self._first)
        if isinstance(masts := self.scenario.masts, Masts):
            users = np.vstack([users, masts.places[:, :2]])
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
            self._bests[key] = best_of(self._yardstick, snapshot)
        return self._bests[key]

    def _catch_up(self) -> None:
        yardstick, points = self._yardstick, []
        for past in self._waiting:
            possible = yardstick.target(past)[0] if yardstick.cumulative else self._best(past).revenue
            points.append(self._point(past.step, yardstick.revenue(past), possible, past.as_served().weights))
        self._strip, self._waiting = np.vstack([self._strip, *points]), []

    def _point(self, step: float, revenue: float, possible: float, weights: np.ndarray) -> tuple[float, ...]:
        return step, self._score.value(revenue, weights), self._score.value(possible, weights)


def best_of(yardstick: Yardstick, snapshot: Snapshot) -> Best:
    """For the step that led to the snapshot. If the score is the whole episode's, the places are for the next."""
    scenario, (revenue, name) = yardstick.scenario.at(snapshot), yardstick.target(snapshot)
    if name is None:
        return Best(np.empty((0, 3)), np.empty(0), revenue, None)
    state = snapshot if yardstick.cumulative else snapshot.as_served()
    optimum, problem = yardstick(state), scenario.problem
    losses = problem.losses_that_matter(state.replace(drones=optimum.positions))
    positions = optimum.positions[
        ((losses <= problem.budget.limits(state)) & (state.weights > 0)).any(axis=1)
    ]
    is_reached = optimum.optimal and not yardstick.cumulative
    return Best(positions, footprints(positions, scenario), revenue, "best" if is_reached else name)


def first_snapshot(title: str, flight: Iterator[Snapshot]) -> Snapshot:
    if (first := next(flight, None)) is None:
        raise ValueError(f"the flight {title!r} is empty; it must begin with the Snapshot of its reset")
    return first


def yardstick_for(scenario: Scenario, given: Yardstick | None) -> Yardstick:
    if given is not None and given.scenario != scenario:
        raise ValueError("the yardstick was made for another scenario than that of the flights")
    if given is None and needs_future(scenario):
        raise ValueError(
            "the bound on fair service to users who move or change depends on the whole episode: "
            "give yardstick=Yardstick(scenario, env.unwrapped.future()), made right after the reset"
        )
    return given or Yardstick(scenario)


def footprints(drones: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Their radii; 0 where the covered ground is no disk."""
    return (
        scenario.radio.footprint(drones[:, 2]) if scenario.radio.channel.has_disks else np.zeros(len(drones))
    )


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
