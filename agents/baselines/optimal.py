"""Flying to the optimum for the users as they stand. That is the best place, not the best flight."""

from typing import Any

import numpy as np

from dronecell_env import Scenario, Snapshot, place, place_fleet

from .common import Planner, assign


class Optimal(Planner):
    """The exact placement for the scenario's objective; for fair service, that for the next step."""

    sees = "everything"

    def target(self, state: Snapshot) -> np.ndarray:
        return self.best_places(state, self.scenario, self.worth(state))

    def best_places(self, state: Snapshot, scenario: Scenario, worth: np.ndarray) -> np.ndarray:
        if not worth.any() and scenario.sensing is not None:
            return state.drones
        best = place_fleet(state.users, scenario, worth)
        return assign(state.drones, self._to_fly(scenario, best.positions, best.radii), scenario)

    def _to_fly(self, scenario: Scenario, positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
        network = scenario.network
        is_disk = network.counts_disks and not (scenario.interference and len(positions) > 1)
        if scenario.action == "waypoint" and not scenario.moving:
            # A float32 waypoint can miss a placement that has no room to spare; a velocity corrects itself.
            reach = scenario.radio.footprint(positions[:, 2])
            rounding = np.finfo(np.float32).eps * np.ptp(scenario.airspace.box, axis=1).max()
            self.precise = not network.counts_disks or bool(((reach > 0) & (reach - radii < rounding)).any())
        if is_disk and (scenario.moving or network.objective.remembers):
            positions[:, 2] = (
                self.altitude
            )  # the best place moves on, and the widest footprint keeps more users
        return positions


class Minlp(Optimal):
    """The paper's bisection and MINLP. It knows of one drone, so a fleet is placed one by one."""

    def target(self, state: Snapshot) -> np.ndarray:
        def find(weights: np.ndarray) -> np.ndarray:
            best = place(state.users, self.scenario, weights, method="minlp")
            return self._to_fly(self.scenario, best.positions, best.radii)[0]

        return self.in_turn(state, find)


class MeanModel(Optimal):
    """The paper's placement: it covers most under the mean channel, blind to buildings and to the objective."""

    sees = "the state"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.papers = self.scenario.replace(
            buildings=None, objective="coverage", capacity=None, area=self.scenario.area
        )

    def begin(self, state: Snapshot) -> None:
        self.places: np.ndarray | None = None

    def target(self, state: Snapshot) -> np.ndarray:
        if self.places is None or self.scenario.moving or self.scenario.sensing is not None:
            self.places = self.best_places(state, self.papers, state.weights)
        return self.places
