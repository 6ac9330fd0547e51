"""The choice of a solver: the strongest one whose assumptions every part of the problem declares.

`problem.allows(name)` asks for such an assumption. problem/part.py defines them, such as "sums" (the value is a sum
over the users) and "bounds" (the least losses from a box of places bound the value in that box).
"""

import functools
import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..problem.claims import check_before_proving
from ..problem.problem import Problem
from ..problem.state import Columns, Snapshot
from .best_found import best_found
from .boxes.bounders import BoxBounder, SumBounder
from .boxes.clearance import with_most_clearance
from .boxes.lagrangian import best_by_multipliers
from .boxes.one_by_one import best_one_by_one
from .boxes.search import Search
from .disks.positions import best_disks
from .effort import Effort
from .tables import best_in_table


class Solution(NamedTuple):
    positions: np.ndarray
    bound: float | None  # None if nothing earns more than the positions; infinite if nothing is proved
    radii: np.ndarray | None = None  # from the disk solvers
    controls: Columns | None = None  # by name, with the schedule; None for the defaults


def is_disk_problem(problem: Problem, state: Snapshot | None) -> bool:
    """Return whether this is the paper's problem, of covering the most weight with disks and without obstacles."""
    return problem.allows("disks", state) and problem.airspace.obstacles is None


def has_lagrangian_bound(problem: Problem, state: Snapshot) -> bool:
    """Return whether a fleet of any size has a proved bound."""
    relaxed = problem.relaxed.best_case
    if relaxed is None:
        return False
    if relaxed.allows("widest", state):
        return True
    return relaxed.allows("sums", state) and relaxed.allows("bounds", state)


def solve(
    problem: Problem,
    state: Snapshot,
    deadline: float,
    method: str = "geometric",
    effort: Effort = Effort.FULL,
) -> Solution:
    """Find a place for each drone of the state. Those that are not active stay where they are."""
    active = state.active
    if not active.any():
        return Solution(state.drones.copy(), None)
    if active.sum() == 1:
        problem = problem.relaxed
    problem, state = problem.without_masts(state.with_controls(None))
    _require_finite_altitude(problem, state)
    check_before_proving(problem, state)
    # The check learns whether an own objective reads rates, which may take away an assumption. So ask again.
    _require_finite_altitude(problem, state)
    easier = problem.relaxed.best_case
    if easier is None or not (solver := _solver_with_a_bound(easier, state, method, effort)):
        places = _start(problem, state, deadline)[0]
        places = np.where(problem.airspace.allows(places)[:, None], places, problem.airspace.parking_place())
        start = state.replace(drones=np.where(active[:, None], places, state.drones))
        return _by_local_search(problem, start, problem, math.inf, deadline)
    if easier is problem:
        return solver(deadline)
    # The easier problem gives a bound and a start. A third of the time is kept for the search in the true one.
    free = solver((time.monotonic() + 2 * deadline) / 3)
    start = state.replace(drones=free.positions)
    value = float(easier.value(start))
    if problem is problem.relaxed and problem.value(start) >= value:  # the defaults are the best case
        return free
    return _by_local_search(problem, start, easier, value if free.bound is None else free.bound, deadline)


def _by_local_search(
    problem: Problem, start: Snapshot, easier: Problem, bound: float, deadline: float
) -> Solution:
    """Improve a start by local search, and return the result with the given `bound`.

    If the drones also decide a schedule, a second start serves the users whom the `easier` problem associates.
    """
    starts = [start]
    if len(problem.controls) > len(problem.gain_controls):
        is_served_by = easier.associate(start).serving == np.arange(len(start.drones))[:, None]
        starts.append(start.replace(schedule=is_served_by.astype(float)))
    enough = bound - problem.objective.gap * abs(bound) if math.isfinite(bound) else bound
    found = best_found(problem, starts, deadline, enough)
    controls = dict(found.controls or {}) | ({} if found.schedule is None else {"schedule": found.schedule})
    return Solution(found.drones, bound, controls=controls or None)


