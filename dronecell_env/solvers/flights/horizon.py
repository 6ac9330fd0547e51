"""The steps that are still to come, and what a flight through them earns."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...actions import settings_in, with_controls
from ...problem.claims import check_before_proving
from ...problem.objectives.cumulative import Cumulative
from ...problem.state import Columns, Snapshot
from ...scenario import Scenario
from ...simulation.pilot import Pilot, Track


class Flown(NamedTuple):
    """A feasible flight, with a row for each step that is flown."""

    value: float
    positions: np.ndarray  # (steps, drones, 3)
    actions: np.ndarray  # (steps, drones, ...)
    settings: Columns  # of each control: (steps, drones), or (steps, drones, users) for the schedule


class Horizon:
    """A start, and the users at each later step.

    Attributes:
        start: the state to begin from.
        frames: the state in which the users are served at each step, with the drones and the totals of the start.
        batch: the same as one Snapshot with a leading axis for the steps.
    """

    def __init__(self, scenario: Scenario, start: Snapshot, future: Iterable[Snapshot]) -> None:
        if start.drones.shape != (scenario.n_drones, 3):
            raise ValueError(
                f"give the state of one environment with {scenario.n_drones} drone(s), not {start.drones.shape}"
            )
        self.scenario = scenario = scenario.at(start)
        self.problem = problem = scenario.problem
        self.start = start = problem.budget.filled(start.with_controls(None).replace(held=None))
        self.stride = scenario.speed * scenario.dt
        self._totals = {name: values for name, values in start.columns.items() if self._is_total(name)}
        future = list(future)
        self._steps_given = len(future)
        self.frames = [
            problem.budget.filled(state.as_served().with_controls(None).with_columns(self._totals))
            for state in future[: _most_steps(scenario, start)]
        ]
        check_before_proving(problem, start)
        if not problem.has_fixed_future:
            raise ValueError(
                "there is no best flight and no bound where the agent can change what a step may earn"
            )
        self.batch = Snapshot.stack(self.frames or [start]).replace(buildings=None)
        self._pilot = Pilot(scenario, start)

    def require_whole_future(self) -> None:
        """Raise unless `future` had a state for each step that is left in the episode."""
        left = max(self.scenario.steps - self.start.step, 0)
        if self._steps_given != left:
            raise ValueError(
                f"future has {self._steps_given} states, but {left} steps are left after this state. "
                "Call future() again: it begins at the current step, and can be read only once"
            )

    def require_plannable(self) -> None:
        """Raise unless a flight through the rest of the episode can be worked out in advance."""
        self.require_whole_future()
        if self.scenario.battery is not None and self.problem.changes_energy:
            raise ValueError(
                "no flight can be planned while a process changes the battery's energy, since it is then not "
                "known when the flight ends. flight_bound still works"
            )

    def _is_total(self, name: str) -> bool:
        return name == "service" or (name == "delivered" and self.problem.counts_bits)

    @property
    def steps(self) -> int:
        """The number of steps that are still to come."""
        return len(self.frames)

    @property
    def cumulative(self) -> Cumulative:
        """The objective, where it is a function of the users' totals."""
        assert isinstance(self.problem.objective, Cumulative)
        return self.problem.objective

    @property
    def is_round_trip(self) -> bool:
        """Whether the drones must be, after the last of these steps, where they are now."""
        start, is_to_the_end = self.start, self.start.step + self.steps == self.scenario.steps
        return start.end is not None and is_to_the_end and np.array_equal(start.end, start.drones)

    @property
    def moves_freely(self) -> bool:
        """Whether every move within the limits of speed and area can be flown just as it is planned."""
        scenario = self.scenario
        return (
            scenario.action != "discrete" and scenario.battery is None and scenario.airspace.obstacles is None
        )

    def reachable(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower and the upper corners (steps, drones, 3) of boxes in which the drones must be."""
        scenario, start = self.scenario, self.start
        per_step = np.array([self.stride, self.stride, scenario.climb_rate * scenario.dt])
        flown = np.arange(1, self.steps + 1)[:, None, None]
        lows, highs = start.drones - flown * per_step, start.drones + flown * per_step
        if start.end is not None:
            left = np.maximum(scenario.steps - start.step - flown, 0)
            lows = np.maximum(lows, start.end - left * per_step)
            highs = np.maximum(np.minimum(highs, start.end + left * per_step), lows)
        return scenario.airspace.clip(lows), scenario.airspace.clip(highs)

    def default_settings(self) -> dict[str, np.ndarray]:
        """Return the default (steps, drones) of each control but the schedule."""
        shape = self.steps, self.scenario.n_drones
        return {
            control.name: np.full(shape, float(control.default)) for control in self.problem.gain_controls
        }

    def padded(self, rows: np.ndarray) -> np.ndarray:
        """Repeat the last row for the steps after an empty battery, since another flight may last longer."""
        return rows[np.minimum(np.arange(self.steps), len(rows) - 1)]

    def track(self, targets: np.ndarray) -> Track:
        """Return the motion of drones that head for these places (steps, drones, 3) within every limit."""
        return self._pilot.fly(targets)

    def flown(self, track: Track, settings: Columns) -> Flown:
        """Score a track, with the controls' settings as its actions can hold them. Others take their defaults."""
        steps = len(track.positions)
        actions = with_controls(self.scenario, track.actions, {k: v[:steps] for k, v in settings.items()})
        if self.scenario.controls:
            first_control = 1 if self.scenario.action == "discrete" else 3
            settings = settings_in(self.scenario, actions[..., first_control:].astype(float))
        return Flown(self._value(track.positions, settings), track.positions, actions, settings)

    def states(self, positions: np.ndarray, settings: Columns) -> Snapshot:
        """Return the steps of a flight as a batch. Each has the totals of the start."""
        return self.batch.take_envs(slice(len(positions))).replace(drones=positions).with_controls(settings)

    def _value(self, positions: np.ndarray, settings: Columns) -> float:
        """Return the episode's value for a cumulative objective, and else the sum of these steps' values."""
        problem, states = self.problem, self.states(positions, settings)
        if not (problem.objective.cumulative or (problem.counts_bits and problem.objective.reads_rates)):
            return float(problem.value(states).sum())
        total, totals, losses = 0.0, self._totals, problem.losses_that_matter(states)
        for step, state in enumerate(states):
            state = state.with_columns(totals)
            links = problem.lazy_links(state, losses[step])
            if not problem.objective.cumulative:
                total += float(problem.objective.value(links, state))
            counters = (process for process in problem.processes if process.takes_batches)
            totals = {
                one.name: one.values for process in counters for one in process.step_batch(state, links, [])
            }
        if problem.objective.cumulative:
            return float(problem.objective.episode_value(self.start.with_columns(totals)))
        return total


def _most_steps(scenario: Scenario, start: Snapshot) -> int | None:
    """Return for how many more steps the batteries last at the least power, if nothing can recharge them."""
    if scenario.battery is None:
        return None
    if start.energy.max() >= scenario.battery:  # the episode is over
        return 0
    if scenario.problem.changes_columns:
        return None
    speeds = np.linspace(0, scenario.speed, 1000).tolist()
    watts = 0.99 * min(scenario.power.watts(speed, 0.0) for speed in speeds)  # with room for those between
    joules_left = scenario.battery - start.energy.max()
    return max(math.ceil(joules_left / (watts * scenario.dt)), 0) if watts > 0 else None
