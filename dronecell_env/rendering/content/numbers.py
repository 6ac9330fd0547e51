"""Numbers as a picture writes them."""

import math


def round_below(limit: float) -> float:
    """Return the largest of 1, 2, 5, 10, 20, ... (or 0.5, 0.2, ...) that is within `limit`."""
    power = 10.0 ** math.floor(math.log10(limit))
    return power * max((factor for factor in (2, 5) if factor * power <= limit), default=1)


def length(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.0f} km"
    return f"{metres:,.0f} m" if metres >= 10 else f"{metres:.2g} m"


def prefixed(number: float, unit: str) -> tuple[float, str]:
    """Return the factor and the unit in which a number reads best. Only bits take a prefix."""
    for factor, prefix in ((1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if unit.startswith("bit") and abs(number) >= 0.9995 * factor:  # which rounds to 1
            return factor, prefix + unit
    return 1.0, unit


def quantity(number: float, unit: str) -> str:
    factor, unit = prefixed(number, unit)
    number /= factor
    digits = f"{number:.3g}" if abs(number) < 999.5 else f"{number:,.0f}"
    return f"{digits} {unit}".rstrip()


def percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"
