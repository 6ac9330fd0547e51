"""controls=["power", "schedule"]."""

import numpy as np

from ..part import Shortcut
from .control import CoreControl

_ALL_BUT_FUSED: tuple[Shortcut, ...] = (
    "bounds",
    "sums",
    "diminishing",
    "counts",
    "widest",
    "disks",
    "probes",
)


class Power(CoreControl):
    """The share of the full transmit power, in watts."""

    name, low, high, default = "power", 0.0, 1.0, 1.0
    is_best_by_default = is_isotropic = True
    shortcuts = _ALL_BUT_FUSED

    def gain(self, setting: np.ndarray, drones: np.ndarray, users: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return 10 * np.log10(setting)[..., None]


class Schedule(CoreControl):
    """How much each user is wanted. A drone shares its step out in that proportion: see rules/scheduling.py."""

    name = "schedule"
    low = 0.0
    high = 1.0
    default = 0.0
    levels = 3
    is_per_user = True
    shortcuts = _ALL_BUT_FUSED


CONTROLS = {control.name: control for control in (Power, Schedule)}
