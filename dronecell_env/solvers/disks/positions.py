"""The best positions for drones whose value is the utility under their disks. Zones are ignored."""

from typing import NamedTuple

import numpy as np

from ...problem.problem import Problem
from ...problem.state import Snapshot
from .geometric import best_centre
from .max_coverage import best_sets
from .plane import Plane, plane_of


class Disks(NamedTuple):
    positions: np.ndarray
    radii: np.ndarray  # of the circle around the users that each drone is there for
    bound: float  # on the utility under any disks
    proved: bool  # whether these cover that much


def best_disks(problem: Problem, state: Snapshot, deadline: float, method: str = "geometric") -> Disks:
    drones, plane = len(state.drones), plane_of(problem, state)
    if plane is None:
        return Disks(np.tile(problem.airspace.parking_place(), (drones, 1)), np.zeros(drones), 0.0, True)
    if drones == 1:
        chosen, gap = _best_set(plane, method, deadline)
        sets = chosen[None]
    else:
        sets, gap = best_sets(plane, drones, deadline)
        for k in range(drones):
            sets[k] &= ~np.delete(sets, k, axis=0).any(axis=0)  # leave shared users to the others
    positions, radii = zip(*(with_most_margin(problem, plane, chosen) for chosen in sets), strict=True)
    bound = float(plane.weights @ sets.any(axis=0) + gap)
    return Disks(np.array(positions), np.array(radii), bound, proved=not gap)


def _best_set(plane: Plane, method: str, deadline: float) -> tuple[np.ndarray, float]:
    if method == "geometric":
        x, y, gap = best_centre(plane, deadline=deadline)
        chosen = plane.under(x, y)
        if not chosen.any():
            chosen = plane.under(*plane.nearest_centre(0))
        return chosen, gap
    from . import minlp

    if len(plane.weights) > minlp.MAX_USERS:
        raise ValueError(
            f"minlp takes at most {minlp.MAX_USERS:,} users, not {len(plane.weights):,}; "
            "the geometric method gives the same optimum"
        )
    return minlp.best_set(plane, deadline)


def with_most_margin(problem: Problem, plane: Plane, chosen: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the position over the chosen users, and the radius of their circle."""
    if not chosen.any():
        return problem.airspace.parking_place(), 0.0
    x, y, radius = plane.circle(chosen)
    position = np.array([x + plane.origin[0], y + plane.origin[1], problem.radio.best_altitude(radius)])
    return problem.airspace.clip(position), radius
