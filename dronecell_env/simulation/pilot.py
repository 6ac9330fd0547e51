"""Flying the drones along planned places by the step's own stages of motion, without any users."""

from typing import NamedTuple

import numpy as np

from ..actions import MOVES
from ..arrays import ADVANCE, Batch
from ..problem.state import Snapshot
from ..scenario import Scenario
from ..steering import round_the_zones, steer
from .batch import blank_report
from .program import program_of
from .stages import motion
from .tables import build_tables
from .world import World


class Track(NamedTuple):
    """The motion of a flight, with a row for each step that is flown."""

    positions: np.ndarray  # (steps, drones, 3), in metres, after each step
    actions: np.ndarray  # (steps, drones, 3), or (steps, drones) for discrete actions


class Pilot:
    """Flies from one state, as often as it is asked. Its positions are just those that an environment reaches."""

    def __init__(self, scenario: Scenario, start: Snapshot) -> None:
        self._scenario, self._start = scenario, start
        self._world = world = World(scenario, 1, 1, fused=False)
        self._program = program_of(*motion(world.observation))
        self._batch = Batch(
            world.state,
            build_tables(scenario),
            np.full(1, ADVANCE, np.uint8),
            np.zeros((1, scenario.n_drones, 3)),
            np.empty((0, 0, 0), np.float32),
            np.empty((0, 0, 0, 0, 0), np.uint8),
            blank_report(1, scenario.n_drones),
            np.empty((1, 0), np.float32),
        )
        if start.end is not None:
            world.ends[0] = start.end

    def fly(self, targets: np.ndarray) -> Track:
        """Head for each step's targets (steps, drones, 3), until the last step or an empty battery."""
        scenario, state = self._scenario, self._world.state
        drones, energy = state.drones[0], state.tallies["energy"][0]
        drones[:], energy[:] = self._start.drones, self._start.energy
        at_once = np.ones(len(drones), int)
        single_precision = np.zeros(len(drones), bool)
        positions, actions = [], []
        for step, target in enumerate(targets, self._start.step):
            detour = round_the_zones(scenario, drones, target)
            action = steer(scenario, drones, target if detour is None else detour, at_once, single_precision)
            self._batch.actions[0] = MOVES[action] if scenario.action == "discrete" else action
            state.episodes["step"] = step
            self._program(self._world, self._batch, 1)
            positions.append(drones.copy())
            actions.append(action)
            if scenario.battery is not None and (energy >= scenario.battery).any():
                break
        return Track(np.array(positions), np.array(actions))
