"""The best position for one drone whose footprint is a disk, and which earns the weight under it."""

import numpy as np

from ...airspace import Airspace
from ...problem.radio import Radio
from ...users.crowd import Crowd
from .geometric import best_centre
from .plane import Plane, pose


def best_disk(
    crowd: Crowd, radio: Radio, airspace: Airspace, method: str, deadline: float
) -> tuple[np.ndarray, float, float | None]:
    """The position, the radius of its users' circle, and a bound if the search did not finish. It ignores zones."""
    plane = pose(crowd, radio, airspace.area)
    if plane is None:
        return airspace.parking_place(), 0.0, None
    chosen, gap = _solve(plane, method, deadline)
    return *shrink(plane, chosen, radio, airspace), float(plane.weights @ chosen + gap) if gap else None


def _solve(plane: Plane, method: str, deadline: float) -> tuple[np.ndarray, float]:
    if method == "geometric":
        x, y, gap = best_centre(plane, deadline=deadline)
        chosen = plane.under(x, y)
        return chosen if chosen.any() else plane.under(*plane.nearest_centre(0)), gap
    from . import minlp

    if len(plane.weights) > minlp.MAX_USERS:
        raise ValueError(
            f"minlp takes at most {minlp.MAX_USERS:,} users, not {len(plane.weights):,}; "
            "the geometric method gives the same optimum"
        )
    return minlp.best_set(plane, deadline)


def shrink(plane: Plane, chosen: np.ndarray, radio: Radio, airspace: Airspace) -> tuple[np.ndarray, float]:
    """The position with the most margin over the chosen users, and the radius of their circle."""
    if not chosen.any():
        return airspace.parking_place(), 0.0
    x, y, radius = plane.circle(chosen)
    position = np.array([x + plane.origin[0], y + plane.origin[1], radio.best_altitude(radius)])
    return airspace.clip(position), radius
