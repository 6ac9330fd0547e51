"""place(): the best position for one drone."""

import math
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..coverage import serving
from ..scenario import Scenario, area_for
from ..users.crowd import Area, Crowd, as_crowd
from .geometric import best_centre
from .problem import Problem, pose

METHODS = ("geometric", "minlp")
MINLP_SECONDS = 60.0


@dataclass(frozen=True, eq=False)
class Placement:
    position: np.ndarray  # x, y, altitude
    radius: float  # of the smallest circle around the covered users
    covered: np.ndarray  # a mask over the users
    revenue: float  # the covered weight
    margin_db: float  # spare at the circle's edge; 0 if nobody is covered
    optimal: bool  # whether no position can do better
    bound: float  # on the revenue of any position


def place(
    users: Any,
    scenario: Scenario | None = None,
    weights: Any = None,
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
    crowd, scenario, area = checked_case(users, scenario, weights)
    problem = pose(crowd, scenario, area)
    if problem is None:
        position, radius, bound = parking_place(scenario, area), 0.0, None
    else:
        chosen, gap = _solve(problem, method, deadline)
        bound = float(problem.weights @ chosen + gap) if gap else None
        position, radius = shrink(problem, chosen, scenario, area)
    covered = serving(position, crowd.xy, scenario) >= 0
    revenue = float(crowd.weights[covered].sum())
    spare = (
        scenario.max_path_loss - float(scenario.channel.path_loss(position[2], radius)) if revenue else 0.0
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


def checked_case(users: Any, scenario: Scenario | None, weights: Any) -> tuple[Crowd, Scenario, Area]:
    crowd = as_crowd(users, weights)
    checked = Scenario.of(scenario)
    return crowd, checked, area_for(checked, crowd if scenario is None else users)


def parking_place(scenario: Scenario, area: Area) -> np.ndarray:
    """For a drone with nobody to cover."""
    return np.array([*np.mean(area, axis=1), scenario.altitude[0]])


def shrink(problem: Problem, chosen: np.ndarray, scenario: Scenario, area: Area) -> tuple[np.ndarray, float]:
    """The position with the most margin over the chosen users, and the radius of their circle."""
    if not chosen.any():
        return parking_place(scenario, area), 0.0
    x, y, radius = problem.circle(chosen)
    (x_low, x_high), (y_low, y_high) = area
    x, y = min(max(x + problem.origin[0], x_low), x_high), min(max(y + problem.origin[1], y_low), y_high)
    return np.array([x, y, scenario.channel.best_altitude(radius, scenario.altitude)]), radius
