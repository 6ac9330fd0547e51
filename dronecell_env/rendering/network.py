"""What frames and figures show of the network: the masts and their users, the backhaul, classes of users, and
which drones are in touch or jam each other."""

from typing import NamedTuple

import numpy as np

from ..problem.links import NOBODY, Links
from ..problem.state import Snapshot
from ..problem.stations import Backhaul, Masts
from ..scenario import Scenario
from ..simulation.local import in_touch
from . import style
from .labels import Label
from .links import MOST_LINKS, jammed_users

_MOST_CLASSES = len(style.CLASSES)


class UserClass(NamedTuple):
    """The users who have a stricter limit than the highest, whose disk is the footprint."""

    words: str
    colour: style.Colour
    users: np.ndarray  # a mask over those who are present
    radii: np.ndarray  # of each drone's disk for them; 0 where there is none


class Network(NamedTuple):
    masts: np.ndarray  # (masts, 3)
    mast_links: np.ndarray  # (links, 2, 3): from a mast's top to a user whom it reaches
    backhaul_links: np.ndarray  # (links, 2, 3): from a mast's top to a drone
    loads: list[str]  # for each drone, or for none
    classes: list[UserClass]
    contacts: np.ndarray  # (pairs, 2, 3): drones that are in touch
    jams: np.ndarray  # (pairs, 2, 3): from a drone to one whose users it jams


def drone_labels(names: list[str], network: Network, anchors: np.ndarray) -> list[Label]:
    """A drone's load stands in the same label as its name, which shows whose it is."""
    if not network.loads:
        return [Label(anchor, name) for name, anchor in zip(names, anchors, strict=True)]
    return [
        Label(anchor, f"{name}: {load}" if name else load, style.MAST)
        for name, load, anchor in zip(names, network.loads, anchors, strict=True)
    ]


def class_limits(scenario: Scenario) -> dict[str, tuple[float, float]]:
    """Each stricter class by its name, with its lowest and highest limit. Many limits are put into a few bands."""
    stricter = np.unique(scenario.max_path_loss)[:-1]
    bands = np.array_split(stricter, min(len(stricter), _MOST_CLASSES)) if len(stricter) else []
    return {
        f"limit {low:.4g} dB" if low == high else f"limit {low:.4g} to {high:.4g} dB": (low, high)
        for low, high in ((float(band[0]), float(band[-1])) for band in bands)
    }


def network_of(scenario: Scenario, state: Snapshot, links: Links) -> Network:
    masts, mast_links, backhaul_links = np.empty((0, 3)), np.empty((0, 2, 3)), np.empty((0, 2, 3))
    if isinstance(scenario.masts, Masts) and links.mast is not None:
        masts, reached = scenario.masts.places, np.flatnonzero(links.mast != NOBODY)
        reached = reached[:: -(-len(reached) // MOST_LINKS) or 1]
        mast_links = np.stack(
            [masts[links.mast[reached]], np.pad(state.users[reached], ((0, 0), (0, 1)))], axis=1
        )
        if isinstance(scenario.backhaul, Backhaul):
            drones = state.drones[state.active]
            backhaul_links = np.stack([scenario.masts.nearest(drones), drones], axis=1)
    loads = []
    if scenario.backhaul is not None and links.load is not None and links.backhaul is not None:
        for load, most in zip(links.load, links.backhaul, strict=True):
            factor, _ = style.prefixed(most, "bit/s")
            loads.append(f"{load / factor:.3g} of {style.quantity(most, 'bit/s')}")
    return Network(
        masts,
        mast_links,
        backhaul_links,
        loads,
        _classes(scenario, state),
        *_between_drones(scenario, state, links),
    )


def _between_drones(scenario: Scenario, state: Snapshot, links: Links) -> tuple[np.ndarray, np.ndarray]:
    """A jammed user belongs to its strongest drone, and the next strongest is blamed."""
    contacts = jams = np.empty((0, 2), int)
    if scenario.comm_range is not None:
        contacts = np.argwhere(np.triu(in_touch(state, scenario.comm_range), 1))
    if (jammed := jammed_users(scenario, state, links)).any():
        jams = np.unique(links.path_loss[:, jammed].argsort(axis=0)[1::-1].T, axis=0)
    return state.drones[contacts], state.drones[jams]


def _classes(scenario: Scenario, state: Snapshot) -> list[UserClass]:
    classes, radio = [], scenario.radio
    for (words, (low, high)), colour in zip(class_limits(scenario).items(), style.CLASSES, strict=False):
        limits = scenario.problem.budget.column(state, "max_path_loss")[state.weights > 0]
        radii = radio.model.footprint(state.drones[:, 2], low) * state.active * radio.channel.has_disks
        classes.append(UserClass(words, colour, (low <= limits) & (limits <= high), radii))
    return classes
