"""The colours, lines and sizes that frames and plots share."""

import math
from typing import NamedTuple

import numpy as np

from ..scenario import Scenario

Colour = tuple[int, int, int]

VIEWS = ("flat", "3d")

PAPER = (255, 255, 255)
OUTSIDE = (242, 243, 245)
STREET = (222, 226, 232)
RULE = (208, 212, 218)
MUTED = (98, 106, 118)
WALL = (92, 98, 114)
INK = (28, 33, 42)
# From Okabe and Ito's palette, which stays distinct under colour blindness.
COVERED = (0, 114, 178)
BEST = (213, 94, 0)
REACH = CONTACT = (0, 138, 100)
UNCOVERED = (134, 141, 151)
FOOTPRINT = (217, 235, 248)
BEAM = (140, 204, 246)
COVERED_GROUND = (
    202,
    186,
    250,
)  # covered ground that is no disk; blue would read as water, and green as a park
BLOCKED = (186, 48, 116)
BLOCKER = (255, 128, 178)  # multiplies the shades of a building that blocks a link
ZONE = (176, 122, 0)
ZONE_FILL = (250, 226, 160)
ZONE_FENCE = (230, 159, 0)
UNEXPLORED, UNEXPLORED_OPACITY = (108, 112, 122), 0.26
JAM = (206, 32, 41)
MAST = (112, 72, 168)
CLASSES = ((230, 159, 0), (204, 121, 167), (0, 158, 115))  # of users with a stricter limit


class Pen(NamedTuple):
    """How one kind of line looks, and its words in a legend."""

    colour: Colour
    width: float = 1  # in pixels
    dashed: bool = False
    words: str = ""


FOOTPRINT_EDGE = Pen(COVERED, 1.5, words="footprint")
BEST_LINE = Pen(BEST, 2, dashed=True)
BEST_FLIGHT = Pen(BEST, 1.6, dashed=True, words="best flight found")
LINK = Pen((72, 152, 206), words="link")
CLEAR_LINK = LINK._replace(words="clear link")
BLOCKED_LINK = Pen(BLOCKED, dashed=True, words="blocked link")
BLOCKING_WALL = Pen(INK, 2, words="wall in the way")
RADIUS_CURVE = Pen(REACH, 2, words="radius by altitude")
REACH_CURVE = Pen(REACH, 2, words="reach of a clear link")
MAST_LINK = Pen((164, 138, 204))
BACKHAUL = Pen(MAST, 2, dashed=True, words="backhaul")
IN_TOUCH = Pen(CONTACT, 1.4, dashed=True, words="in touch")
ON_AIR = Pen(COVERED, 2.4, dashed=True, words="served now")
JAMS = Pen(JAM, 1.6, words="jams")


def trail_pen(scenario: Scenario) -> Pen:
    """Return the pen of a drone's trail. Grey would be lost among buildings."""
    return Pen(MUTED if scenario.buildings is None else INK, 1.4, words="trail")


def blend(one: Colour, other: Colour, share: float) -> Colour:
    red, green, blue = (round(a + share * (b - a)) for a, b in zip(one, other, strict=True))
    return red, green, blue


def roof_colours(heights: np.ndarray, scenario: Scenario) -> np.ndarray:
    """Return each roof's colour on a map, from 0 to 255.

    A higher building is darker, and one that is a zone has the zones' colour.
    """
    too_tall = heights[:, None] > scenario.altitude[0]
    light = np.where(too_tall, ZONE_FILL, (226, 229, 233))
    dark = np.where(too_tall, ZONE, UNCOVERED)
    assert scenario.airspace.buildings is not None
    darkness = (heights[:, None] / max(scenario.airspace.buildings.skyline.tallest[0], 100)) ** 0.8
    return (light + darkness * (dark - light)).round()


def uneven(weights: np.ndarray) -> bool:
    return bool((weights != weights[:1]).any())


def marker_sizes(weights: np.ndarray, among_few: int = 9) -> np.ndarray:
    """Return each user's diameter in whole pixels.

    It is smaller in a larger crowd, and its area grows with the weight.
    """
    usual = float(np.interp(math.log10(max(len(weights), 1)), (1.6, 3, 4), (among_few, 5, 3)))
    if not uneven(weights):
        return np.full(len(weights), round(usual))
    smallest = max(0.6 * usual, 3)
    largest = min(usual * math.sqrt(weights.max() / weights.mean()), 20)
    return np.maximum(largest * np.sqrt(weights / weights.max()), smallest).round().astype(int)
