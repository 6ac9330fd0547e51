"""The words of a frame: each panel's heading, and the legend."""

import math

import numpy as np

from ..scenario import Scenario
from . import style, symbols
from .canvas import Canvas, Rect, circle, lettering
from .history import Moment

_BATTERY_WIDTH = 132


def describe(scenario: Scenario) -> str:
    place = scenario.environment if isinstance(scenario.environment, str) else "custom"
    if scenario.path_loss is not None:
        place = getattr(scenario.path_loss, "__name__", type(scenario.path_loss).__name__)
    drones = "One drone" if scenario.n_drones == 1 else f"{scenario.n_drones} drones"
    return f"{drones}, {place}"


def best_words(moment: Moment) -> str:
    best, weights = moment.best, moment.weights
    name = "best" if best.reachable else "bound"
    if style.uneven(weights):
        return f"{name} {style.percent(best.weight / weights.sum())}"
    return f"{name} {math.floor(best.weight / weights[0] + 1e-6) if len(weights) else 0:,}"


def flight_words(moment: Moment, scenario: Scenario) -> str:
    low, high = (style.length(extreme(moment.drones[:, 2])) for extreme in (np.min, np.max))
    altitude = low if low == high else f"{low.removesuffix(' m')}–{high}"
    return f"step {math.ceil(moment.step):,} of {scenario.steps:,}  ·  altitude {altitude}"


def draw_heading(canvas: Canvas, box: Rect, title: str, moment: Moment, scenario: Scenario) -> None:
    """Two rows if the box is wide, with the count at the right; otherwise three."""
    wide = box.width > 600
    covered, best = style.covered_words(moment.covered, moment.weights) + ", ", best_words(moment)
    for size in range(20 if wide else 18, 8, -1):
        width = lettering(covered, size, style.COVERED, True).get_width()
        both = width + lettering(best, size, style.BEST, True).get_width()
        if both <= (box.width - 240 if wide else box.width):
            break
    left, row = (box.right - both, box.top + 12) if wide else (box.left, box.top + 38)
    canvas.text(covered, size, style.COVERED, True, midleft=(left, row))
    canvas.text(best, size, style.BEST, True, midleft=(left + width, row))
    room = box.width - (both + 24 if wide else 0)
    canvas.text(title, 20, bold=True, room=room, midleft=(box.left, box.top + 12))

    words, room = flight_words(moment, scenario), box.width
    if wide and len(moment.radii) == 1:
        words += f"  ·  footprint radius {style.length(moment.radii[0])}"
    if scenario.battery is not None:
        room -= _BATTERY_WIDTH
        _draw_battery(canvas, box.right, row + 25, max(1 - moment.energy.max() / scenario.battery, 0.0))
    canvas.text(words, 14 if wide else 13, style.MUTED, room=room, midleft=(box.left, row + 25))


def _draw_battery(canvas: Canvas, right: int, row: int, charge: float) -> None:
    colour = style.REACH if charge > 0.2 else style.BEST
    cell = Rect(right - 34, row - 7, 31, 14)
    canvas.box(cell, style.MUTED, 1)
    canvas.box((cell.right, row - 3, 3, 6), style.MUTED)
    canvas.box((cell.left + 2, cell.top + 2, math.ceil(27 * charge), 10), colour)
    words = f"battery {math.ceil(100 * charge)}%" if charge else "battery empty"
    canvas.text(words, 13, style.MUTED if charge else colour, midright=(cell.left - 6, row))


def draw_legend(canvas: Canvas, box: Rect, scenario: Scenario, weighted: bool, reachable: bool) -> None:
    def stroke(at: np.ndarray, colour: style.Colour, width: float) -> None:
        canvas.line(at + np.array([(-9, 0), (9, 0)]), colour, width)

    def weight(at: np.ndarray) -> None:
        for size, shift in ((5, -8), (13, 4)):
            canvas.stamp(symbols.dot(size), at + np.array([shift, 0]))

    def footprint(at: np.ndarray) -> None:
        canvas.fill(circle(at, 8), style.FOOTPRINT)
        canvas.line(circle(at, 8), style.COVERED, 1.5)

    def best(at: np.ndarray) -> None:
        canvas.line(circle(at, 9.6), style.BEST, 1.5, dashed=True)
        canvas.stamp(symbols.diamond(9), at)

    unproved = "best if no interference" if scenario.interference else "best found"
    entries = {
        "covered user": lambda at: canvas.stamp(symbols.dot(9), at),
        "not covered": lambda at: canvas.stamp(symbols.cross(9), at),
        **({"weight": weight} if weighted else {}),
        "drone": lambda at: canvas.stamp(symbols.drone(), at),
        "trail": lambda at: stroke(at, style.MUTED, 1.4),
        "footprint": footprint,
        "best footprint" if reachable else unproved: best,
        "radius by altitude": lambda at: stroke(at, style.REACH, 2),
    }
    used = sum(lettering(words, 13).get_width() + 29 for words in entries)
    gap = min((box.width - used) // (len(entries) - 1), 24)
    left = box.centerx - (used + gap * (len(entries) - 1)) // 2
    for words, draw in entries.items():
        draw(np.array([left + 12, box.centery]))
        left = canvas.text(words, 13, midleft=(left + 29, box.centery)).right + gap
