"""A bound that is beaten is evidence of a false premise. It must never be raised to fit, or shown as a score."""

from .problem import Problem

_ROUNDING = 1e-6


def require_unbeaten(problem: Problem, value: float, bound: float) -> None:
    """Raise a ValueError if drones earn a value past a proved bound, and name the premises that may be false."""
    if value <= bound + _ROUNDING * abs(bound):
        return
    premises = [part.premise for part in problem.parts if part.premise]
    cause = (
        f"It may be that {', or that '.join(premises)}"
        if premises
        else "This is a fault in dronecell: please report it"
    )
    raise ValueError(f"the drones earn {value:.8g}, more than the proved bound of {bound:.8g}. {cause}")
