"""How each user stands with the drones."""

import enum

import numpy as np

from ...problem.footprints import has_disks
from ...problem.links import NOBODY, Links
from ...problem.state import Snapshot
from ...scenario import Scenario
from .. import style
from .mission import shows_footprints


class Status(enum.IntEnum):
    """A user's state of service, in the order of drawing."""

    UNCOVERED = 0
    BLOCKED = 1  # a clear link would reach the user, but a building is in the way
    WAITING = 2  # within reach, but the drones have no room
    JAMMED = 3  # within a drone's reach, but another interferes
    BY_MAST = 4  # a mast reaches the user, and no drone serves it
    COVERED = 5


# The marker, as matplotlib names it, and its colour.
_LOOKS = {
    Status.UNCOVERED: ("x", style.UNCOVERED),
    Status.BLOCKED: ("x", style.BLOCKED),
    Status.WAITING: ("s", style.ZONE),
    Status.JAMMED: ("x", style.JAM),
    Status.BY_MAST: ("o", style.MAST),
    Status.COVERED: ("o", style.COVERED),
}


def look_of(status: Status, in_city: bool) -> tuple[str, style.Colour]:
    """Return a status's marker and colour. Grey would be lost among buildings."""
    return ("x", style.INK) if in_city and status == Status.UNCOVERED else _LOOKS[status]


def possible_statuses(scenario: Scenario) -> dict[Status, str]:
    """Return the statuses that users can have in a scenario, each with its words in a legend."""
    is_mission = scenario.problem.objective.counts_bits
    is_always_in_reach = has_disks(scenario.problem) and not shows_footprints(scenario)
    rows = [
        (Status.COVERED, "user in reach" if is_mission else "covered user", True),
        (Status.BY_MAST, "mast's user", scenario.masts is not None),
        (Status.WAITING, "in reach, no room", scenario.problem.capacity is not None),
        (Status.JAMMED, "jammed", scenario.interference and scenario.n_drones > 1),
        (Status.BLOCKED, "blocked", scenario.radio.city is not None),
        (Status.UNCOVERED, "out of reach" if is_mission else "not covered", not is_always_in_reach),
    ]
    return {status: words for status, words, is_possible in rows if is_possible}


def statuses(scenario: Scenario, state: Snapshot, links: Links) -> np.ndarray:
    problem = scenario.problem
    status = np.full(len(state.users), Status.UNCOVERED, np.int8)
    if city := scenario.radio.city:
        too_weak = links.path_loss.min(axis=0) > problem.budget.limits(state)
        active = state.take_drones(state.active)
        gains = problem.gains(active)
        limits = scenario.radio.max_path_loss + (0.0 if gains is None else gains)
        distances = np.linalg.norm(state.users - active.drones[:, None, :2], axis=2)
        would_reach = (distances < city.ground_reach(limits, active.drones[:, 2:])).any(axis=0)
        status[would_reach & too_weak] = Status.BLOCKED
    if problem.capacity is not None:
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
