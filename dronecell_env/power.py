"""What flying costs: the rotary-wing model of Zeng, Xu and Zhang (2019)."""

from dataclasses import dataclass
from typing import Any

from . import checks
from .kernels import simd
from .kernels.compiling import inline, kernel


@inline
def watts(terms: Any, squared_speed: Any, climb: Any) -> Any:
    """The power drawn, as a vector, for a RotaryWing's `terms`."""
    q = terms[3] * squared_speed
    return (
        terms[0]
        + terms[1] * squared_speed
        + terms[2] / simd.sqrt(simd.sqrt(1 + q * q) + q)  # √(√(1 + q²) − q), without cancellation
        + terms[4] * squared_speed * simd.sqrt(squared_speed)
        + terms[5] * simd.larger(climb, 0.0)
    )


@kernel
def _watts(terms: tuple[float, ...], speed: float, climb: float) -> float:
    return simd.total(watts(terms, simd.zeros() + speed * speed, climb)) / simd.WIDTH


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
            may_vanish = name in ("drag_ratio", "weight")
            vars(self)[name] = checks.number(name, value, least=0, above=-1 if may_vanish else 0)

    def watts(self, speed: float = 0.0, climb_rate: float = 0.0) -> float:
        """The power at a horizontal speed. Climbing adds to it; descending returns nothing."""
        return _watts(terms(self), float(speed), float(climb_rate))


def terms(wing: RotaryWing) -> tuple[float, ...]:
    """The constants multiplied out, so that a step divides as little as it can."""
    return (
        wing.blade_power,
        3 * wing.blade_power / wing.tip_speed**2,
        wing.induced_power,
        1 / (2 * wing.induced_velocity**2),
        wing.drag_ratio * wing.air_density * wing.solidity * wing.disk_area / 2,
        wing.weight,
    )
