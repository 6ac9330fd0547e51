"""The best position for one drone whose footprint is a disk, and which earns the weight under it."""

import numpy as np

from ..airspace import Airspace
from ..radio.radio import Radio
from ..users.crowd import Crowd
from .geometric import best_centre
from .problem import Problem, pose


def best_disk(
    crowd: Crowd, radio: Radio, airspace: Airspace, method: str, deadline: float
) -> tuple[np.ndarray, float, float | None]:
    """The position, the radius of its users' circle, and a bound if the search did not finish. It ignores zones."""
    problem = pose(crowd, radio, airspace.area)
    if problem is None:
        return airspace.parking_place(), 0.0, None
    chosen, gap = _solve(problem, method, deadline)
    return *shrink(problem, chosen, radio, airspace), float(problem.weights @ chosen + gap) if gap else None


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


def shrink(
    problem: Problem, chosen: np.ndarray, radio: Radio, airspace: Airspace
) -> tuple[np.ndarray, float]:
    """The position with the most margin over the chosen users, and the radius of their circle."""
    if not chosen.any():
        return airspace.parking_place(), 0.0
    x, y, radius = problem.circle(chosen)
    position = np.array([x + problem.origin[0], y + problem.origin[1], radio.best_altitude(radius)])
    return airspace.clip(position), radius
