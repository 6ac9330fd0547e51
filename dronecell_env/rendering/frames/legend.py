"""The legend of a frame. It names only what the scenario can show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...problem.footprints import has_disks
from ...problem.stations import Backhaul
from ...scenario import Scenario
from .. import style
from ..content.mission import shows_footprints
from ..content.network import class_limits
from ..content.scores import score_of
from ..content.status import Status, possible_statuses
from . import symbols
from .canvas import Canvas, Rect, circle, lettering, pygame

_KEY_WIDTH = 29
_FITS = ((13, 1), (12, 1), (12, 2), (11, 2), (10, 2))  # sizes of the text and numbers of rows, tried in turn

# What stands before an entry's words: a symbol, a line, a patch of colour, or a drawing of its own.
_Key = pygame.Surface | style.Pen | style.Colour | Callable[[Canvas, np.ndarray], None]


class Contents(NamedTuple):
    """What the legend depends on, besides the scenario."""

    is_3d: bool
    weighted: bool
    best: str | None  # the name of what scores are shares of
    tall: bool  # some building is a no-fly zone


def draw_legend(canvas: Canvas, box: Rect, scenario: Scenario, contents: Contents) -> None:
    keys = _keys(scenario, contents)
    for size, count in _FITS:
        widths = np.array([lettering(words, size).get_width() + _KEY_WIDTH for words in keys])
        rows = ((widths.cumsum() - widths / 2) * count / widths.sum()).astype(int)
        if np.bincount(rows, widths + 6).max() <= box.width:
            break
        keys.pop("drone", None)  # it explains itself
    entries = list(keys.items())
    for row in range(count):
        own = np.flatnonzero(rows == row)
        y = box.centery + 19 * row - 10 * (count - 1)
        gap = min((box.width - widths[own].sum()) // (len(own) - 1), 24)
        left = box.centerx - (widths[own].sum() + gap * (len(own) - 1)) // 2
        for words, key in (entries[k] for k in own):
            _draw_key(canvas, np.array([left + 12, y]), key)
            left = canvas.text(words, size, midleft=(left + _KEY_WIDTH, y)).right + gap


def _keys(scenario: Scenario, contents: Contents) -> dict[str, _Key]:
    statuses, bar_words = possible_statuses(scenario), score_of(scenario).bar_words
    has_buildings, has_shadows = scenario.buildings is not None, scenario.radio.city is not None
    are_disks, is_3d = has_disks(scenario.problem), contents.is_3d
    is_mission = scenario.problem.objective.counts_bits
    has_side_view = not (is_3d or is_mission)
    unheard = symbols.user(Status.UNCOVERED, 9, heard=False, edged=has_buildings)
    unexplored = style.blend(style.PAPER, style.UNEXPLORED, style.UNEXPLORED_OPACITY)
    # Each row has whether it is shown, its words and its key.
    rows: list[tuple[object, str, _Key]] = [
        *((True, words, symbols.user(status, 9, edged=has_buildings)) for status, words in statuses.items()),
        (scenario.sensing is not None, "not heard", unheard),
        (scenario.sensing is not None, "not explored", unexplored),
        *((True, pen.words, symbols.dot(15, pen.colour, width=2)) for pen in class_limits(scenario)),
        (scenario.masts is not None, "mast", symbols.mast(17)),
        (isinstance(scenario.backhaul, Backhaul), style.BACKHAUL.words, style.BACKHAUL),
        (scenario.comm_range is not None, style.IN_TOUCH.words, style.IN_TOUCH),
        (scenario.problem.shares_airtime, style.ON_AIR.words, style.ON_AIR),
        (Status.JAMMED in statuses, style.JAMS.words, _arrow),
        (contents.weighted, "weight", _weight),
        (bar_words, bar_words, _bar),
        (not is_3d, "drone", symbols.drone()),
        (True, "trail", style.trail_pen(scenario)),
        (is_3d and not (has_shadows or is_mission), style.LINK.words, style.LINK),
        (has_shadows and not is_mission, style.CLEAR_LINK.words, style.CLEAR_LINK),
        (has_shadows and not is_mission, style.BLOCKED_LINK.words, style.BLOCKED_LINK),
        (is_3d and has_shadows, "in the way", style.BLOCKER),
        (has_buildings and not (is_3d and has_shadows), "building", style.RULE),
        (shows_footprints(scenario), "footprint", _footprint),
        (not are_disks, "covered ground", style.COVERED_GROUND),
        (contents.tall, "too tall to cross", style.ZONE_FILL),
        (scenario.no_fly, "no-fly zone", _zone),
        (contents.best and is_mission, style.BEST_FLIGHT.words, style.BEST_FLIGHT),
        (
            contents.best and not is_mission,
            _best_words(scenario, contents),
            _best if are_disks else symbols.diamond(13),
        ),
        (
            are_disks and has_side_view and scenario.n_drones == 1,
            style.RADIUS_CURVE.words,
            style.RADIUS_CURVE,
        ),
    ]
    return {words: key for is_shown, words, key in rows if is_shown}


def _best_words(scenario: Scenario, contents: Contents) -> str:
    if scenario.problem.objective.cumulative:
        return "best for one step"
    if contents.best == "bound" and scenario.interference:
        return "best if no interference"
    if contents.best != "best":
        return "best found"
    return "best footprint" if has_disks(scenario.problem) and not contents.is_3d else "best place"


def _draw_key(canvas: Canvas, at: np.ndarray, key: _Key) -> None:
    if isinstance(key, pygame.Surface):
        canvas.stamp(key, at)
    elif isinstance(key, style.Pen):
        canvas.line(np.add(at, [(-9, 0), (10, 0)]), key._replace(width=max(key.width, 1.4)))
    elif isinstance(key, tuple):
        canvas.box((at - 6, (15, 13)), key)
    else:
        key(canvas, at)


def _zone(canvas: Canvas, at: np.ndarray) -> None:
    canvas.box((at - 6, (15, 13)), style.ZONE_FILL)
    canvas.box((at - 6, (15, 13)), style.ZONE, 1)
    for shift in (-2, 4):
        canvas.line(np.add(at, [(shift - 4, 6), (shift + 4, -6)]), style.Pen(style.ZONE))


def _arrow(canvas: Canvas, at: np.ndarray) -> None:
    canvas.arrow(at - (9, 0), np.add(at, (10, 0)), style.JAMS)


def _bar(canvas: Canvas, at: np.ndarray) -> None:
    canvas.stamp(symbols.bar(14), np.add(at, (0, 7)))


def _weight(canvas: Canvas, at: np.ndarray) -> None:
    canvas.stamp(symbols.dot(5), at - (8, 0))
    canvas.stamp(symbols.dot(13), np.add(at, (4, 0)))


def _footprint(canvas: Canvas, at: np.ndarray) -> None:
    canvas.fill(circle(at, 8), style.FOOTPRINT)
    canvas.line(circle(at, 8), style.FOOTPRINT_EDGE)


def _best(canvas: Canvas, at: np.ndarray) -> None:
    canvas.line(circle(at, 9.6), style.BEST_LINE._replace(width=1.5))
    canvas.stamp(symbols.diamond(9), at)
