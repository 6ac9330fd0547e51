"""Flying to the optimum for the users as they stand. That is the best place, not the best flight."""

import numpy as np

from dronecell_env import place, place_fleet
from dronecell_env.simulation.state import Snapshot

from ..agent import Agent
from .common import assign, in_turn

_SINGLE_PRECISION = 1e-6  # of the area's size


class Optimal(Agent):
    """The geometric method, or the exact placement of a fleet."""

    def target(self, state: Snapshot) -> np.ndarray:
        best = place_fleet(state.users, self.scenario, state.weights)
        return assign(state.drones, self._to_fly(best.positions, best.radii), self.scenario)

    def _to_fly(self, positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
        scenario = self.scenario
        spare = scenario.channel.footprint(positions[:, 2], scenario.max_path_loss) - radii
        self.precise = bool(
            spare.min() < _SINGLE_PRECISION * np.ptp([*scenario.area, scenario.altitude], axis=1).max()
        )
        if scenario.moving and not (scenario.interference and len(positions) > 1):
            positions[:, 2] = self.altitude  # users walk on, so the widest footprint keeps more of them
        return positions


class Minlp(Optimal):
    """The paper's bisection and MINLP. It knows of one drone, so a fleet is placed one by one."""

    def target(self, state: Snapshot) -> np.ndarray:
        def find(weights: np.ndarray) -> np.ndarray:
            best = place(state.users, self.scenario, weights, method="minlp")
            return self._to_fly(best.position[None], np.array([best.radius]))[0]

        return in_turn(state, self.scenario, self.radius, find)
