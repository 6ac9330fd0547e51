"""Observation and action spaces. A fleet's joint space is its drones' spaces, end to end."""

import numpy as np
from gymnasium import spaces

from ..moves import MOVES
from ..observations import observation_of
from ..scenario import Scenario


def observation_space(scenario: Scenario, drones: int) -> spaces.Box:
    """What `drones` of the scenario's drones observe together: give 1 for a single drone's space."""
    one = observation_of(scenario).space
    return spaces.Box(
        np.concatenate([one.low] * drones), np.concatenate([one.high] * drones), dtype=one.low.dtype.type
    )


def action_space(scenario: Scenario, drones: int) -> spaces.Space:
    """The joint action of `drones` of the scenario's drones: give 1 for a single drone's space."""
    if scenario.action != "discrete":
        return spaces.Box(-1.0, 1.0, (3 * drones,), np.float32)
    return spaces.Discrete(len(MOVES)) if drones == 1 else spaces.MultiDiscrete([len(MOVES)] * drones)
