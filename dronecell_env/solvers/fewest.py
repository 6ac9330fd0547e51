"""fewest_drones(): the smallest K for which some K drones satisfy the demand, with a lower bound on K.

Disks make it a set cover (disks/set_cover.py). Other coverage uses column generation (boxes/cover.py), and
throughput the greedy algorithm (boxes/one_by_one.py).
"""

import math
import time

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..problem.claims import require_unbeaten
from ..problem.links import NOBODY
from ..problem.problem import Problem
from ..problem.state import Snapshot
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..waiting import doing
from .boxes.cover import fewest_places
from .boxes.one_by_one import (
    above_the_unsatisfied,
    improved,
    one_more,
    places_above,
    satisfied_by,
    value_of,
    with_fleet,
)
from .choosing import Solution, is_disk_problem, solve
from .disks.plane import plane_of
from .disks.positions import with_most_margin
from .disks.set_cover import fewest_sets
from .placing import DEFAULT_SECONDS, deadline_of, problem_and_state, recounted
from .results import FewestDrones

_MOST_DRONES = 500  # that are placed one by one
_TRIES = 4  # drones of which one is taken away
_ROUNDING = 1e-9


def fewest_drones(
    users: ArrayLike | Crowd | Snapshot,
    scenario: Scenario | None = None,
    share: float = 1.0,
    time_limit: float | None = 60.0,
) -> FewestDrones:
    """Find the fewest drones that serve the users, together with any masts. For disks the answer is exact.

    Args:
        users: an array (n, 2) in metres, a Crowd, or an environment's state with all its columns.
        scenario: the settings, with the objective "coverage" or "throughput". Its `n_drones` is not read.
        share: of the users' weight that is to be covered, or of their demand that is to be delivered. If so
            much is not possible, the drones serve all that can be served.
        time_limit: seconds, after which the best fleet so far comes back. `lower_bound` is true in any case.

    Returns:
        The positions and their count, a lower bound on it, and the users whom no drone can serve.
    """
    if not 0 < checks.number("share", share) <= 1:
        raise ValueError(f"share must be above 0 and at most 1, not {share}")
    deadline = deadline_of(time.monotonic(), time_limit, DEFAULT_SECONDS)
    settings = Scenario.of(scenario)
    if settings.objective not in ("coverage", "throughput"):
        raise ValueError(
            "the fewest drones are for the objective coverage or throughput, which can be met in full"
        )
    if settings.interference:
        raise ValueError(
            "the fewest drones need interference=False: with it, a further drone can serve fewer"
        )
    problem, state = problem_and_state(users, scenario, None, alone=True)
    if not all(control.is_best_by_default for control in problem.gain_controls):
        raise ValueError("the fewest drones cannot be found with a control of your own; leave it out")
    state = state.with_controls(None).with_columns({"active": np.ones(1, bool)})
    demands = problem.objective.demands(state)
    no_drones = np.empty((0, 3))
    with doing(f"looking for the fewest drones over {len(demands):,} users"):
        bare = settings.replace(objective="coverage", capacity=None, masts=None, backhaul=None, demand=1e6)
        # Without a scenario the area is the users' extent, so None must stay None.
        coverage, _ = problem_and_state(users, scenario and bare, None, alone=True)
        beyond = _beyond_reach(coverage, state, deadline)
        # Drones can take every other user off the masts, which leaves all of their room to these.
        stranded = satisfied_by(problem, state.replace(weights=state.weights * beyond), no_drones)
        unservable = np.flatnonzero(beyond & (stranded < demands * (1 - _ROUNDING)))
        wanted = min(share * demands.sum(), demands[~beyond].sum() + stranded.sum())
        needed = wanted - satisfied_by(problem, state, no_drones).sum()
        if needed <= 1e-12 * wanted:
            positions, least = no_drones, 0
        else:
            positions, least = _fewest(*problem.without_masts(state), needed, deadline)
    satisfied = satisfied_by(problem, state, positions).sum()
    if (
        satisfied >= wanted and len(positions) < least
    ):  # the proof says that so few cannot earn what is needed
        require_unbeaten(problem, satisfied, wanted * (1 - 1e-3))
    is_proved = bool(len(positions) == least and satisfied >= wanted * (1 - _ROUNDING))
    reached = float(satisfied / demands.sum()) if demands.any() else 1.0
    radii = np.zeros(0)
    covered = np.zeros(len(demands), bool)
    revenue = 0.0
    if len(positions):
        fleet, _ = recounted(problem, with_fleet(state, positions), Solution(positions, math.inf))
        positions, radii, covered, revenue = fleet.positions, fleet.radii, fleet.covered, fleet.revenue
    return FewestDrones(positions, radii, least, is_proved, covered, revenue, reached, unservable)


