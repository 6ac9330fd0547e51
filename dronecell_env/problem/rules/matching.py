"""The association that earns most, for drones that can each take only so many users: a bipartite b-matching."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiling import inline, kernel
from ...kernels.rows import as_rows, group_of
from ..links import NOBODY
from ..losses import Losses


class _Candidates(NamedTuple):
    """Work arrays for the users of one row who are in reach and have a positive utility."""

    user: np.ndarray
    utility: np.ndarray
    least_loss: np.ndarray
    losses: np.ndarray  # (drones, candidates), infinite where a drone does not reach
    order: np.ndarray
    serving: np.ndarray


class _Drones(NamedTuple):
    """Work arrays with a number for each drone."""

    load: np.ndarray
    closed: np.ndarray  # whether it is full for good
    mover: np.ndarray  # the candidate who would join it
    queue: np.ndarray


def match_by_user(
    losses: Losses, limits: np.ndarray | float, utilities: np.ndarray, capacity: int
) -> np.ndarray:
    """Return each user's drone or NOBODY, such that the sum of the served users' `utilities` (..., users) is most.

    The sets of users that can be served together form a matroid, so taking users by falling utility is exact.
    Among equals, the user with the better link comes first.
    """
    leading, users, drones = utilities.shape[:-1], utilities.shape[-1], losses.n_drones
    serving = np.full(utilities.shape, NOBODY)
    if not serving.size:
        return serving
    whole = np.empty((3, users), np.int64)
    real = np.empty((2 + drones, users))
    _match_rows(
        as_rows(losses.moved, leading, users),
        as_rows(losses.others, leading, drones - 1, users),
        losses.index,
        as_rows(limits, leading, users),
        as_rows(utilities, leading, users),
        capacity,
        _Candidates(whole[0], real[0], real[1], real[2:], whole[1], whole[2]),
        _Drones(*np.empty((4, drones), np.int64)),
        serving.reshape(-1, users),
    )
    return serving


def match_by_link(utilities: np.ndarray, capacity: int) -> np.ndarray:
    """Return each user's drone or NOBODY (rows, users), given the utility of each link (rows, drones, users)."""
    from scipy.optimize import linear_sum_assignment

    serving = np.full(utilities[:, 0].shape, NOBODY)
    drones = np.arange(utilities.shape[1])
    seats = np.count_nonzero(utilities, axis=2).clip(0, capacity)
    for row, is_wanted in enumerate(utilities.max(axis=1) > 0):
        users, drone_of_seat = is_wanted.nonzero()[0], drones.repeat(seats[row])
        by_seat = utilities[row, drone_of_seat[:, None], users]
        seat, taken = linear_sum_assignment(by_seat, maximize=True)
        serving[row, users[taken]] = np.where(by_seat[seat, taken] > 0, drone_of_seat[seat], NOBODY)
    return serving


@kernel
def _match_rows(
    all_moved: np.ndarray,
    all_others: np.ndarray,
    index: int,
    all_limits: np.ndarray,
    all_utilities: np.ndarray,
    capacity: int,
    candidates: _Candidates,
    drones: _Drones,
    serving: np.ndarray,
) -> None:
    rows = len(serving)
    for row in range(rows):
        moved = all_moved[group_of(row, rows, all_moved)]
        others = all_others[group_of(row, rows, all_others)]
        limits = all_limits[group_of(row, rows, all_limits)]
        utilities = all_utilities[group_of(row, rows, all_utilities)]
        count = 0
        for user in range(len(utilities)):
            candidates.user[np.uint64(count)] = user  # faster than a branch
            count += utilities[user] > 0
        for at in range(count):
            user = candidates.user[at]
            candidates.utility[at] = utilities[user]
            for k in range(len(others) + 1):
                loss = moved[user] if k == index else others[k - (k > index), user]
                candidates.losses[k, at] = loss if loss <= limits[user] else np.inf
        if _take_strongest(candidates, count, drones.load) > capacity:
            _sort(candidates, count)
            _take_in_order(candidates, count, capacity, drones)
        for at in range(count):
            serving[row, candidates.user[at]] = candidates.serving[at]


@inline
def _take_strongest(candidates: _Candidates, count: int, load: np.ndarray) -> int:
    """Give each candidate its strongest drone, and return the most users that a drone then has."""
    for k in range(len(load)):
        load[k] = 0
    most = 0
    for at in range(count):
        strongest, least = 0, np.inf
        for k in range(len(load)):
            if candidates.losses[k, at] < least:
                strongest, least = k, candidates.losses[k, at]
        candidates.serving[at], candidates.least_loss[at] = strongest, least
        load[strongest] += 1
        most = max(most, load[strongest])
    return most


@inline
def _comes_before(candidates: _Candidates, one: int, other: int) -> bool:
    utility, loss = candidates.utility, candidates.least_loss
    if utility[one] != utility[other]:
        return utility[one] > utility[other]
    return loss[one] < loss[other] if loss[one] != loss[other] else one < other


@inline
def _sort(candidates: _Candidates, count: int) -> None:
    """Fill in `order` by Shell's method, which needs no further room."""
    order, gap = candidates.order, 1
    for at in range(count):
        order[at] = at
    while gap < count // 9:
        gap = 3 * gap + 1
    while gap:
        for start in range(gap, count):
            inserted, at = order[start], start
            while at >= gap and _comes_before(candidates, inserted, order[at - gap]):
                order[at] = order[at - gap]
                at -= gap
            order[at] = inserted
        gap //= 3


@inline
def _take_in_order(candidates: _Candidates, count: int, capacity: int, drones: _Drones) -> None:
    """Assign the candidates in turn, each by an augmenting path to a drone with capacity to spare."""
    losses, serving = candidates.losses, candidates.serving[:count]
    load, closed, mover, queue = drones
    for k in range(len(load)):
        load[k], closed[k] = 0, False
    for at in range(count):
        serving[at] = NOBODY
    for user in candidates.order[:count]:
        for k in range(len(load)):
            mover[k] = user if closed[k] else NOBODY
        visited = _visit(losses, user, mover, queue, 0)
        at = 0
        while at < visited and load[queue[at]] == capacity:
            for other in range(count):
                if serving[other] == queue[at]:
                    visited = _visit(losses, other, mover, queue, visited)
            at += 1
        if at == visited:
            for k in queue[:visited]:
                closed[k] = True
            continue
        drone = queue[at]
        load[drone] += 1
        while drone != NOBODY:  # each mover leaves a seat to the one before it
            moved = mover[drone]
            serving[moved], drone = drone, serving[moved]


@inline
def _visit(losses: np.ndarray, user: int, mover: np.ndarray, queue: np.ndarray, visited: int) -> int:
    """Queue the user's drones that are not yet visited, the best first. Return the queue's new length."""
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