def _solver_with_a_bound(
    problem: Problem, state: Snapshot, method: str, effort: Effort
) -> Callable[[float], Solution] | None:
    """Return a solver that proves a bound, as a function of its deadline, or None if no such solver applies.

    The problem must have no interference and no controls.
    """
    if has_lagrangian_bound(problem, state):
        solver: Callable[..., Solution] = functools.partial(_for_sum, method=method, effort=effort)
    elif len(state.drones) == 1 and (problem.allows("bounds", state) or problem.channel.places is not None):
        solver = _one_drone
    elif state.active.sum() > 1 and problem.allows("diminishing", state) and problem.allows("bounds", state):
        solver = _one_by_one
    else:
        return None
    return functools.partial(_for_the_active, solver, problem, state)


def _for_the_active(
    solver: Callable[..., Solution], problem: Problem, state: Snapshot, deadline: float
) -> Solution:
    active = state.active
    if active.all():
        return solver(problem, state, deadline)
    solution = solver(problem, state.take_drones(active), deadline)
    positions = state.drones.copy()
    positions[active] = solution.positions
    return Solution(positions, solution.bound)


def _require_finite_altitude(problem: Problem, state: Snapshot) -> None:
    is_open = problem.channel.places is None and math.isinf(problem.airspace.altitude[1])
    if is_open and not (has_lagrangian_bound(problem, state) and math.isfinite(problem.radio.ceiling)):
        raise ValueError("with this objective or channel, the highest altitude must be finite")


def _for_sum(problem: Problem, state: Snapshot, deadline: float, method: str, effort: Effort) -> Solution:
    """Solve a problem whose value is a sum over the users, for any number of drones."""
    if is_disk_problem(problem, state):
        disks = best_disks(problem, state, deadline, method)
        return Solution(disks.positions, None if disks.proved else disks.bound, disks.radii)
    start, known_bound = _start(problem, state, deadline)
    if len(start) == 1:
        return _one_for_sum(problem, state, start, known_bound, deadline)
    if problem.channel.places is not None:
        # Searching a radio map is cheap, and a tight bound can make the integer program below unnecessary.
        effort = Effort.FULL
    positions, bound = best_by_multipliers(problem, state, start, known_bound, deadline, effort)
    if problem.allows("counts", state) and problem.capacity is None:
        positions, bound = best_in_table(problem, state, positions, bound, deadline)
    return Solution(positions, bound)


def _one_for_sum(
    problem: Problem, state: Snapshot, start: np.ndarray, known_bound: float, deadline: float
) -> Solution:
    bounder = SumBounder(problem, state)
    counts = problem.allows("counts", state)
    if counts:
        known_bound = min(known_bound, float(problem.total(problem.objective.marginal_utility(state))))
    if problem.channel.has_disks:
        if counts and bounder.values(start)[0] >= known_bound * (1 - 1e-12):
            return Solution(start, known_bound)
        start = np.vstack([start, problem.airspace.parking_place()])  # the disk may lie in a zone
    found = Search(bounder).run(start, problem.objective.gap, deadline)
    has_ties = counts and found.value > 0 and time.monotonic() < deadline
    place = with_most_clearance(bounder, found) if has_ties else found.place
    return Solution(place[None], min(found.bound, known_bound))


def _one_by_one(problem: Problem, state: Snapshot, deadline: float) -> Solution:
    return Solution(*best_one_by_one(problem, state, deadline))


def _one_drone(problem: Problem, state: Snapshot, deadline: float) -> Solution:
    starts = np.vstack([_start(problem, state, deadline)[0], problem.airspace.parking_place()])
    found = Search(BoxBounder(problem, state)).run(starts, problem.objective.gap, deadline)
    return Solution(found.place[None], found.bound)


def _start(problem: Problem, state: Snapshot, deadline: float) -> tuple[np.ndarray, float]:
    """Return the best disks as a start, and their value as a bound if no altitude beats theirs."""
    if not problem.channel.has_disks:
        return np.tile(problem.airspace.parking_place(), (len(state.drones), 1)), math.inf
    disks = best_disks(problem, state, _halfway_to(deadline))
    known_bound = disks.bound if problem.allows("widest", state) else math.inf
    return disks.positions, known_bound


def _halfway_to(deadline: float) -> float:
    return (time.monotonic() + deadline) / 2