def _beyond_reach(coverage: Problem, state: Snapshot, deadline: float) -> np.ndarray:
    """Return the mask of the users of whom it is proved that no allowed place reaches them."""
    beyond = state.weights > 0
    each = state.replace(
        users=state.users[:, None],
        weights=state.weights[:, None],
        extra_columns={name: values[:, None] for name, values in (state.extra_columns or {}).items()},
    )
    for places in places_above(coverage, state.users):  # each user alone with a drone of its own
        is_served = coverage.associate(each.replace(drones=places[:, None])).serving[:, 0] != NOBODY
        beyond &= ~(is_served & coverage.airspace.allows(places))
    if is_disk_problem(coverage, state):
        plane = plane_of(coverage, state)
        return beyond if plane is None else beyond & ~plane.useful
    for user in np.flatnonzero(beyond).tolist():
        alone = state.take_users(slice(user, user + 1))
        beyond[user] = time.monotonic() < deadline and _is_beyond(coverage, alone, deadline)
    return beyond


def _is_beyond(coverage: Problem, alone: Snapshot, deadline: float) -> bool:
    best = solve(coverage, alone, deadline)
    return not best.bound and not value_of(coverage, alone, best.positions)


def _fewest(problem: Problem, state: Snapshot, needed: float, deadline: float) -> tuple[np.ndarray, int]:
    """Return positions that earn what is `needed`, and a lower bound on the number of drones."""
    if is_disk_problem(problem, state):
        plane = plane_of(problem, state)
        assert plane is not None
        sets, least = fewest_sets(plane, needed, deadline)
        return np.array([with_most_margin(problem, plane, chosen)[0] for chosen in sets]), least
    if math.isinf(problem.airspace.altitude[1]) or not problem.allows("bounds", state):
        raise ValueError(
            "the fewest drones need a finite highest altitude, and a channel that has a least loss"
        )
    enough = needed * (1 - _ROUNDING / 2)
    fleet, least = np.empty((0, 3)), 1
    while (value := value_of(problem, state, fleet)) < enough:
        place, most = one_more(problem, state, fleet, above_the_unsatisfied(problem, state, fleet), deadline)
        if most:  # no drone adds more than this to these, or to any more
            least = max(least, math.ceil((enough - value) / most - _ROUNDING))
        if max(least, len(fleet)) >= _MOST_DRONES:
            raise ValueError(f"this takes {_MOST_DRONES} drones or more; ask for a smaller share")
        larger = np.vstack([fleet, place])
        if value_of(problem, state, larger) <= value:
            return fleet, min(least, len(fleet))
        fleet = larger
    if problem.allows("counts", state) and problem.capacity is None:
        fleet, priced = fewest_places(problem, state, fleet, enough, deadline)
        least = max(least, priced)
    while len(fleet) > least and time.monotonic() < deadline:
        smaller = _one_fewer(problem, state, fleet, enough, deadline)
        if smaller is None:
            solution = solve(problem, with_fleet(state, fleet[1:]), deadline)
            smaller, bound = solution.positions, solution.bound
            if (value := value_of(problem, state, smaller)) < enough:
                most = value if bound is None else bound
                return fleet, len(fleet) if most < enough else least
        fleet = smaller
    return fleet, least


def _one_fewer(
    problem: Problem, state: Snapshot, fleet: np.ndarray, enough: float, deadline: float
) -> np.ndarray | None:
    """Take away a drone that adds little, and move the others until they earn `enough`; or None if they do not.

    While each drone's own limit is what holds it back, all its places earn the same. So the drones are also moved
    as if they had no such limit, which takes them to the users who lack good links.
    """
    without_each = [np.delete(fleet, k, axis=0) for k in range(len(fleet))]
    without_each.sort(key=lambda others: -value_of(problem, state, others))
    problems = [problem] if problem.unlimited is problem else [problem.unlimited, problem]
    for smaller in without_each[:_TRIES]:
        for judged_by in problems:
            smaller = improved(judged_by, state, smaller, enough, deadline)
            if value_of(problem, state, smaller) >= enough:
                return smaller
    return None
