"""A drone's action: its motion, followed by the numbers of each control."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import checks

if TYPE_CHECKING:
    from .problem.controls.control import CoreControl
    from .scenario import Scenario
_D = math.sqrt(0.5)  # each component of a diagonal of length 1
# Stay, then the compass from east, anticlockwise.
_HEADINGS = [(0, 0), (1, 0), (_D, _D), (0, 1), (-_D, _D), (-1, 0), (-_D, -_D), (0, -1), (_D, -_D)]
# An action is heading + 9 × (0 level, 1 up, 2 down).
MOVES = np.array([(*heading, climb) for climb in (0, 1, -1) for heading in _HEADINGS])


def control_sizes(scenario: "Scenario") -> "list[tuple[CoreControl, int]]":
    """List each control with the count of its numbers in one drone's action."""
    return [
        (control, scenario.n_users if control.is_per_user else 1) for control in scenario.problem.controls
    ]


def discrete_levels(scenario: "Scenario") -> list[int]:
    """List how many choices each number of one drone's discrete action has."""
    return [len(MOVES), *(control.levels for control, size in control_sizes(scenario) for _ in range(size))]


def with_controls(
    scenario: "Scenario", motion: ArrayLike, settings: Mapping[str, ArrayLike] | None = None
) -> np.ndarray:
    """Extend drones' actions of motion by the numbers of the scenario's controls.

    Args:
        scenario: the settings.
        motion: (..., 3), or (...) for discrete actions.
        settings: by the name of a control, each drone's setting in its own unit: (...), or (..., users) for
            "schedule". A control that is left out takes its default, and a discrete one the nearest level.

    Returns:
        The actions, (..., numbers). Without controls they are `motion` itself.
    """
    motion, settings, sizes = np.asarray(motion), settings or {}, control_sizes(scenario)
    checks.keywords("control", settings, [control.name for control, _ in sizes])
    if not sizes:
        return motion
    is_discrete = scenario.action == "discrete"
    parts = [motion[..., None] if is_discrete else motion]
    for control, size in sizes:
        given = checks.floats(control.name, settings.get(control.name, control.default))
        values = np.broadcast_to(
            given if control.is_per_user else given[..., None], (*parts[0].shape[:-1], size)
        )
        if is_discrete:
            parts.append(abs(values[..., None] - control.level_settings).argmin(axis=-1))
        else:
            parts.append(control.actions_for(values).astype(np.promote_types(motion.dtype, np.float32)))
    return np.concatenate(parts, axis=-1)


def settings_in(scenario: "Scenario", numbers: np.ndarray) -> dict[str, np.ndarray]:
    """Return each control's settings by name, from the numbers (..., drones, n) that follow the motion."""
    settings, start = {}, 0
    for control, size in control_sizes(scenario):
        own = numbers[..., start : start + size] if control.is_per_user else numbers[..., start]
        is_discrete = scenario.action == "discrete"
        settings[control.name] = (
            control.level_settings[own.astype(int)] if is_discrete else control.settings_for(own)
        )
        start += size
    return settings


def discrete_moves() -> np.ndarray:
    """Return the move that each discrete action stands for.

    Returns:
        The velocity action (east, north, up) for each of them: an array (27, 3).
    """
    return MOVES.copy()
