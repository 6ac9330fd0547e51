"""The ground that drones cover at the present settings of their controls, for pictures and files."""

import numpy as np

from .problem import Problem
from .state import Columns, Snapshot, state_of


def is_isotropic(problem: Problem) -> bool:
    """Tell whether the controls change all links of a drone alike, as its transmit power does."""
    return all(control.is_isotropic for control in problem.gain_controls)


def has_disks(problem: Problem) -> bool:
    """Tell whether the ground that a drone covers is a disk, at any setting of the controls."""
    return problem.channel.has_disks and is_isotropic(problem)


def isotropic_gains(problem: Problem, drones: np.ndarray, settings: Columns | None) -> np.ndarray:
    """Return the dB (drones,) that isotropic controls add to all links of each of the drones (drones, 3)."""
    gains = np.zeros(len(drones))
    for control in problem.gain_controls:
        if control.is_isotropic and settings and control.name in settings:
            gains += control.gain(settings[control.name], drones, np.zeros((1, 2)))[:, 0]
    return gains


def footprint_radii(
    problem: Problem, drones: np.ndarray, settings: Columns | None = None, limit: float | None = None
) -> np.ndarray:
    """Return the radius in metres of each drone's footprint, or 0 where the covered ground is no disk.

    Args:
        problem: has the channel and the controls.
        drones: (drones, 3), in metres.
        settings: by name, each drone's setting of a control. The others are at their defaults.
        limit: the highest path loss in dB that covers a user, if not the problem's own.
    """
    radii = np.zeros(len(drones))
    if has_disks(problem):
        limits = (limit or problem.radio.max_path_loss) + isotropic_gains(problem, drones, settings)
        for one in np.unique(limits[np.isfinite(limits)]):
            radii[limits == one] = problem.radio.model.footprint(drones[limits == one, 2], float(one))
    return radii


def losses_to_ground(problem: Problem, state: Snapshot, ground: np.ndarray) -> np.ndarray:
    """Return the least loss in dB from the state's drones, at their settings, to each point of `ground` (n, 2)."""
    on_the_ground = state_of(ground, np.ones(len(ground)), state.drones).with_controls(state.controls)
    return problem.losses(on_the_ground).min(axis=0)
