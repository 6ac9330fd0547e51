"""Flying to the optimum for the users as they stand. That is the best place, not the best flight."""

from collections.abc import Callable, Hashable
from typing import Any, Self

import numpy as np

from dronecell_env import Scenario, Snapshot, place, place_fleet

from .planner import Planner, Turn, at_altitude, share_out

_KEPT = 1024  # placements; a batch has one for each environment, or for each of its drones


class _Solved:
    """The latest placements, by all that they depend on. The copies of an agent share them.

    A planner is asked at every step and for every drone, but what it knows of the users mostly stays the same.
    """

    def __init__(self) -> None:
        self._found: dict[Hashable, Any] = {}

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self

    def placement(
        self, solve: Callable[..., Any], state: Snapshot, scenario: Scenario, **options: Any
    ) -> Any:
        """Return solve(state, scenario, **options), which the caller must not change."""
        key: tuple[Hashable, ...] = (
            id(scenario),
            len(state.drones),
            *scenario.problem.keys(Snapshot.stack([state])),
        )
        if (
            not state.active.all() and not scenario.problem.objective.is_sum
        ):  # it may read where the others are
            key += (state.drones.tobytes(),)
        # The scenario is kept too, so that no other gets its id.
        self._found[key] = self._found.pop(key, None) or (solve(state, scenario, **options), scenario)
        if len(self._found) > _KEPT:
            del self._found[next(iter(self._found))]
        return self._found[key][0]


class Optimal(Planner):
    """The exact placement for the scenario's objective; for fair service, that for the next step."""

    sees = "everything"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self._solved = _Solved()
        self._settings_there: dict[str, np.ndarray] = {}

    def control(self, state: Snapshot) -> dict[str, np.ndarray]:
        return self._settings_there

    def target(self, state: Snapshot) -> np.ndarray:
        return self.best_places(state, self.scenario)

    def best_places(self, state: Snapshot, scenario: Scenario) -> np.ndarray:
        if scenario.sensing is not None and not state.weights.any():
            return state.drones
        best = self._solved.placement(place_fleet, state, scenario, tighten_bound=False)
        places = self._to_fly(scenario, best.positions, best.radii)
        targets = share_out(state, places[state.active], scenario)
        if best.controls:  # each drone takes the settings of the place that it is given
            own = abs(targets[:, None] - places).sum(axis=2).argmin(axis=1)
            self._settings_there = {name: settings[own] for name, settings in best.controls.items()}
            self.precise = True  # the best setting may leave no room for rounding
        return targets

    def _to_fly(self, scenario: Scenario, positions: np.ndarray, radii: np.ndarray) -> np.ndarray:
        problem = scenario.problem.relaxed if len(positions) == 1 else scenario.problem
        if scenario.action == "waypoint" and not scenario.moving:
            # A float32 waypoint can miss a placement that has no room to spare; a velocity corrects itself.
            reach = scenario.radio.footprint(positions[:, 2])
            rounding = np.finfo(np.float32).eps * np.ptp(scenario.airspace.box, axis=1).max()
            is_tight = (reach > 0) & (reach - radii < rounding)
            self.precise = not problem.relaxed.allows("disks") or bool(is_tight.any())
        if (scenario.moving or problem.objective.cumulative) and problem.allows("disks"):
            # The best place moves on, and the widest footprint keeps more users.
            return at_altitude(positions, self.altitude)
        return positions.copy()


class Minlp(Optimal):
    """The paper's bisection and MINLP. It knows of one drone, so a fleet is placed one by one."""

    def target(self, state: Snapshot) -> np.ndarray:
        def find(turn: Turn) -> np.ndarray:
            best = self._solved.placement(place, turn.state, self.scenario, method="minlp")
            return self._to_fly(self.scenario, best.positions, best.radii)[0]

        return self.in_turn(state, find)


class MeanModel(Optimal):
    """The paper's placement: it covers most under the mean channel, blind to all else."""

    sees = "the state"

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        scenario = self.scenario
        mean = scenario.path_loss if scenario.radio.channel.has_disks else None
        self.papers_scenario = scenario.replace(
            path_loss=mean,
            buildings=None,
            objective="coverage",
            capacity=None,
            processes=(),
            controls=(),
            access="fdma",
            data=None,
            max_path_loss=scenario.radio.max_path_loss,
            demand=1e6,
            backhaul=None,
            area=scenario.area,
            altitude=scenario.altitude,
        )

    def begin(self, state: Snapshot) -> None:
        self.places: np.ndarray | None = None

    def target(self, state: Snapshot) -> np.ndarray:
        scenario = self.scenario
        if self.places is None or scenario.changing or scenario.sensing is not None:
            self.places = self.best_places(
                state.replace(extra_columns=None).with_controls(None), self.papers_scenario
            )
        return self.places
