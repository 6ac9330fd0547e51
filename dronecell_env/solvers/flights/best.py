"""best_flight(), flight_bound() and refine_flight(): a local search for the flight, and a lattice for the bound."""

import math
import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...problem.claims import require_unbeaten
from ...problem.problem import Problem
from ...problem.state import Snapshot
from ...scenario import Scenario
from ...waiting import doing
from ..boxes.search import plus_share
from ..effort import Work
from ..placing import deadline_of
from ..results import FlightPlan
from .branch_and_price import BranchAndPrice
from .corridor import Corridor
from .horizon import Flown, Horizon
from .rewards import CellRewards, first_lattice
from .sca import Sca
from .service_bound import service_bound
from .step_sums import StepOptima, bound_on_the_sum, ceilings, step_optima
from .tours import tours

DEFAULT_WORK = 1500
_GAP = 1e-3  # a flight is called optimal once no other can be better by more than this share
_LOCAL_SHARE = 0.35  # of the work goes into better flights, and the rest into the bound


def best_flight(
    scenario: Scenario,
    state: Snapshot,
    future: Iterable[Snapshot],
    time_limit: float | None = None,
    *,
    work: float | None = None,
) -> FlightPlan:
    """Search for the best flight through the rest of an episode, and prove an upper bound on every flight.

    Args:
        scenario: the settings.
        state: the state to begin from, `env.unwrapped.state`.
        future: the users at each later step, `env.unwrapped.future()`.
        time_limit: the seconds after which the search stops. The result then depends on the machine.
        work: stop after this count of work instead, so that the result repeats. A unit takes about a millisecond.
            Without either limit, it is 1,500.

    Returns:
        A feasible flight with its actions, its value and the bound.
    """
    limit, horizon = _limit(time_limit, work), Horizon(scenario, state, future)
    horizon.require_plannable()
    if not horizon.steps:
        return _plan(horizon, _nothing(horizon), -math.inf)
    with doing(f"looking for the best flight over {len(state.users):,} users"):
        search = _for_totals if horizon.problem.objective.cumulative else _for_a_sum
        return _plan(horizon, *search(horizon, limit))


def flight_bound(scenario: Scenario, start: Snapshot, future: Iterable[Snapshot]) -> float:
    """Prove an upper bound on what any flight earns. It is the `bound` of `best_flight` with its default work.

    For one drone's coverage among buildings it is a little looser, since it takes every link to be clear.

    Args:
        scenario: the settings.
        start: the state to begin from, `env.unwrapped.state`.
        future: the users at each later step, `env.unwrapped.future()`.

    Returns:
        The bound in the objective's unit: on the sum over the steps to come, or on the episode's value.
    """
    horizon, work = Horizon(scenario, start, future), Work(DEFAULT_WORK)
    if _easier_problem(horizon) is None:
        raise ValueError(
            "the bound on a flight needs a monotone or concave objective, a channel with a least loss, and "
            "controls with a most_gain"
        )
    # A sum may be bounded over any steps. But no steps at all mean that `future` has been read before.
    if horizon.problem.objective.cumulative or not horizon.steps:
        horizon.require_whole_future()
    if not horizon.steps:
        return _nothing(horizon).value
    if horizon.problem.objective.cumulative:
        return _plan(horizon, *_for_totals(horizon, work)).bound
    # The released score `flight` of one drone in a city is a share of the bound that takes every link to be clear.
    by_reach = scenario.objective == "coverage" and scenario.n_drones == 1 and scenario.radio.city is not None
    return _bound_on_a_sum(horizon, step_optima(horizon, work), work, by_reach)[0]


def refine_flight(
    scenario: Scenario,
    state: Snapshot,
    future: Iterable[Snapshot],
    positions: ArrayLike | None = None,
    *,
    keep_path: bool = False,
) -> FlightPlan:
    """Improve one flight to a local optimum. For objectives of the bits delivered, the method is SCA.

    Args:
        scenario: the settings.
        state: the state to begin from, `env.unwrapped.state`.
        future: the users at each later step, `env.unwrapped.future()`.
        positions: (steps, drones, 3), the places in metres that the drones head for in each step. By default they
            are those of a fly-and-hover tour of the users.
        keep_path: whether only the schedule and the other controls may change.

    Returns:
        A feasible flight with its actions and its value. Its `bound` is infinite, since nothing is proved.
    """
    horizon = Horizon(scenario, state, future)
    horizon.require_plannable()
    if not horizon.steps:
        return _plan(horizon, _nothing(horizon), math.inf)
    local = _local_search(horizon, Work(math.inf))
    if positions is None:
        targets = max(tours(horizon), key=lambda tour: local.scheduled(tour).value)
    else:
        targets, shape = (
            checks.floats("positions", positions),
            (scenario.steps - state.step, scenario.n_drones, 3),
        )
        if targets.shape != shape or not np.isfinite(targets).all():
            raise ValueError(f"positions must be finite numbers of the shape {shape}, not {targets.shape}")
        targets = targets[: horizon.steps]  # no battery lasts longer
    return _plan(
        horizon, _better(local.scheduled(targets), local.improved(targets, moves=not keep_path)), math.inf
    )


def _limit(time_limit: float | None, work: float | None) -> Work:
    if time_limit is None:
        return Work(DEFAULT_WORK if work is None else checks.number("work", work, above=0))
    if work is not None:
        raise ValueError("give time_limit or work, and not both")
    seconds = checks.number("time_limit", time_limit, above=0)
    return Work(1000 * seconds, deadline_of(time.monotonic(), seconds, math.inf))


def _local_search(horizon: Horizon, work: Work) -> Sca | Corridor:
    return (Sca if horizon.problem.objective.counts_bits else Corridor)(horizon, work)


