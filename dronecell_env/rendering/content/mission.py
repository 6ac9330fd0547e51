"""What the picture of a mission shows: its objective is about the bits that each user receives in the episode."""

import math
from typing import NamedTuple

import numpy as np

from ...problem.footprints import has_disks
from ...problem.links import Links
from ...problem.state import Snapshot
from ...scenario import Scenario

MOST_NUMBERED_USERS = 16


class Progress(NamedTuple):
    """Each present user's progress, in the unit of `progress_words`."""

    numbers: np.ndarray  # of the users
    amounts: np.ndarray
    goals: np.ndarray  # each user's `data`; infinite where there is none
    is_served: np.ndarray  # in this step


def progress_of(scenario: Scenario, state: Snapshot, links: Links) -> Progress:
    """Return the totals of a state, and who gets any bits over these links."""
    budget, present, divisor = scenario.problem.budget, state.weights > 0, _divisor(scenario)
    delivered = np.broadcast_to(budget.delivered(state), present.shape)
    goals = delivered + budget.data_left(state)
    return Progress(
        np.flatnonzero(present),
        delivered[present] / divisor,
        goals[present] / divisor,
        links.rate[present] > 0,
    )


def progress_words(scenario: Scenario) -> tuple[str, str]:
    """Return what a user's progress is called, and its unit."""
    return ("mean rate so far", "bit/s") if _is_about_rates(scenario) else ("data so far", "bit")


def full_progress(scenario: Scenario) -> float:
    """Return about the most that a user is expected to reach."""
    return scenario.problem.objective.typical_bits / _divisor(scenario)


def _is_about_rates(scenario: Scenario) -> bool:
    return scenario.problem.objective.unit == "bit/s"


def _divisor(scenario: Scenario) -> float:
    return scenario.steps * scenario.dt if _is_about_rates(scenario) else 1.0


def shows_footprints(scenario: Scenario) -> bool:
    """Return whether disks are drawn. In a mission, one that always holds the whole area would say nothing."""
    if not has_disks(scenario.problem):
        return False
    diagonal = math.hypot(*np.ptp(scenario.area, axis=1))
    is_vast = scenario.radio.footprint(np.array(scenario.altitude)).min() >= diagonal
    return not (scenario.problem.objective.counts_bits and is_vast)
