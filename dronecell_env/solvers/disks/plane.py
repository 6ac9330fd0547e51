"""The plane problem behind a placement: put disks of one radius over weighted points."""

import math
from dataclasses import dataclass

import numpy as np

from ... import checks
from ...problem.problem import Problem
from ...problem.radio import Radio
from ...problem.state import Snapshot
from .circle import Box, enclose


@dataclass(frozen=True)
class Plane:
    """The users who weigh something and can be reached, relative to `origin`.

    Two radii a few nanometres apart absorb rounding. A solver must do as well as any disk of radius
    `inner`, which is no less than the widest footprint. It may use a disk of radius `outer`, which is
    still covered within the tolerance.
    """

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    box: Box  # where centres need to be looked for
    inner: float
    outer: float
    origin: tuple[float, float]
    useful: np.ndarray  # the mask of its users among all, as it was posed

    def under(self, x: float, y: float) -> np.ndarray:
        """Return the mask of users under the disk at a centre."""
        return (self.x - x) ** 2 + (self.y - y) ** 2 <= self.outer**2

    def circle(self, chosen: np.ndarray) -> tuple[float, float, float]:
        """Return the centre and the radius of the smallest circle around the chosen users."""
        x, y, squared = enclose(self.x[chosen], self.y[chosen], self.box)
        return x, y, math.sqrt(squared)

    def weighted(self, weights: np.ndarray) -> "Plane":
        """Return the same problem for other weights, less the users that they leave with none."""
        kept = weights > 0
        x, y = self.x[kept], self.y[kept]
        return Plane(x, y, weights[kept], self.box, self.inner, self.outer, self.origin, self.useful)

    def nearest_centre(self, user: int) -> tuple[float, float]:
        x_low, x_high, y_low, y_high = self.box
        x, y = float(self.x[user]), float(self.y[user])
        return min(max(x, x_low), x_high), min(max(y, y_low), y_high)


def plane_of(problem: Problem, state: Snapshot) -> Plane | None:
    """Return the placement as a problem of disks in the plane, or None if nobody can be covered."""
    radio, area = problem.radio, problem.airspace.area
    utilities = problem.objective.marginal_utility(state)
    if radio.widest_with_tolerance is None or not len(utilities):
        return None
    (x_low, x_high), (y_low, y_high) = area
    x, y = state.users.T
    near_x = np.minimum(np.maximum(x, x_low), x_high)
    near_y = np.minimum(np.maximum(y, y_low), y_high)
    useful = ((x - near_x) ** 2 + (y - near_y) ** 2 <= solver_radii(radio, 0.0)[0] ** 2) & (utilities > 0)
    if not useful.any():
        if utilities.any():
            checks.mention(f"no user can be reached from the area {area}; set `area` to where the users are")
        return None
    near_x, near_y = near_x[useful], near_y[useful]
    x_low, x_high, y_low, y_high = map(float, (near_x.min(), near_x.max(), near_y.min(), near_y.max()))
    ox, oy = (x_low + x_high) / 2, (y_low + y_high) / 2
    inner, outer = solver_radii(radio, max(-x_low, x_high, -y_low, y_high))
    box = x_low - ox, x_high - ox, y_low - oy, y_high - oy
    return Plane(x[useful] - ox, y[useful] - oy, utilities[useful], box, inner, outer, (ox, oy), useful)


def solver_radii(radio: Radio, largest: float) -> tuple[float, float]:
    """Return the radii `inner` and `outer`, which allow for rounding in coordinates as large as `largest`."""
    exact = radio.widest.radius if radio.widest else 0.0
    tolerant = radio.widest_with_tolerance.radius if radio.widest_with_tolerance else 0.0
    if tolerant - exact < 1e-13 * tolerant:  # the loss jumps at the edge, so no tolerance in dB moves it
        exact = tolerant * (1 - 1e-10)
    slack = (tolerant - exact) / 4
    outer = max(tolerant - max(slack, math.ulp(largest)), 0.0)
    return max(outer - slack, 0.0), outer
