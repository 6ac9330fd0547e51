"""Who is served at one instant, and by whom. A frame and the plot of a placement both show this."""

import numpy as np

from ...problem.footprints import footprint_radii, has_disks
from ...problem.links import Links
from ...problem.state import Snapshot
from ...scenario import Scenario
from .. import style
from . import network
from .labels import Label
from .links import DrawnLinks, drawn_links
from .mission import shows_footprints
from .status import Status, statuses


class Situation:
    """The association at one instant, without the absent users. `scenario` has the episode's city."""

    def __init__(self, scenario: Scenario, state: Snapshot, links: Links, revenue: float) -> None:
        objective, present = scenario.problem.objective, state.weights > 0
        self.scenario, self.revenue = scenario, revenue
        self.users, self.weights = state.users[present], state.weights[present]
        self.serving, self.status = links.serving[present], statuses(scenario, state, links)[present]
        self.covered = self.status == Status.COVERED
        self.amounts = None if objective.counts else objective.amounts(links)[present]  # such as rates
        self.drones, self.active = state.drones, state.active
        self.state = state
        is_drawn = shows_footprints(scenario) or not has_disks(scenario.problem)
        self.radii = np.where(
            state.active & is_drawn, footprint_radii(scenario.problem, state.drones, state.controls), 0
        )
        self.network_lines = network.network_lines(scenario, state, links)
        self.jams = network.jams(scenario, state, links)
        self.loads = network.loads(scenario, links)
        self.classes = network.user_classes(scenario, state)

    def links(self) -> DrawnLinks:
        return drawn_links(self.scenario, self.drones, self.users, self.serving, self.status)

    def name_of(self, drone: int) -> str:
        """Return a drone's number in a fleet, with "off" if its radio is off."""
        number = str(drone) if len(self.drones) > 1 else ""
        return number if self.active[drone] else f"{number} off".strip()

    def label_of(self, drone: int, anchor: np.ndarray, if_nameless: str = "") -> Label:
        """Return one label with the drone's name, its controls' settings and its backhaul's load."""
        name = self.name_of(drone) or if_nameless
        settings = self.settings_of(drone) if len(self.drones) > 1 else []  # one drone's stand in the heading
        facts = ", ".join([*settings, *self.loads[drone : drone + 1]])
        words = ": ".join(filter(None, [name, facts]))
        return Label(anchor, words, style.MAST) if self.loads else Label(anchor, words)

    def settings_of(self, drone: int) -> list[str]:
        """Describe the drone's setting of each control, such as "power 0.25"."""
        settings, words = self.state.controls or {}, []
        for control in self.scenario.problem.gain_controls:
            value = settings[control.name][drone] if control.name in settings else control.default
            words.append(f"{control.name} {value:.3g} {control.unit}".strip().replace(" °", "°"))
        return words
