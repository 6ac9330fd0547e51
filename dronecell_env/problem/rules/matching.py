"""The heaviest assignment of users to drones that can each take only so many."""

import numpy as np

from ...kernels.compiling import inline, kernel
from ..links import NOBODY


def assign(losses: np.ndarray, limits: np.ndarray, values: np.ndarray, capacity: int) -> np.ndarray:
    """Each user's drone or NOBODY, in a heaviest assignment by `values` (..., users).

    The sets of users that can be served together form a matroid, so taking users by falling value is exact.
    Among equals, the user with the better link comes first.
    """
    drones, users = losses.shape[-2:]
    order = np.lexsort((losses.min(axis=-2), -values), axis=-1)
    reachable = np.where((losses <= limits) & (values > 0)[..., None, :], losses, np.inf)
    serving = np.full(values.shape, NOBODY)
    count = int(np.prod(values.shape[:-1]))
    load, closed, mover, queue = np.empty((4, drones), np.int64)
    _assign(
        np.ascontiguousarray(reachable).reshape(count, drones, users),
        np.ascontiguousarray(order).reshape(count, users),
        capacity,
        serving.reshape(count, users),
        load,
        closed,
        mover,
        queue,
    )
    return serving


def assign_by_link(offers: np.ndarray, capacity: int) -> np.ndarray:
    """Each user's drone or NOBODY, where each link (drones, users) has a value of its own."""
    from scipy.optimize import linear_sum_assignment

    wanted = np.flatnonzero(offers.any(axis=0))
    drone_of_seat = np.arange(len(offers)).repeat(np.minimum(np.count_nonzero(offers, axis=1), capacity))
    seats, taken = linear_sum_assignment(offers[drone_of_seat][:, wanted], maximize=True)
    drones, users = drone_of_seat[seats], wanted[taken]
    serving = np.full(offers.shape[1], NOBODY)
    serving[users] = np.where(offers[drones, users] > 0, drones, NOBODY)
    return serving


@inline
def _visit(losses: np.ndarray, user: int, mover: np.ndarray, queue: np.ndarray, visited: int) -> int:
    """Queue the user's drones that are not yet visited, the best first. Returns the queue's new length."""
    first = visited
    for k in range(len(losses)):
        if mover[k] == NOBODY and losses[k, user] < np.inf:
            mover[k] = user
            at = visited
            visited += 1
            while at > first and losses[queue[at - 1], user] > losses[k, user]:
                queue[at] = queue[at - 1]
                at -= 1
            queue[at] = k
    return visited


@kernel
def _assign(
    all_losses: np.ndarray,
    orders: np.ndarray,
    capacity: int,
    all_serving: np.ndarray,
    load: np.ndarray,
    closed: np.ndarray,
    mover: np.ndarray,
    queue: np.ndarray,
) -> None:
    """From each user's drones, search for one with room, through users who could move. mover[k] would join k."""
    for env in range(len(orders)):
        losses, serving = all_losses[env], all_serving[env]
        for k in range(len(losses)):
            load[k], closed[k] = 0, False
        for user in orders[env]:
            for k in range(len(losses)):
                mover[k] = user if closed[k] else NOBODY
            visited = _visit(losses, user, mover, queue, 0)
            at = 0
            while at < visited and load[queue[at]] == capacity:
                for other in range(len(serving)):
                    if serving[other] == queue[at]:
                        visited = _visit(losses, other, mover, queue, visited)
                at += 1
            if at == visited:  # these drones are full for good
                for k in queue[:visited]:
                    closed[k] = True
                continue
            drone = queue[at]
            load[drone] += 1
            while drone != NOBODY:  # each mover leaves a seat to the one before it
                moved = mover[drone]
                serving[moved], drone = drone, serving[moved]
