"""The zones as one shape: which boxes lie inside it, and the way round it."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from ..users.crowd import Area

_BERTH = 0.05  # metres that a route keeps from a zone
_SHORTCUTS = 16
_ROUNDING = 1e-7  # metres


class Obstacles:
    """`free_share(starts, moves)` is the airspace's, which says how far a straight move gets."""

    def __init__(
        self,
        shapes: Sequence[shapely.Polygon],
        area: Area,
        free_share: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        self.shape = shapely.union_all(shapes)
        self._low, self._high = np.transpose(area)
        self._free_share = free_share

    def fill(self, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """For each box, whether it lies wholly inside the zones."""
        shapely.prepare(self.shape)
        # Rounding can push a box a little past an edge. What lies so near it counts as inside anyway.
        middles = (lows + highs)[:, :2] / 2
        halves = np.maximum((highs - lows)[:, :2] / 2 - _ROUNDING, _ROUNDING / 10)
        filled = shapely.intersects_xy(self.shape, *middles.T)
        inner = shapely.box(*(middles - halves)[filled].T, *(middles + halves)[filled].T)
        filled[filled] = shapely.covers(self.shape, inner)
        return filled

    @functools.cached_property
    def _widened(self) -> shapely.Geometry:
        return shapely.orient_polygons(shapely.buffer(self.shape, _BERTH, join_style="mitre", mitre_limit=2))

    @functools.cached_property
    def _free(self) -> shapely.Geometry:
        return shapely.difference(shapely.MultiPoint([self._low, self._high]).envelope, self._widened)

    def nearest_free(self, point: np.ndarray) -> np.ndarray:
        """The nearest point of the area that is clear of the zones."""
        if shapely.is_empty(self._free):
            raise ValueError("the no-fly zones and the tall buildings leave no room in the area")
        return shapely.get_coordinates(shapely.shortest_line(self._free, shapely.Point(point)))[0]

    def towards(self, start: np.ndarray, goal: np.ndarray, stride: float) -> np.ndarray:
        """A step is a straight line, so it flies on past the first corner if that shortens the rest."""
        if self._reaches(start, goal[None])[0]:
            return goal
        goal = self._outside(goal)
        route = self.route(start, goal)
        if route is None or len(route) == 1:
            return goal
        first = float(np.hypot(*(route[0] - start)))
        ends = start + (route[0] - start) * np.linspace(1, max(stride / first, 1), _SHORTCUTS)[:, None]
        ends = ends[self._reaches(start, ends) & ((self._low <= ends) & (ends <= self._high)).all(axis=1)]
        onward = np.append(np.hypot(*np.diff(route, axis=0).T)[::-1].cumsum()[::-1], 0)
        rests = [
            np.where(self._reaches(end, route), np.hypot(*(route - end).T) + onward, np.inf).min()
            for end in ends
        ]
        return ends[np.argmin(rests)] if len(ends) else route[0]

    def way_length(self, start: np.ndarray, goal: np.ndarray) -> float:
        """Of the shortest way, which is infinite if the zones cut it off."""
        goal = self._outside(goal)
        route = goal[None] if self._reaches(start, goal[None])[0] else self.route(start, goal)
        return np.inf if route is None else float(np.hypot(*np.diff([start, *route], axis=0).T).sum())

    def route(self, start: np.ndarray, goal: np.ndarray) -> np.ndarray | None:
        """The corners of the shortest way, ending with the goal, by A*. None if the zones cut it off."""
        corners, before, after = self._corners
        points = np.vstack([corners, goal, start])
        end, at = len(corners), len(corners) + 1
        flown, left = np.full(len(points), np.inf), np.hypot(*(points - goal).T)
        came_from, waiting = np.zeros(len(points), int), np.ones(len(points), bool)
        flown[at] = 0
        while at != end:
            waiting[at], ways = False, points - points[at]
            lengths = np.hypot(*ways.T)
            useful = waiting & (flown[at] + lengths < flown) & (flown[at] + lengths + left < flown[end])
            # A shortest way only grazes a corner, and does not set out from one that the drone is on.
            useful[:end] &= (_cross(ways[:end], before) * _cross(ways[:end], after) >= -1e-6) & (
                lengths[:end] > 1e-3
            )
            useful[useful] = self._reaches(points[at], points[useful])
            flown[useful], came_from[useful] = flown[at] + lengths[useful], at
            hopes = np.where(waiting, flown + left, np.inf)
            at = int(hopes.argmin())
            if np.isinf(hopes[at]):
                return None
        route = [end]
        while came_from[route[-1]] != end + 1:
            route.append(int(came_from[route[-1]]))
        return points[route[::-1]]

    def _outside(self, point: np.ndarray) -> np.ndarray:
        return self.nearest_free(point) if shapely.intersects_xy(self.shape, *point) else point

    def _reaches(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self._free_share(start[None], ends - start) == 1

    @functools.cached_property
    def _corners(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The corners that jut out into the area, and the ways from each to its two neighbours."""
        rings = [
            shapely.get_coordinates(ring)[:-1] for ring in shapely.get_rings(shapely.get_parts(self._widened))
        ]
        corners = np.vstack(rings)
        before, after = (
            np.vstack([np.roll(ring, shift, axis=0) for ring in rings]) - corners for shift in (1, -1)
        )
        kept = (_cross(after, before) > 0) & ((self._low <= corners) & (corners <= self._high)).all(axis=1)
        return corners[kept], before[kept], after[kept]


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
