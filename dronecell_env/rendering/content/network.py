"""What pictures show of the network: masts, the backhaul, classes of users, and drones in touch or jamming."""

from typing import NamedTuple

import numpy as np

from ...problem.footprints import footprint_radii
from ...problem.links import NOBODY, Links
from ...problem.state import Snapshot
from ...problem.stations import Backhaul, Masts
from ...scenario import Scenario
from ...simulation.memory import in_touch
from .. import style
from .links import even_sample, on_the_ground
from .numbers import prefixed, quantity
from .status import jammed_users


class UserClass(NamedTuple):
    """The users who have a stricter limit than the highest, whose disk is the footprint."""

    pen: style.Pen
    users: np.ndarray  # a mask over those who are present
    radii: np.ndarray  # of each drone's disk for them; 0 where there is none


def masts_of(scenario: Scenario) -> np.ndarray:
    return scenario.masts.places if isinstance(scenario.masts, Masts) else np.empty((0, 3))


def network_lines(scenario: Scenario, state: Snapshot, links: Links) -> dict[style.Pen, np.ndarray]:
    """Return the ends (lines, 2, 3) of each kind of line."""
    lines = {}
    if isinstance(scenario.masts, Masts) and links.mast is not None:
        reached = even_sample(np.flatnonzero(links.mast != NOBODY))
        masts = scenario.masts.places[links.mast[reached]]
        lines[style.MAST_LINK] = np.stack([masts, on_the_ground(state.users[reached])], axis=1)
        if isinstance(scenario.backhaul, Backhaul):
            drones = state.drones[state.active]
            lines[style.BACKHAUL] = np.stack([scenario.masts.nearest(drones), drones], axis=1)
    if links.airtime is not None:
        drone, user = np.nonzero(links.airtime)
        lines[style.ON_AIR] = np.stack([state.drones[drone], on_the_ground(state.users[user])], axis=1)
    if scenario.comm_range is not None:
        pairs = np.argwhere(np.triu(in_touch(state, scenario.comm_range), 1))
        lines[style.IN_TOUCH] = state.drones[pairs]
    return lines


def jams(scenario: Scenario, state: Snapshot, links: Links) -> np.ndarray:
    """Return pairs (n, 2, 3) of a drone and one whose users it jams."""
    jammed = jammed_users(scenario, state, links)
    if not jammed.any():
        return np.empty((0, 2, 3))
    # A jammed user belongs to its strongest drone, and the next strongest is blamed.
    own, blamed = links.path_loss[:, jammed].argsort(axis=0)[:2]
    return state.drones[np.unique(np.column_stack([blamed, own]), axis=0)]


def loads(scenario: Scenario, links: Links) -> list[str]:
    """Return what each drone's backhaul carries, in words. It is empty if there is no limit."""
    if scenario.backhaul is None or links.load is None or links.backhaul is None:
        return []
    return [
        f"{load / prefixed(most, 'bit/s')[0]:.3g} of {quantity(most, 'bit/s')}"
        for load, most in zip(links.load, links.backhaul, strict=True)
    ]


def class_limits(scenario: Scenario) -> dict[style.Pen, tuple[float, float]]:
    """Return the lowest and highest limit of each stricter class. Many limits are put into a few bands."""
    stricter, classes = np.unique(scenario.max_path_loss)[:-1], {}
    for band, colour in zip(np.array_split(stricter, len(style.CLASSES)), style.CLASSES, strict=True):
        if len(band):
            low, high = float(band[0]), float(band[-1])
            words = f"limit {low:.4g} dB" if low == high else f"limit {low:.4g} to {high:.4g} dB"
            classes[style.Pen(colour, 1.5, words=words)] = low, high
    return classes


def user_classes(scenario: Scenario, state: Snapshot) -> list[UserClass]:
    classes = []
    for pen, (low, high) in class_limits(scenario).items():
        limits = scenario.problem.budget.column(state, "max_path_loss")[state.weights > 0]
        radii = np.where(
            state.active, footprint_radii(scenario.problem, state.drones, state.controls, low), 0
        )
        classes.append(UserClass(pen, (low <= limits) & (limits <= high), radii))
    return classes
