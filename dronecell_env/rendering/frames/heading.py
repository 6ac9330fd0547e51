"""The heading of a panel: its title, its score beside the best, and the state of the flight."""

import math

import numpy as np

from ...scenario import Scenario
from .. import style
from ..content.history import Moment
from ..content.mission import shows_footprints
from ..content.numbers import length
from ..content.scores import Score
from ..content.status import Status, possible_statuses
from .canvas import Canvas, Rect, lettering

_BATTERY_WIDTH = 132
_DOT = "  ·  "


def describe(scenario: Scenario) -> str:
    place = scenario.environment if isinstance(scenario.environment, str) else "custom"
    if scenario.path_loss is not None:
        place = getattr(scenario.path_loss, "__name__", type(scenario.path_loss).__name__)
    if scenario.buildings == "grid":
        place += " city"
    elif scenario.airspace.buildings is not None:
        place += f", {len(scenario.airspace.buildings):,} buildings"
    drones = "One drone" if scenario.n_drones == 1 else f"{scenario.n_drones} drones"
    return f"{drones}, {place}"


def score_words(moment: Moment, score: Score) -> tuple[str, str]:
    """Return the words for what the drones have achieved, and for what is possible."""
    best = moment.best
    possible = f"{best.name} {score.possible(best.revenue, moment.weights)}" if best.name else "no optimum"
    return score.achieved(moment.revenue, moment.covered, moment.weights), possible


def _details(moment: Moment) -> list[str]:
    """List the heading's details, the most important first."""
    count = len(moment.users)
    details = moment.settings_of(0) if len(moment.drones) == 1 else []
    if moment.progress is not None:
        served = moment.progress.numbers[moment.progress.is_served].tolist()
        if moment.step:
            details.append(f"serves {len(served):,} users" if len(served) > 4 else _served_words(served))
    elif moment.amounts is not None:
        details.append(f"covered {np.count_nonzero(moment.covered):,} of {count:,}")
    if moment.known is not None:
        details.append(f"heard {np.count_nonzero(moment.known):,} of {count:,}")
    for status, words in ((Status.BLOCKED, "blocked"), (Status.WAITING, "without room")):
        if status in possible_statuses(moment.scenario):
            details.append(f"{np.count_nonzero(moment.status == status):,} {words}")
    if len(moment.radii) == 1 and shows_footprints(moment.scenario):
        details.append(f"footprint radius {length(moment.radii[0])}")
    return details


def _served_words(users: list[int]) -> str:
    if not users:
        return "serves nobody"
    return f"serves {'user' if len(users) == 1 else 'users'} {', '.join(map(str, users))}"


def _flight_words(moment: Moment) -> str:
    low = length(moment.drones[:, 2].min())
    high = length(moment.drones[:, 2].max())
    altitude = low if low == high else f"{low.removesuffix(' m')}–{high}"
    return f"step {math.ceil(moment.step):,} of {moment.scenario.steps:,}{_DOT}altitude {altitude}"


def draw_heading(canvas: Canvas, box: Rect, title: str, moment: Moment, score: Score) -> None:
    """Draw a panel's heading: in two rows if the box is wide, with the score at the right, and else in three."""
    wide, scenario = box.width > 600, moment.scenario
    achieved, possible = score_words(moment, score)
    achieved += ", "
    for size in range(20 if wide else 18, 8, -1):  # the largest that fits
        width = lettering(achieved, size, style.COVERED, True).get_width()
        both = width + lettering(possible, size, style.BEST, True).get_width()
        if both <= (box.width - 240 if wide else box.width):
            break
    left, row = (box.right - both, box.top + 12) if wide else (box.left, box.top + 38)
    canvas.text(achieved, size, style.COVERED, bold=True, midleft=(left, row))
    canvas.text(possible, size, style.BEST, bold=True, midleft=(left + width, row))
    room = box.width - both - 24 if wide else box.width
    canvas.text(title, 20, bold=True, room=room, midleft=(box.left, box.top + 12))

    words, room = _flight_words(moment), box.width
    if scenario.battery is not None:
        room -= _BATTERY_WIDTH
        _draw_battery(canvas, box.right, row + 25, max(1 - moment.energy.max() / scenario.battery, 0.0))
    size, details = 14 if wide else 13, _details(moment)
    while details and lettering(_DOT.join([words, *details]), size, style.MUTED, False).get_width() > room:
        details.pop()
    canvas.text(_DOT.join([words, *details]), size, style.MUTED, room=room, midleft=(box.left, row + 25))


def _draw_battery(canvas: Canvas, right: int, row: int, charge: float) -> None:
    colour = style.REACH if charge > 0.2 else style.BEST
    cell = Rect(right - 34, row - 7, 31, 14)
    canvas.box(cell, style.MUTED, 1)
    canvas.box((cell.right, row - 3, 3, 6), style.MUTED)
    canvas.box((cell.left + 2, cell.top + 2, math.ceil(27 * charge), 10), colour)
    words = f"battery {math.ceil(100 * charge)}%" if charge else "battery empty"
    canvas.text(words, 13, style.MUTED if charge else colour, midright=(cell.left - 6, row))