def _better(one: Flown, other: Flown | None) -> Flown:
    return other if other is not None and other.value > one.value else one


def _easier_problem(horizon: Horizon) -> Problem | None:
    """Return a problem without interference or controls in which no flight earns less, if it has bounds."""
    problem, objective = horizon.problem.relaxed, horizon.problem.objective
    easier = problem.at_best_gains if objective.cumulative else problem.best_case
    if easier is None or not objective.monotone:
        return None
    has_disks = all(easier.allows("disks", frame) for frame in horizon.frames)
    return easier if has_disks or easier.channel.allows("bounds", None) else None


def _for_totals(horizon: Horizon, work: Work) -> tuple[Flown, float]:
    """Return a flight and a bound for a cumulative objective. The bound's own paths start further searches."""
    local, easier = _local_search(horizon, work), _easier_problem(horizon)
    starts = sorted(tours(horizon), key=local.estimate, reverse=True)
    best = local.scheduled(starts[0])
    best = _better(best, local.improved(starts.pop(0)))
    if easier is None:
        for start in starts:
            best = _better(best, local.improved(start, best.value))
        return best, math.inf
    without_travel = _bound_without_travel(horizon, work)
    rewards, local_work, turn = CellRewards(horizon, easier), work.done, 0
    search = BranchAndPrice(horizon, rewards, first_lattice(horizon, rewards, work), work)
    while search.bound > plus_share(best.value, _GAP) and search.is_open:
        paths = search.step(plus_share(best.value, _GAP * (1 - 1e-6)))
        altitudes = horizon.padded(best.positions[..., 2:])
        latest = [np.dstack([path, altitudes]) for path in paths]
        if work.is_over:
            break
        if local_work <= _LOCAL_SHARE * work.done and latest:
            before, turn = work.done, turn + 1
            start = starts.pop(0) if starts and turn % 2 else max(latest, key=local.estimate)
            best = _better(best, local.improved(start, best.value))
            local_work += work.done - before
    return best, min(search.bound, without_travel)


def _bound_without_travel(horizon: Horizon, work: Work) -> float:
    """Return the bound of fair service for drones that could jump, in at most half of the time that is left.

    It knows more of fleets and capacities than a lattice does.
    """
    scenario = horizon.scenario
    if horizon.problem.objective.counts_bits or horizon.steps != scenario.steps:
        return math.inf
    frames = horizon.frames if scenario.changing else horizon.frames[:1]
    deadline = (time.monotonic() + work.deadline) / 2
    return service_bound(scenario.replace(interference=False), frames, deadline).bound


def _for_a_sum(horizon: Horizon, work: Work) -> tuple[Flown, float]:
    """Return a flight and a bound for a sum over the steps."""
    from scipy.optimize import linear_sum_assignment

    optima = step_optima(horizon, work)
    bound, paths = _bound_on_a_sum(horizon, optima, work)
    chase, before = optima.positions.copy(), horizon.start.drones
    for step, places in enumerate(optima.positions):  # each drone takes the best place that suits it
        distances = ((before[:, None] - places) ** 2).sum(axis=2)
        chase[step] = before = places[linear_sum_assignment(distances)[1]]
    starts = [chase] if paths is None else [chase, np.dstack([paths, chase[..., 2:]])]
    if horizon.problem.relaxed.allows("widest") and (widest := horizon.scenario.widest):
        starts += [np.dstack([start[..., :2], np.full(start.shape[:2], widest.altitude)]) for start in starts]
    work.done = min(work.done, work.planned / 2)  # the flight gets its half, whatever the bound has taken
    local = Corridor(horizon, work)
    starts.sort(key=local.estimate, reverse=True)
    best = local.improved(starts[0])
    for start in starts[1:]:
        if not work.is_over and plus_share(best.value, _GAP) < bound:
            best = _better(best, local.improved(start))
    return best, bound


def _bound_on_a_sum(
    horizon: Horizon, optima: StepOptima, work: Work, by_reach: bool = False
) -> tuple[float, np.ndarray | None]:
    """Return a bound, and a good path (steps, drones, 2) for each drone by itself if a lattice was searched."""
    easier = _easier_problem(horizon)
    if easier is None:
        return math.inf, None
    most = optima.bounds if by_reach else ceilings(horizon, easier, optima.bounds)
    # A fleet earns no more than its drones would by themselves, if each adds less the more there are.
    if not (
        horizon.scenario.n_drones == 1 or easier.allows("sums", horizon.start) or easier.objective.delivers
    ):
        return float(most.sum()), None
    rewards = CellRewards(horizon, easier, by_reach)
    bound, paths = bound_on_the_sum(horizon, rewards, first_lattice(horizon, rewards, work), most, work)
    return min(bound, float(most.sum())), paths


def _nothing(horizon: Horizon) -> Flown:
    """Return the flight of no steps."""
    objective = horizon.problem.objective
    value = float(objective.episode_value(horizon.start)) if objective.cumulative else 0.0
    return Flown(value, np.empty((0, *horizon.start.drones.shape)), np.empty((0, 0)), {})


def _plan(horizon: Horizon, flown: Flown, bound: float) -> FlightPlan:
    actions, scenario = flown.actions, horizon.scenario
    if len(actions):
        require_unbeaten(horizon.problem, flown.value, bound)
        actions = actions.reshape(len(actions), -1)
        if actions.shape[1] == 1 and scenario.action == "discrete":
            actions = actions[:, 0]
    bound = max(bound, flown.value)  # rounding may leave it a hair lower
    return FlightPlan(flown.positions, actions, flown.value, bound, bound <= plus_share(flown.value, _GAP))
