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
BLOCKED = (186, 48, 116)
BLOCKER = (255, 128, 178)  # multiplies the shades of a building that blocks a link
ZONE = (176, 122, 0)
ZONE_FILL = (250, 226, 160)
UNKNOWN = (108, 112, 122)
LIT = (202, 186, 250)  # covered ground that is no disk; blue would read as water, and green as a park
BEAM = (140, 204, 246)
STREET = (222, 226, 232)
LINK = (72, 152, 206)
ZONE_EDGE = (230, 159, 0)
WALL = (92, 98, 114)
JAM = (206, 32, 41)
CONTACT = (0, 138, 100)
MAST = (112, 72, 168)
MAST_LINK = (164, 138, 204)
CLASSES = ((230, 159, 0), (204, 121, 167), (0, 158, 115))  # of users with a stricter limit

VIEWS = ("flat", "3d")


def marker_sizes(weights: np.ndarray, among_few: int = 9) -> np.ndarray:
    """Whole diameters in pixels: smaller in a larger crowd, and growing in area with the weight."""
    usual = float(np.interp(math.log10(max(len(weights), 1)), (1.6, 3, 4), (among_few, 5, 3)))
    if not uneven(weights):
        return np.full(len(weights), round(usual))
    largest = min(usual * math.sqrt(weights.max() / weights.mean()), 20)
    return np.maximum(largest * np.sqrt(weights / weights.max()), max(0.6 * usual, 3)).round().astype(int)


def blend(one: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (round(a + share * (b - a)) for a, b in zip(one, other, strict=True))
    return red, green, blue


def roof_colours(heights: np.ndarray, scenario: Scenario) -> np.ndarray:
    """On a map, from 0 to 255: darker for a higher building, and in the zones' colour for one that is a zone."""
    assert scenario.airspace.buildings is not None
    share = (heights / max(scenario.airspace.buildings.skyline.tallest[0], 100))[:, None] ** 0.8
    low, tall = (
        np.add(a, share * np.subtract(b, a)) for a, b in (((226, 229, 233), UNCOVERED), (ZONE_FILL, ZONE))
    )
    return np.where(heights[:, None] > scenario.altitude[0], tall, low).round()


def haze(depths: np.ndarray, focus: float) -> np.ndarray:
    """How far a colour has faded to white. What lies behind the subject must not compete with the drone."""
    return 0.8 * np.clip((depths / focus - 1.12) / 0.62, 0, 1)


def drone_colour(is_active: bool, is_piloted: bool) -> Colour:
    return REACH if is_piloted else INK if is_active else UNCOVERED


def trail_colour(scenario: Scenario) -> Colour:
    """Grey would be lost among buildings."""
    return MUTED if scenario.buildings is None else INK


def uneven(weights: np.ndarray) -> bool:
    return bool((weights != weights[:1]).any())


def reach_curve(scenario: Scenario, top: float) -> tuple[np.ndarray, np.ndarray] | None:
    """Radii and altitudes from the ground to `top`, or to where the footprint closes. None if that is unknown."""
    if math.isinf(scenario.radio.ceiling):
        return None
    # The points crowd at both ends, where the curve turns flat.
    altitudes = min(top, scenario.radio.ceiling) * (1 - np.cos(np.linspace(1e-4, np.pi, 70))) / 2
    if scenario.path_loss:  # it need only hold where a drone may fly
        altitudes = altitudes.clip(*scenario.altitude)
    return reach(scenario, altitudes), altitudes


def reach(scenario: Scenario, altitudes: np.ndarray) -> np.ndarray:
    """The footprint's radius. Among buildings, it is how far along the ground a clear link reaches."""
    radio = scenario.radio
    return (
        radio.city.ground_reach(radio.max_path_loss, altitudes) if radio.city else radio.footprint(altitudes)
    )


def widest_reach(scenario: Scenario) -> float:
    if scenario.radio.city:
        return scenario.radio.farthest(*scenario.altitude)
    return scenario.widest.radius if scenario.widest else 0.0


def round_below(limit: float) -> float:
    """The largest of 1, 2, 5, 10, 20, ... (or 0.5, 0.2, ...) that is within `limit`."""
    power = 10.0 ** math.floor(math.log10(limit))
    return power * max((factor for factor in (2, 5) if factor * power <= limit), default=1)


def length(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.0f} km"
    return f"{metres:,.0f} m" if metres >= 10 else f"{metres:.2g} m"


def prefixed(number: float, unit: str) -> tuple[float, str]:
    """The factor and the unit in which a number reads best. Only bits take a prefix."""
    power = min(int(math.log10(max(abs(number), 1) * 1.0005) // 3), 4) if unit.startswith("bit") else 0
    return 1000.0**power, ("", "k", "M", "G", "T")[power] + unit


def quantity(number: float, unit: str) -> str:
    factor, unit = prefixed(number, unit)
    number /= factor
    return f"{number:.3g} {unit}".rstrip() if abs(number) < 999.5 else f"{number:,.0f} {unit}".rstrip()


def percent(share: float) -> str:
    return f"{share:.1%}" if 0 < share < 0.1 else f"{share:.0%}"


def covered_words(covered: np.ndarray, weights: np.ndarray) -> str:
    words = f"covered {np.count_nonzero(covered):,} of {len(weights):,}"
    if uneven(weights):
        words += f", {percent(weights[covered].sum() / weights.sum())} by weight"
    return words
