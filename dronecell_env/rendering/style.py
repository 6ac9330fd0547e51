"""The colours, sizes, curves and words that frames and figures share."""

import math

import numpy as np

from ..scenario import Scenario

Colour = tuple[int, int, int]

PAPER = (255, 255, 255)
OUTSIDE = (242, 243, 245)
RULE = (208, 212, 218)
MUTED = (98, 106, 118)
INK = (28, 33, 42)
# From Okabe and Ito's palette, which stays distinct under colour blindness.
COVERED = (0, 114, 178)
BEST = (213, 94, 0)
REACH = (0, 138, 100)
UNCOVERED = (134, 141, 151)
FOOTPRINT = (217, 235, 248)
COLOURS = (PAPER, OUTSIDE, RULE, MUTED, INK, COVERED, BEST, REACH, UNCOVERED, FOOTPRINT)


def marker_sizes(weights: np.ndarray, among_few: int = 9) -> np.ndarray:
    """Whole diameters in pixels: smaller in a larger crowd, and growing in area with the weight."""
    usual = float(np.interp(math.log10(max(len(weights), 1)), (1.6, 3, 4), (among_few, 5, 3)))
    if not uneven(weights):
        return np.full(len(weights), round(usual))
    largest = min(usual * math.sqrt(weights.max() / weights.mean()), 20)
    return np.maximum(largest * np.sqrt(weights / weights.max()), max(0.6 * usual, 3)).round().astype(int)


def uneven(weights: np.ndarray) -> bool:
    return bool((weights != weights[:1]).any())


def reach_curve(scenario: Scenario, top: float) -> tuple[np.ndarray, np.ndarray]:
    """Radii and altitudes from the ground to `top`, or to where the footprint closes."""
    # The points crowd at both ends, where the curve turns flat.
    altitudes = min(top, scenario.radio.ceiling) * (1 - np.cos(np.linspace(1e-4, np.pi, 70))) / 2
    if scenario.path_loss:  # it need only hold where a drone may fly
        altitudes = altitudes.clip(*scenario.altitude)
    return scenario.radio.footprint(altitudes), altitudes


def round_below(limit: float) -> float:
    """The largest of 1, 2, 5, 10, 20, ... (or 0.5, 0.2, ...) that is within `limit`."""
    power = 10.0 ** math.floor(math.log10(limit))
    return power * max((factor for factor in (2, 5) if factor * power <= limit), default=1)


def length(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.0f} km"
    return f"{metres:,.0f} m" if metres >= 10 else f"{metres:.2g} m"


def percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"


def covered_words(covered: np.ndarray, weights: np.ndarray) -> str:
    words = f"covered {np.count_nonzero(covered):,} of {len(weights):,}"
    if uneven(weights):
        words += f", {percent(weights[covered].sum() / weights.sum())} by weight"
    return words
