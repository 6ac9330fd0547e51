"""The legend of a frame. It names only what the scenario can show."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..problem.stations import Backhaul
from ..scenario import Scenario
from . import style, symbols
from .canvas import Canvas, Rect, circle, lettering, pygame
from .ground import UNEXPLORED_OPACITY
from .links import STATUS_WORDS, Status, possible_statuses
from .network import class_limits
from .scores import score_of

_KEY_WIDTH = 29

_Key = Callable[[Canvas, np.ndarray], None]


class Contents(NamedTuple):
    """What the legend depends on, besides the scenario."""

    deep: bool  # the 3-D view
    weighted: bool
    best: str | None  # the name of what scores are shares of
    tall: bool  # some building is a no-fly zone


def draw_legend(canvas: Canvas, box: Rect, scenario: Scenario, contents: Contents) -> None:
    """In one row if it fits, then without the drone, which explains itself, and then in two rows."""
    entries = list(_entries(scenario, contents).items())
    for size, count in ((13, 1), (12, 1), (12, 2), (11, 2), (10, 2)):
        entries = [entry for entry in entries if size == 13 or entry[0] != "drone"]
        widths = np.array([lettering(words, size).get_width() + _KEY_WIDTH for words, _ in entries])
        rows = ((widths.cumsum() - widths / 2) * count / widths.sum()).astype(int)
        if np.bincount(rows, widths + 6).max() <= box.width:
            break
    for row in range(count):
        own, y = np.flatnonzero(rows == row), box.centery + 19 * row - 10 * (count - 1)
        gap = min((box.width - widths[own].sum()) // (len(own) - 1), 24)
        left = box.centerx - (widths[own].sum() + gap * (len(own) - 1)) // 2
        for words, draw in (entries[k] for k in own):
            draw(canvas, np.array([left + 12, y]))
            left = canvas.text(words, size, midleft=(left + _KEY_WIDTH, y)).right + gap


def _entries(scenario: Scenario, contents: Contents) -> dict[str, _Key]:
    city, score = scenario.buildings is not None, score_of(scenario)
    has_disks = scenario.radio.channel.has_disks
    entries = {
        STATUS_WORDS[status]: _stamp(symbols.user(status, 9, edged=city))
        for status in possible_statuses(scenario)
    }
    if scenario.sensing is not None:
        entries["not heard"] = _stamp(symbols.user(Status.UNCOVERED, 9, heard=False, edged=city))
        entries["not explored"] = _patch(style.blend(style.PAPER, style.UNKNOWN, UNEXPLORED_OPACITY))
    for words, colour in zip(class_limits(scenario), style.CLASSES, strict=False):
        entries[words] = _stamp(symbols.ring(15, colour))
    if scenario.masts is not None:
        entries["mast"] = _stamp(symbols.mast(17))
    if isinstance(scenario.backhaul, Backhaul):
        entries["backhaul"] = _stroke(style.MAST, 2, dashed=True)
    if scenario.comm_range is not None:
        entries["in touch"] = _stroke(style.CONTACT, 1.4, dashed=True)
    if Status.JAMMED in possible_statuses(scenario):
        entries["jams"] = _arrow
    if contents.weighted:
        entries["weight"] = _weight
    if score.bar_words:
        entries[score.bar_words] = _stamp(symbols.bar(14), 7)
    if not contents.deep:
        entries["drone"] = _stamp(symbols.drone())
    entries["trail"] = _stroke(style.trail_colour(scenario), 1.4)
    if scenario.radio.city:
        entries["clear link"] = _stroke(style.LINK, 1.4)
        entries["blocked link"] = _stroke(style.BLOCKED, 1.4, dashed=True)
        entries["in the way" if contents.deep else "building"] = _patch(
            style.BLOCKER if contents.deep else style.RULE
        )
        entries["covered ground"] = _patch(style.LIT)
    else:
        entries |= {"link": _stroke(style.LINK, 1.4)} if contents.deep else {}
        entries |= {"footprint": _footprint} if has_disks else {"covered ground": _patch(style.LIT)}
    if city and not scenario.radio.city:
        entries["building"] = _patch(style.RULE)
    if contents.tall:
        entries["too tall to cross"] = _patch(style.ZONE_FILL)
    if scenario.no_fly:
        entries["no-fly zone"] = _zone
    if contents.best is not None:
        entries[_best_words(scenario, contents)] = _best if has_disks else _stamp(symbols.diamond(13))
    if not contents.deep and has_disks and scenario.n_drones == 1:
        entries["radius by altitude"] = _stroke(style.REACH, 2)
    return entries


def _best_words(scenario: Scenario, contents: Contents) -> str:
    if scenario.problem.objective.cumulative:
        return "best for one step"
    if contents.best != "best":
        return (
            "best if no interference" if scenario.interference and contents.best == "bound" else "best found"
        )
    return "best footprint" if scenario.radio.channel.has_disks and not contents.deep else "best place"


def _stamp(image: pygame.Surface, down: int = 0) -> _Key:
    return lambda canvas, at: canvas.stamp(image, at + np.array([0, down]))


def _stroke(colour: style.Colour, width: float, dashed: bool = False) -> _Key:
    return lambda canvas, at: canvas.line(at + np.array([(-9, 0), (10, 0)]), colour, width, dashed)


def _patch(colour: style.Colour) -> _Key:
    return lambda canvas, at: canvas.box((at[0] - 6, at[1] - 6, 15, 13), colour)


def _zone(canvas: Canvas, at: np.ndarray) -> None:
    _patch(style.ZONE_FILL)(canvas, at)
    canvas.box((at[0] - 6, at[1] - 6, 15, 13), style.ZONE, 1)
    for shift in (-2, 4):
        canvas.line(at + np.array([(shift - 4, 6), (shift + 4, -6)]), style.ZONE)


def _arrow(canvas: Canvas, at: np.ndarray) -> None:
    _stroke(style.JAM, 1.6)(canvas, at)
    canvas.line(at + np.array([(3, -4), (10, 0), (3, 4)]), style.JAM, 1.6)


def _weight(canvas: Canvas, at: np.ndarray) -> None:
    for size, shift in ((5, -8), (13, 4)):
        canvas.stamp(symbols.dot(size), at + np.array([shift, 0]))


def _footprint(canvas: Canvas, at: np.ndarray) -> None:
    canvas.fill(circle(at, 8), style.FOOTPRINT)
    canvas.line(circle(at, 8), style.COVERED, 1.5)


def _best(canvas: Canvas, at: np.ndarray) -> None:
    canvas.line(circle(at, 9.6), style.BEST, 1.5, dashed=True)
    canvas.stamp(symbols.diamond(9), at)
