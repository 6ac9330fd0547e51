"""Who is served at one instant, and by whom. A frame and the plot of a placement both show this."""

from dataclasses import dataclass

import numpy as np

from ...problem.links import Links
from ...problem.state import Snapshot
from ...scenario import Scenario
from .. import style
from . import network
from .labels import Label
from .links import DrawnLinks, drawn_links
from .reach import footprints
from .status import Status, statuses


@dataclass
class Situation:
    """Absent users are left out."""

    scenario: Scenario  # with this episode's city
    users: np.ndarray
    weights: np.ndarray
    serving: np.ndarray
    status: np.ndarray
    amounts: np.ndarray | None  # each user's rate, or its utility
    revenue: float
    drones: np.ndarray
    radii: np.ndarray  # of their footprints
    active: np.ndarray
    network_lines: dict[style.Pen, np.ndarray]
    jams: np.ndarray
    loads: list[str]
    classes: list[network.UserClass]

    @property
    def covered(self) -> np.ndarray:
        return self.status == Status.COVERED

    def links(self) -> DrawnLinks:
        return drawn_links(self.scenario, self.drones, self.users, self.serving, self.status)

    def name_of(self, drone: int) -> str:
        """Its number in a fleet, and whether its radio is off."""
        number = str(drone) if len(self.drones) > 1 else ""
        return number if self.active[drone] else f"{number} off".strip()

    def label_of(self, drone: int, anchor: np.ndarray, if_nameless: str = "") -> Label:
        """A drone's load stands in the same label as its name, which shows whose it is."""
        name = self.name_of(drone) or if_nameless
        if not self.loads:
            return Label(anchor, name)
        return Label(anchor, f"{name}: {self.loads[drone]}" if name else self.loads[drone], style.MAST)


def situation_of(scenario: Scenario, state: Snapshot, links: Links, revenue: float) -> Situation:
    objective, present = scenario.problem.objective, state.weights > 0
    return Situation(
        scenario=scenario,
        users=state.users[present],
        weights=state.weights[present],
        serving=links.serving[present],
        status=statuses(scenario, state, links)[present],
        amounts=None if objective.counts else objective.amounts(links)[present],
        revenue=revenue,
        drones=state.drones,
        radii=np.where(state.active, footprints(scenario, state.drones), 0),
        active=state.active,
        network_lines=network.network_lines(scenario, state, links),
        jams=network.jams(scenario, state, links),
        loads=network.loads(scenario, links),
        classes=network.user_classes(scenario, state),
    )
