"""Observation and action spaces. A fleet's joint space is its drones' spaces, end to end."""

import numpy as np
from gymnasium import spaces

from ..scenario import Scenario
from ..simulation.flight import MOVES
from ..simulation.observations import drone_shape


def observation_space(scenario: Scenario, drones: int) -> spaces.Box:
    first, *rest = drone_shape(scenario)
    if scenario.observation == "map":
        return spaces.Box(0, 255, (drones * first, *rest), np.uint8)
    return spaces.Box(-1.0, 1.0, (drones * first,), np.float32)


def action_space(scenario: Scenario, drones: int) -> spaces.Space:
    if scenario.action != "discrete":
        return spaces.Box(-1.0, 1.0, (3 * drones,), np.float32)
    return spaces.Discrete(len(MOVES)) if drones == 1 else spaces.MultiDiscrete([len(MOVES)] * drones)
