"""exp, log and atan2 of eight doubles at once, inside kernels.

Each reduces its argument to a small range, and sums a Taylor series there. They are right to about 1e-15, several
times as fast as the C library, and unlike NumPy's they give the same digits on every processor.
"""

import math

from . import simd
from .compiling import inline
from .simd import Vector

# ln 2 in two parts, of which the first has so few digits that its whole multiples are exact.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
_LOWEST_EXPONENT, _HIGHEST_EXPONENT = -708.0, 709.0  # beyond these, e^x is no normal double
_TINY, _HUGE = 1e-307, 1e307

_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13))
_ATANH_SERIES = tuple(1 / (2 * n + 1) for n in range(10))
_ATAN_SERIES = tuple((-1) ** n / (2 * n + 1) for n in range(7))
_ROTATIONS = tuple((math.pi / n, math.tan(math.pi / n)) for n in (8, 16, 32))  # angles, with their tangents


@inline
def exp(x: Vector) -> Vector:
    """Return e^x. It is 0 below x = -708, and stops growing at x = 709."""
    clipped = simd.clip(x, _LOWEST_EXPONENT, _HIGHEST_EXPONENT)
    doublings = simd.rounded(clipped * (1 / math.log(2)))
    rest = simd.fused(doublings, -_LN2_LOW, simd.fused(doublings, -_LN2_HIGH, clipped))
    return simd.where(x > _LOWEST_EXPONENT, simd.polynomial(_EXP_SERIES, rest) * simd.power_of_two(doublings))


@inline
def log(x: Vector) -> Vector:
    """Return the natural logarithm of x ≥ 0. It is -inf below 1e-307, and inf above 1e307."""
    doublings = simd.exponent_of(x * math.sqrt(2))
    mantissa = x * simd.power_of_two(0.0 - doublings)  # from √½ to √2
    ratio = (mantissa - 1) / (mantissa + 1)
    value = simd.fused(doublings, math.log(2), 2 * ratio * simd.polynomial(_ATANH_SERIES, ratio * ratio))
    return simd.select(x > _HUGE, math.inf, simd.select(x > _TINY, value, -math.inf))


@inline
def atan2(y: Vector, x: Vector) -> Vector:
    """Return the angle in radians of the point (x, y), for x ≥ 0 and y ≥ 0."""
    # Rotate the point towards the x-axis by ever smaller angles, as CORDIC does. Its length does not matter.
    angle = simd.zeros() + math.pi / 4
    x, y = x + y, y - x
    for rotation, tangent in _ROTATIONS:
        direction = simd.select(y > 0, 1.0, -1.0)
        angle = simd.fused(direction, rotation, angle)
        shear = direction * tangent
        x, y = simd.fused(y, shear, x), y - x * shear
    slope = y / simd.larger(x, _TINY)
    return simd.fused(slope, simd.polynomial(_ATAN_SERIES, slope * slope), angle)
