"""place() and place_fleet()."""

import dataclasses
import math
import time

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..problem.claims import require_unbeaten
from ..problem.links import NOBODY, Links
from ..problem.problem import Problem
from ..problem.state import Snapshot, state_of, with_fewer_drones
from ..scenario import Scenario, area_for, in_projection_of
from ..scenario.structures import mention_distant_zones
from ..users.crowd import Crowd, as_crowd
from ..waiting import doing
from .boxes.search import plus_share
from .choosing import Solution, is_disk_problem, solve
from .effort import Effort
from .results import FleetPlacement, Placement

METHODS = ("geometric", "minlp")
DEFAULT_SECONDS = 60.0


def place(
    users: ArrayLike | Crowd | Snapshot,
    scenario: Scenario | None = None,
    weights: ArrayLike | None = None,
    method: str = "geometric",
    time_limit: float | None = None,
) -> Placement:
    """Find where one drone earns most from the users in one step, with a proof wherever one is possible.

    Ties break the same way on every run. On the paper's problem with up to 256 users, a tie goes to the smallest
    circle, which has the most margin.

    Args:
        users: an array (n, 2) in metres, a Crowd, or an environment's state with all its columns.
        scenario: the settings. Without it they are the defaults, and the area is the users' extent.
        weights: one for each user; by default their own, or 1.
        method: "geometric", or the paper's "minlp", which knows only disks. Both are exact. For the sum rate,
            exact means within 0.1% of `bound`.
        time_limit: seconds, after which the best placement so far comes back with `optimal=False`. By default
            it is 60, but "geometric" has no limit on the paper's problem.

    Returns:
        The position, whom it covers, what it earns, and how much of that is proved.
    """
    checks.choice("method", method, METHODS)
    started = time.monotonic()
    problem, state = problem_and_state(users, scenario, weights, alone=True)
    problem = problem.relaxed
    is_disks = is_disk_problem(*problem.without_masts(state))
    if method == "minlp" and not is_disks:
        raise ValueError("method='minlp' knows only the paper's problem, of disks in the open; leave it out")
    default_seconds = math.inf if is_disks and method != "minlp" else DEFAULT_SECONDS
    deadline = deadline_of(started, time_limit, default_seconds)
    with doing(f"looking for the best place over {len(state.users):,} users"):
        solution = solve(problem, state, deadline, method)
    found, links = recounted(problem, state, solution)
    position, radius = found.positions[0], float(found.radii[0])
    if not state.weights[found.covered].any():
        margin = 0.0
    elif solution.radii is None:
        margin = float(links.sinr[found.covered].min()) - problem.budget.sinr_threshold
    else:
        margin = problem.radio.max_path_loss - float(problem.radio.model.path_loss(position[2], radius))
    return Placement(
        position,
        radius,
        found.covered,
        found.revenue,
        max(margin, 0.0),
        found.optimal,
        found.bound,
        found.controls,
    )


def place_fleet(
    users: ArrayLike | Crowd | Snapshot,
    scenario: Scenario | None = None,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
    *,
    tighten_bound: bool = True,
) -> FleetPlacement:
    """Find where `scenario.n_drones` drones together earn most from the users in one step.

    For the paper's problem the answer is exact, unless the time runs out first. Otherwise it is a good placement.
    `bound` is true in every case, and infinite where nothing can be proved.

    Args:
        users: an array (n, 2) in metres, a Crowd, or an environment's state with all its columns.
        scenario: the settings. Without it they are the defaults, and the area is the users' extent.
        weights: one for each user; by default their own, or 1.
        time_limit: in seconds; by default 60 for several drones.
        tighten_bound: where footprints are no disks, a good bound takes most of the time. With False the positions
            are the same, and `bound` is still true but may be far higher.

    Returns:
        The positions, whom they cover, what they earn, and how much of that is proved.
    """
    return best_fleet(users, scenario, weights, time_limit, Effort.FULL if tighten_bound else Effort.PLACES)


