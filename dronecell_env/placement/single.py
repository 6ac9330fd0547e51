"""place(): the best position for one drone."""

import dataclasses
import math
import time

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..airspace import Airspace
from ..scenario import Scenario, area_for
from ..users.crowd import Crowd, as_crowd
from .geometric import best_centre
from .problem import Problem, pose
from .results import Placement

METHODS = ("geometric", "minlp")
MINLP_SECONDS = 60.0


def place(
    users: ArrayLike | Crowd,
    scenario: Scenario | None = None,
    weights: ArrayLike | None = None,
    method: str = "geometric",
    time_limit: float | None = None,
) -> Placement:
    """Where one drone covers the most weight of `users`, an array (n, 2) in metres or a Crowd.

    Both methods are exact. When `time_limit` seconds have passed (by default 60 for "minlp", and never
    for "geometric") the best placement so far comes back with `optimal=False`. Without a scenario,
    the settings are the defaults and the area is the users' extent.
    """
    checks.choice("method", method, METHODS)
    deadline = deadline_after(time_limit, MINLP_SECONDS if method == "minlp" else math.inf)
    crowd, scenario, airspace = checked_case(users, scenario, weights)
    problem = pose(crowd, scenario.radio, airspace.area)
    if problem is None:
        position, radius, bound = airspace.parking_place(), 0.0, None
    else:
        chosen, gap = _solve(problem, method, deadline)
        bound = float(problem.weights @ chosen + gap) if gap else None
        position, radius = shrink(problem, chosen, scenario, airspace)
    covered = scenario.network.serving(position[None], crowd.xy) >= 0
    revenue = float(crowd.weights[covered].sum())
    spare = (
        scenario.max_path_loss - float(scenario.radio.model.path_loss(position[2], radius))
        if revenue
        else 0.0
    )
    return Placement(position, radius, covered, revenue, max(spare, 0.0), *verdict(revenue, bound))


def _solve(problem: Problem, method: str, deadline: float) -> tuple[np.ndarray, float]:
    if method == "geometric":
        x, y, gap = best_centre(problem, deadline=deadline)
        chosen = problem.under(x, y)
        return chosen if chosen.any() else problem.under(*problem.nearest_centre(0)), gap
    from . import minlp

    if len(problem.weights) > minlp.MAX_USERS:
        raise ValueError(
            f"minlp takes at most {minlp.MAX_USERS:,} users, not {len(problem.weights):,}; "
            "the geometric method gives the same optimum"
        )
    return minlp.best_set(problem, deadline)


def verdict(revenue: float, bound: float | None) -> tuple[bool, float]:
    """`optimal` and `bound`. A search that finished has no bound but its revenue."""
    return (True, revenue) if bound is None or bound <= revenue else (False, bound)


def deadline_after(time_limit: float | None, default: float) -> float:
    if time_limit is not None and time_limit != math.inf:
        checks.number("time_limit", time_limit, above=0)
    seconds = default if time_limit is None else time_limit
    return time.monotonic() + seconds - min(seconds / 20, 0.25)  # leaves time to finish off


def checked_case(
    users: ArrayLike | Crowd, scenario: Scenario | None, weights: ArrayLike | None
) -> tuple[Crowd, Scenario, Airspace]:
    crowd = as_crowd(users, weights)
    checked = Scenario.of(scenario)
    area = area_for(checked, crowd if scenario is None else users)
    return crowd, checked, dataclasses.replace(checked.airspace, area=area)


def shrink(
    problem: Problem, chosen: np.ndarray, scenario: Scenario, airspace: Airspace
) -> tuple[np.ndarray, float]:
    """The position with the most margin over the chosen users, and the radius of their circle."""
    if not chosen.any():
        return airspace.parking_place(), 0.0
    x, y, radius = problem.circle(chosen)
    position = np.array([x + problem.origin[0], y + problem.origin[1], scenario.radio.best_altitude(radius)])
    return airspace.clip(position), radius
