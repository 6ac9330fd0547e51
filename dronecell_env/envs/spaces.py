"""Observation and action spaces. A fleet's joint space is its drones' spaces, end to end."""

import numpy as np
from gymnasium import spaces

from ..actions import discrete_levels
from ..observations import observation_of
from ..scenario import Scenario


def observation_space(scenario: Scenario, drones: int) -> spaces.Box:
    """Return the space of what some of a scenario's drones observe together.

    Args:
        scenario: the settings.
        drones: 1 for a single drone's space, or `scenario.n_drones` for the whole fleet's.

    Returns:
        A Gymnasium space.
    """
    one = observation_of(scenario).space
    return spaces.Box(
        np.concatenate([one.low] * drones), np.concatenate([one.high] * drones), dtype=one.low.dtype.type
    )


def action_space(scenario: Scenario, drones: int) -> spaces.Space:
    """Return the space of what some of a scenario's drones do together.

    Args:
        scenario: the settings.
        drones: 1 for a single drone's space, or `scenario.n_drones` for the whole fleet's.

    Returns:
        A Gymnasium space.
    """
    levels = discrete_levels(scenario)
    if scenario.action != "discrete":  # the motion is then three numbers, and not one
        return spaces.Box(-1.0, 1.0, ((len(levels) + 2) * drones,), np.float32)
    return spaces.Discrete(levels[0]) if len(levels) * drones == 1 else spaces.MultiDiscrete(levels * drones)