def best_fleet(
    users: ArrayLike | Crowd | Snapshot,
    scenario: Scenario | None,
    weights: ArrayLike | None,
    time_limit: float | None,
    effort: Effort,
) -> FleetPlacement:
    if scenario is None or Scenario.of(scenario).n_drones == 1:
        one = place(users, scenario, weights, time_limit=time_limit)
        return FleetPlacement(
            one.positions, one.radii, one.covered, one.revenue, one.optimal, one.bound, one.controls
        )
    deadline = deadline_of(time.monotonic(), time_limit, DEFAULT_SECONDS)
    problem, state = problem_and_state(users, scenario, weights, alone=False)
    with doing(f"looking for the best places of {len(state.drones)} drones over {len(state.users):,} users"):
        solution = solve(problem, state, deadline, effort=effort)
    found, _ = recounted(problem, state, solution)
    if problem is problem.relaxed or state.active.sum() < 2:
        return found
    return dataclasses.replace(found, optimal=False)  # the bound is that of another problem


def problem_and_state(
    users: ArrayLike | Crowd | Snapshot, scenario: Scenario | None, weights: ArrayLike | None, alone: bool
) -> tuple[Problem, Snapshot]:
    """Return the problem, and a state with one drone if it is to be `alone`, or else with the scenario's fleet."""
    checked = Scenario.of(scenario)
    drones = 1 if alone else checked.n_drones
    if isinstance(users, Snapshot):
        state = users if weights is None else users.replace(weights=Crowd(users.users, weights).weights)
        if state.drones.ndim != 2 or len(state.drones) < drones:
            raise ValueError(
                f"give the state of one environment with {drones} drone(s), not {state.drones.shape}"
            )
        if len(state.drones) > drones:
            state = with_fewer_drones(state, drones)
        return checked.at(state).problem, checked.problem.budget.filled(state)
    crowd = as_crowd(users, weights)
    checked = in_projection_of(checked, users)
    problem = checked.problem
    area = area_for(checked, crowd if scenario is None else users)
    if checked.processes:
        checks.mention("processes act only in an episode; to place drones with their columns, give its state")
    problem.channel.mention_strays(crowd.xy)
    mention_distant_zones(problem.airspace.no_fly, area)
    if area != problem.airspace.area:
        problem = dataclasses.replace(problem, airspace=dataclasses.replace(problem.airspace, area=area))
    return problem, problem.budget.filled(state_of(crowd.xy, crowd.weights, np.zeros((drones, 3))))


def recounted(problem: Problem, state: Snapshot, solution: Solution) -> tuple[FleetPlacement, Links]:
    """Evaluate a solution by the same rules as a step, and return the placement with its links."""
    state = state.with_controls(solution.controls).replace(drones=problem.channel.placed(solution.positions))
    links = problem.links(state, problem.losses_that_matter(state))
    revenue = float(problem.objective.value(links, state))
    serving = problem.with_the_absent(state, links).serving
    radii = solution.radii
    if radii is None:
        offsets = [state.users[serving == k] - position[:2] for k, position in enumerate(state.drones)]
        radii = np.array([np.hypot(*own.T).max(initial=0) for own in offsets])
    bound = solution.bound
    require_unbeaten(problem, revenue, math.inf if bound is None else bound)
    if bound is None or bound <= plus_share(revenue, 2e-12):
        bound = revenue
    optimal = bool(bound <= plus_share(revenue, problem.objective.gap * (1 + 1e-9)))
    settings = {
        control.name: np.full(len(state.drones), control.default) for control in problem.gain_controls
    }
    settings |= solution.controls or {}
    return FleetPlacement(
        state.drones, radii, serving != NOBODY, revenue, optimal, float(bound), settings
    ), links


def deadline_of(started: float, time_limit: float | None, default: float) -> float:
    if time_limit is not None and time_limit != math.inf:
        checks.number("time_limit", time_limit, above=0)
    seconds = default if time_limit is None else time_limit
    return started + seconds - min(seconds / 20, 0.25)  # leaves time to finish off
