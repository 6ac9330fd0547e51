"""How each user stands with the drones, and the links that get drawn."""

import enum
from typing import NamedTuple

import numpy as np

from ..problem.links import NOBODY, Links
from ..problem.state import Snapshot
from ..scenario import Scenario
from . import style

MOST_LINKS = 120
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Status(enum.IntEnum):
    """In the order of drawing."""

    UNCOVERED = 0
    BLOCKED = 1  # a clear link would reach the user, but a building is in the way
    WAITING = 2  # within reach, but the drones have no room
    JAMMED = 3  # within a drone's reach, but another interferes
    BY_MAST = 4  # a mast reaches the user, and no drone serves it
    COVERED = 5


_COLOURS = {
    Status.UNCOVERED: style.UNCOVERED,
    Status.BLOCKED: style.BLOCKED,
    Status.WAITING: style.ZONE,
    Status.JAMMED: style.JAM,
    Status.BY_MAST: style.MAST,
    Status.COVERED: style.COVERED,
}
STATUS_WORDS = {
    Status.COVERED: "covered user",
    Status.BY_MAST: "mast's user",
    Status.WAITING: "in reach, no room",
    Status.JAMMED: "jammed",
    Status.BLOCKED: "blocked",
    Status.UNCOVERED: "not covered",
}


def status_colour(status: Status, in_city: bool) -> style.Colour:
    """Grey would be lost among the buildings."""
    return style.INK if in_city and status == Status.UNCOVERED else _COLOURS[status]


def possible_statuses(scenario: Scenario) -> list[Status]:
    absent = {Status.BLOCKED: scenario.radio.city is None, Status.WAITING: scenario.problem.room is None}
    absent[Status.BY_MAST] = scenario.masts is None
    absent[Status.JAMMED] = not (scenario.interference and scenario.n_drones > 1)
    return [status for status in STATUS_WORDS if not absent.get(status)]


def statuses(scenario: Scenario, state: Snapshot, links: Links) -> np.ndarray:
    problem, status = scenario.problem, np.full(len(state.users), Status.UNCOVERED, np.int8)
    if scenario.radio.city:
        too_weak = links.path_loss.min(axis=0) > problem.budget.limits(state)
        status[within_reach(scenario, state.drones[state.active], state.users) & too_weak] = Status.BLOCKED
    if problem.room is not None:
        status[problem.within_reach(state, links.path_loss)] = Status.WAITING
    status[jammed_users(scenario, state, links)] = Status.JAMMED
    if links.mast is not None:
        status[links.mast != NOBODY] = Status.BY_MAST
    status[links.serving != NOBODY] = Status.COVERED
    return status


def jammed_users(scenario: Scenario, state: Snapshot, links: Links) -> np.ndarray:
    problem = scenario.problem
    if problem is problem.relaxed:
        return np.zeros(len(state.users), bool)
    in_reach_alone = problem.relaxed.within_reach(state, links.path_loss) & (state.weights > 0)
    return in_reach_alone & ~problem.within_reach(state, links.path_loss)


class DrawnLinks(NamedTuple):
    drones: np.ndarray  # (links, 3)
    users: np.ndarray  # (links, 3)
    blockers: np.ndarray  # the building nearest to the user that is in the way, or -1
    walls: np.ndarray  # where the link meets it, as a share of the way from the user
    indices: np.ndarray  # of the users


def even_sample(users: np.ndarray, most: int = MOST_LINKS) -> np.ndarray:
    """Of these indices. A user's rank depends only on its index, so the sample changes little between frames."""
    ranks = users * _GOLDEN_RATIO % 1
    return np.sort(users[np.argsort(ranks)[:most]])


def drawn_links(
    scenario: Scenario, drones: np.ndarray, users: np.ndarray, serving: np.ndarray, status: np.ndarray
) -> DrawnLinks:
    """To each covered user from its drone, and to each blocked user from the nearest. Of many, an even sample."""
    chosen = np.flatnonzero((status == Status.COVERED) | (status == Status.BLOCKED))
    chosen = even_sample(chosen)
    ends = np.column_stack([users[chosen], np.zeros(len(chosen))])
    nearest = np.linalg.norm(drones[:, None] - ends, axis=2).argmin(axis=0)
    starts = drones[np.where(serving[chosen] == NOBODY, nearest, serving[chosen])]
    blockers, walls = np.full(len(chosen), -1), np.zeros(len(chosen))
    if scenario.radio.city:
        from .shadows import find_blockers

        skyline = scenario.radio.city.skyline
        find_blockers(
            skyline.walls, skyline.heights[0], scenario.radio.city.lowered(starts), ends, blockers, walls
        )
    return DrawnLinks(starts, ends, blockers, walls, chosen)


def within_reach(scenario: Scenario, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
    """The users whom a drone would reach if no building stood in the way."""
    return (np.linalg.norm(users - drones[:, None, :2], axis=2) < style.reach(scenario, drones[:, 2:])).any(
        axis=0
    )
