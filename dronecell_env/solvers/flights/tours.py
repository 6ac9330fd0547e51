"""Fly-and-hover tours: a travelling salesman's route over the users, with the spare time spent above them."""

from collections.abc import Iterator

import numpy as np

from .horizon import Horizon

_MOST_STOPS = 40  # of one drone
_MOST_TOURS = 8


def tours(horizon: Horizon) -> Iterator[np.ndarray]:
    """Yield a few tours as places (steps, drones, 3). Where the time is too short, each saves it in another way.

    The first draws all stops towards the start. The others leave out more and more of the users.
    """
    start, needs = horizon.start, horizon.problem.objective.marginal_utility(horizon.start)
    users = horizon.batch.users.mean(axis=0).clip(*np.transpose(horizon.scenario.area))
    ends = [None] * len(start.drones) if start.end is None else start.end[:, :2]
    routes = [
        _Route(drone[:2], end, users[own], needs[own], horizon)
        for drone, end, own in zip(start.drones, ends, _shared_out(horizon, users, needs), strict=True)
    ]
    altitudes = np.broadcast_to(_altitude(horizon), (horizon.steps, len(routes), 1))
    for count in range(_MOST_TOURS):
        yield np.dstack([np.stack([route.places() for route in routes], axis=1), altitudes])
        shortened = [route.shorten(until_it_fits=count == 0) for route in routes]
        if not any(shortened):
            break


def _altitude(horizon: Horizon) -> float:
    """Return the altitude of the widest footprint, or for rates the lowest, where a link from above is best."""
    scenario = horizon.scenario
    if scenario.problem.objective.counts and scenario.widest:
        return scenario.widest.altitude
    return scenario.airspace.start_altitude


def _shared_out(horizon: Horizon, users: np.ndarray, needs: np.ndarray) -> list[np.ndarray]:
    """Return the indices of each drone's users: equally many, in sectors around their centroid."""
    from scipy.optimize import linear_sum_assignment

    drones, wanted = horizon.start.drones[:, :2], np.flatnonzero(needs > 0)
    if len(drones) == 1 or not len(wanted):
        return [wanted] * len(drones)
    east, north = (users[wanted] - users[wanted].mean(axis=0)).T
    in_order = wanted[np.arctan2(north, east).argsort()]
    turns = range(0, len(wanted), max(len(wanted) // 16, 1))
    options = [np.array_split(np.roll(in_order, turn), len(drones)) for turn in turns]
    sectors = min(options, key=lambda groups: sum(users[own].var(axis=0).sum() for own in groups if len(own)))
    distances = [[np.linalg.norm(users[own] - drone, axis=1).sum() for own in sectors] for drone in drones]
    return [sectors[index] for index in linear_sum_assignment(distances)[1]]


class _Route:
    """One drone's stops in order, from its start to any end."""

    def __init__(
        self,
        start: np.ndarray,
        end: np.ndarray | None,
        stops: np.ndarray,
        needs: np.ndarray,
        horizon: Horizon,
    ) -> None:
        self._start, self._end, self._steps = start, end, horizon.steps
        self._stride, self._range = horizon.stride, horizon.stride * horizon.steps
        kept = np.linspace(0, len(stops) - 1, min(len(stops), _MOST_STOPS)).astype(int)
        self._stops, self._needs = stops[kept], needs[kept]
        self._order_stops()

    def _points(self, stops: np.ndarray) -> np.ndarray:
        last = (stops[-1] if len(stops) else self._start) if self._end is None else self._end
        return np.vstack([self._start, stops, last])

    def _legs(self, stops: np.ndarray) -> np.ndarray:
        return np.linalg.norm(np.diff(self._points(stops), axis=0), axis=1)

    def _order_stops(self) -> None:
        """Order the stops by the nearest neighbour, and then reverse stretches while that pays (2-opt)."""
        points = self._points(self._stops)
        distances = np.linalg.norm(points[:, None] - points, axis=2)
        if self._end is None:  # the route may stop anywhere
            distances[-1] = distances[:, -1] = 0
        order, left = [0], [*range(1, len(points) - 1)]
        while left:
            order.append(left.pop(distances[order[-1], left].argmin()))
        route = np.array([*order, len(points) - 1])
        while True:
            before, after = route[:-1], route[1:]
            legs = distances[before, after]
            saved = np.triu(
                legs[:, None] + legs - distances[np.ix_(before, before)] - distances[np.ix_(after, after)], 1
            )
            first, last = np.unravel_index(saved.argmax(), saved.shape)
            if saved[first, last] <= 1e-6:
                break
            route[first + 1 : last + 1] = route[last:first:-1].copy()
        self._stops = self._stops[route[1:-1] - 1]
        self._needs = self._needs[route[1:-1] - 1]

    def shorten(self, until_it_fits: bool) -> bool:
        """Leave out the stop that costs most way for its need, and return whether there was one to spare."""
        count = len(self._stops)
        while len(self._stops) > 1:
            length = self._legs(self._stops).sum()
            without = [self._legs(np.delete(self._stops, i, axis=0)).sum() for i in range(len(self._stops))]
            kept = np.arange(len(without)) != ((length - np.array(without)) / self._needs).argmax()
            self._stops, self._needs = self._stops[kept], self._needs[kept]
            self._order_stops()
            if not until_it_fits or self._legs(self._stops).sum() <= self._range:
                break
        return len(self._stops) < count

    def places(self) -> np.ndarray:
        """Return the drone's (x, y) after each step."""
        stops = self._stops
        if (length := self._legs(stops).sum()) > self._range:
            stops = self._start + (stops - self._start) * self._range / length
        flying = self._legs(stops) / self._stride
        hovering = max(self._steps - flying.sum(), 0) * self._needs / (self._needs.sum() or 1)
        times = np.append(0, np.column_stack([flying, np.append(hovering, 0)]).cumsum()[:-1])
        corners = self._points(stops).repeat(2, axis=0)[1:-1]
        return np.column_stack([np.interp(np.arange(1, self._steps + 1), times, axis) for axis in corners.T])
