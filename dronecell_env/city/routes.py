"""The zones as one shape: which boxes lie inside it, and the way round it."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ..users.crowd import Area

_MARGIN = 0.05  # metres that a route keeps from a zone
_OVERSHOOTS = 16  # how many ends of a step past a corner are tried
_ROUNDING = 1e-7  # metres


class _Corners(NamedTuple):
    """The zones' convex corners, which are the nodes of the visibility graph."""

    places: np.ndarray
    before: np.ndarray  # from each to its two neighbours on the outline
    after: np.ndarray


class _Way(NamedTuple):
    start: int
    points: np.ndarray  # its corners, and then the goal
    length: float


class Obstacles:
    """All zones as one shape, with shortest ways around it.

    `free_share(starts, moves)` is the airspace's, which says how far a straight move gets.
    """

    def __init__(
        self,
        shapes: Sequence[shapely.Polygon],
        area: Area,
        free_share: Callable[[np.ndarray, np.ndarray], np.ndarray],
    ) -> None:
        self.shape = shapely.union_all(shapes)
        self._low, self._high = np.transpose(area)
        self._free_share = free_share
        self._known_onward: dict[int, tuple[np.ndarray, np.ndarray]] = {}

    def covers_boxes(self, lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
        """Return whether each box lies wholly inside the zones."""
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
        return shapely.orient_polygons(shapely.buffer(self.shape, _MARGIN, join_style="mitre", mitre_limit=2))

    @functools.cached_property
    def _free(self) -> shapely.Geometry:
        return shapely.difference(shapely.MultiPoint([self._low, self._high]).envelope, self._widened)

    def nearest_free(self, point: np.ndarray) -> np.ndarray:
        """Return the nearest point of the area that is clear of the zones."""
        if shapely.is_empty(self._free):
            raise ValueError("the no-fly zones and the tall buildings leave no room in the area")
        return shapely.get_coordinates(shapely.shortest_line(self._free, shapely.Point(point)))[0]

    def towards(self, start: np.ndarray, goal: np.ndarray, stride: float) -> np.ndarray:
        """Return the point to head for in one step.

        A step is a straight line, so it flies on past the first corner if that shortens the rest.
        """
        if self._reaches(start, goal[None])[0]:
            return goal
        goal = self._outside(goal)
        route = self.route(start, goal)
        if route is None or len(route) == 1:
            return goal
        first_leg = route[0] - start
        farthest = max(stride / float(np.hypot(*first_leg)), 1)
        ends = start + first_leg * np.linspace(1, farthest, _OVERSHOOTS)[:, None]
        ends = ends[self._reaches(start, ends) & self._is_in_area(ends)]
        legs = np.hypot(*np.diff(route, axis=0).T)
        to_goal = np.append(legs[::-1].cumsum()[::-1], 0)  # from each point of the route

        def rest_of_way(end: np.ndarray) -> float:
            return np.where(self._reaches(end, route), np.hypot(*(route - end).T) + to_goal, np.inf).min()

        return min(ends, key=rest_of_way, default=route[0])

    def nearest_by_way(
        self, starts: np.ndarray, goal: np.ndarray, handicaps: np.ndarray
    ) -> tuple[int, float]:
        """Return the start with the shortest way plus handicap, and that sum, which is inf if all are cut off."""
        way = self._search(starts, handicaps, self._outside(goal))
        return (0, np.inf) if way is None else (way.start, way.length)

    def route(self, start: np.ndarray, goal: np.ndarray) -> np.ndarray | None:
        """Return the corners of the shortest way, ending with the goal. None if the zones cut it off."""
        way = self._search(start[None], np.zeros(1), goal)
        return None if way is None else way.points

    def _search(self, starts: np.ndarray, handicaps: np.ndarray, goal: np.ndarray) -> _Way | None:
        """Find the shortest way by A*. The nodes are first the corners, then the goal, and then the starts."""
        points = np.vstack([self._corners.places, goal, starts])
        end = len(self._corners.places)
        straight_to_goal = np.hypot(*(points - goal).T)
        flown = np.append(np.full(end + 1, np.inf), handicaps)
        came_from = np.zeros(len(points), int)
        waiting = np.ones(len(points), bool)
        while True:
            least_through = np.where(waiting, flown + straight_to_goal, np.inf)
            at = int(least_through.argmin())
            if np.isinf(least_through[at]):
                return None
            if at == end:
                break
            waiting[at] = False
            if self._reaches(points[at], goal[None])[0]:
                onward, lengths = np.array([end]), straight_to_goal[[at]]
            elif at < end:
                onward, lengths = self._onward_from_corner(at)
            else:
                onward, lengths = self._onward(points[at])
            is_shorter = waiting[onward] & (flown[at] + lengths < flown[onward])
            flown[onward[is_shorter]] = flown[at] + lengths[is_shorter]
            came_from[onward[is_shorter]] = at
        route = [end]
        while came_from[route[-1]] < end:
            route.append(int(came_from[route[-1]]))
        start = int(came_from[route[-1]]) - (end + 1)
        return _Way(start, points[route[::-1]], float(flown[end]))

    def _onward_from_corner(self, corner: int) -> tuple[np.ndarray, np.ndarray]:
        """Return `_onward` for a corner.

        It is cached, since a planner asks for many ways through the same streets.
        """
        if corner not in self._known_onward:
            places, before, after = self._corners
            leaves_grazing = _grazes(places - places[corner], before[[corner]], after[[corner]])
            self._known_onward[corner] = self._onward(places[corner], np.flatnonzero(leaves_grazing))
        return self._known_onward[corner]

    def _onward(self, place: np.ndarray, among: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the corners to which a shortest way may go straight from a place, and how far they are."""
        places, before, after = self._corners
        among = np.arange(len(places)) if among is None else among
        grazed = among[_grazes(places[among] - place, before[among], after[among])]
        seen = grazed[self._reaches(place, places[grazed])]
        lengths = np.hypot(*(places[seen] - place).T)
        is_apart = lengths > 1e-3  # a way does not set out from a corner that the drone is on
        return seen[is_apart], lengths[is_apart]

    def _outside(self, point: np.ndarray) -> np.ndarray:
        return self.nearest_free(point) if shapely.intersects_xy(self.shape, *point) else point

    def _is_in_area(self, points: np.ndarray) -> np.ndarray:
        return ((self._low <= points) & (points <= self._high)).all(axis=1)

    def _reaches(self, start: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return self._free_share(start[None], ends - start) == 1

    @functools.cached_property
    def _corners(self) -> _Corners:
        outlines = shapely.get_rings(shapely.get_parts(self._widened))
        rings = [shapely.get_coordinates(outline)[:-1] for outline in outlines]
        corners = np.vstack(rings)
        before = np.vstack([np.roll(ring, 1, axis=0) for ring in rings]) - corners
        after = np.vstack([np.roll(ring, -1, axis=0) for ring in rings]) - corners
        kept = (_cross(after, before) > 0) & self._is_in_area(corners)
        return _Corners(corners[kept], before[kept], after[kept])


def _grazes(ways: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Return whether a line through a corner has both its neighbours on one side.

    A shortest way meets corners only so.
    """
    return _cross(ways, before) * _cross(ways, after) >= -1e-6


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[:, 0] * second[:, 1] - first[:, 1] * second[:, 0]
