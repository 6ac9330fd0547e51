"""What flying costs: the rotary-wing model of Zeng, Xu and Zhang (2019)."""

import math
from dataclasses import dataclass

from . import checks


@dataclass(frozen=True)
class RotaryWing:
    """The constants of the power model of Zeng, Xu and Zhang (2019).

    Args:
        blade_power: P0, the blades' profile power in a hover, in watts.
        induced_power: Pi, the induced power in a hover, in watts.
        tip_speed: U, of a rotor blade, in m/s.
        induced_velocity: v0, in a hover, in m/s.
        drag_ratio: d0, of the fuselage.
        air_density: ρ, in kg/m³.
        solidity: s, of the rotor.
        disk_area: A, of the rotor, in m².
        weight: W, of the drone, in newtons.
    """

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
            may_be_zero = name in ("drag_ratio", "weight")
            vars(self)[name] = checks.number(name, value, least=0, above=-1 if may_be_zero else 0)

    def watts(self, speed: float = 0.0, climb_rate: float = 0.0) -> float:
        """Return the propulsion power in watts at a horizontal speed in m/s.

        Climbing adds to it, and descending does not lower it.

        Args:
            speed: the horizontal speed, in m/s.
            climb_rate: the vertical speed, in m/s.
        """
        q = speed**2 / (2 * self.induced_velocity**2)
        blades = self.blade_power * (1 + 3 * speed**2 / self.tip_speed**2)
        # This is √(√(1 + q²) − q), without cancellation.
        induced = self.induced_power / math.sqrt(math.hypot(1, q) + q)
        drag = self.drag_ratio * self.air_density * self.solidity * self.disk_area * abs(speed) ** 3 / 2
        return float(blades + induced + drag + self.weight * max(climb_rate, 0))
