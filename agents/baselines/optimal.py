"""Flying to the optimum for the users as they stand. That is the best place, not the best flight."""

import numpy as np

from dronecell_env import Snapshot, place, place_fleet

from ..agent import Agent
from .common import assign, in_turn


class Optimal(Agent):
    """The geometric method, or the exact placement of a fleet."""

    def target(self, state: Snapshot) -> np.ndarray:
        best = place_fleet(state.users, self.scenario, state.weights)
        return assign(state.drones, self._to_fly(best.positions, best.radii), self.scenario)

    def _to_fly(self, positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
        scenario = self.scenario
        if scenario.action == "waypoint" and not scenario.moving:
            # A float32 waypoint can miss a placement that has no room to spare; a velocity corrects itself.
            reach = scenario.radio.footprint(positions[:, 2])
            rounding = np.finfo(np.float32).eps * np.ptp(scenario.airspace.box, axis=1).max()
            self.precise = bool(((reach > 0) & (reach - radii < rounding)).any())
        if scenario.moving and not (scenario.interference and len(positions) > 1):
            positions[:, 2] = self.altitude  # users walk on, so the widest footprint keeps more of them
        return positions


class Minlp(Optimal):
    """The paper's bisection and MINLP. It knows of one drone, so a fleet is placed one by one."""

    def target(self, state: Snapshot) -> np.ndarray:
        def find(weights: np.ndarray) -> np.ndarray:
            best = place(state.users, self.scenario, weights, method="minlp")
            return self._to_fly(best.positions, best.radii)[0]

        return in_turn(state, self.scenario, self.radius, find)
