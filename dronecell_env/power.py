"""What flying costs: the rotary-wing model of Zeng, Xu and Zhang (2019)."""

import math
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from . import checks
from .compiled import inline, kernel


@inline
def watts(rotor: Any, speed: float, climb: float) -> float:
    """The power drawn, for a RotaryWing's constants in their order."""
    blade, induced = rotor[0], rotor[1]
    ratio = speed * speed / (2 * rotor[3] * rotor[3])
    return (
        blade * (1 + 3 * speed * speed / (rotor[2] * rotor[2]))
        + induced / math.sqrt(math.sqrt(1 + ratio * ratio) + ratio)  # √(√(1 + q²) − q), without cancellation
        + 0.5 * rotor[4] * rotor[5] * rotor[6] * rotor[7] * speed**3
        + rotor[8] * max(climb, 0.0)
    )


@kernel
def _watts(rotor: np.ndarray, speed: float, climb: float) -> float:
    return watts(rotor, speed, climb)


@dataclass(frozen=True)
class RotaryWing:
    """The constants of the power model, in SI units."""

    blade_power: float = 79.86
    induced_power: float = 88.63
    tip_speed: float = 120.0
    induced_velocity: float = 4.03
    drag_ratio: float = 0.6
    air_density: float = 1.225
    solidity: float = 0.05
    disk_area: float = 0.503
    weight: float = 20.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            may_vanish = name in ("drag_ratio", "weight")
            vars(self)[name] = checks.number(name, value, least=0, above=-1 if may_vanish else 0)

    def watts(self, speed: float = 0.0, climb_rate: float = 0.0) -> float:
        """The power at a horizontal speed. Climbing adds to it; descending returns nothing."""
        return _watts(np.array(astuple(self)), float(speed), float(climb_rate))
