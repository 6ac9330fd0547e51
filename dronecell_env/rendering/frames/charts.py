"""The side view, the users' progress, and the score over time. Each draws its axes on the backdrop."""

from typing import Any

import numpy as np

from ...problem.footprints import has_disks
from ...scenario import Scenario
from ...users.crowd import Area
from .. import style
from ..content.history import Moment
from ..content.labels import Label
from ..content.links import even_sample
from ..content.mission import MOST_NUMBERED_USERS, progress_words
from ..content.numbers import length, prefixed, round_below
from ..content.reach import ceiling, reach_curves
from ..content.scores import Score
from ..content.side import SEEN_FROM, side_of
from . import symbols
from .canvas import Canvas, Rect

_TICKS_LEFT, _TITLE_ROW, _TICKS_ROW = 56, 30, 20
_NOTES_WIDTH = 84

_Limits = tuple[float, float]


class _Chart:
    """A pair of axes in a box, of which `spare` pixels stay free on the right."""

    def __init__(self, box: Rect, xs: _Limits, ys: _Limits, spare: int) -> None:
        self.box = box
        (self.left, self.right) = xs
        (self.bottom, self.top) = ys
        width, height = box.width - _TICKS_LEFT - spare, box.height - _TITLE_ROW - _TICKS_ROW
        self.plot = Rect(box.left + _TICKS_LEFT, box.top + _TITLE_ROW, width, height)
        self._scale = np.array([width / (self.right - self.left), -height / (self.top - self.bottom)])

    def pixels(self, points: Any) -> np.ndarray:
        return np.subtract(points, (self.left, self.bottom)) * self._scale + self.plot.bottomleft

    def row_of(self, y: float) -> int:
        return round(self.pixels((0, y))[1])

    def draw_axes(self, canvas: Canvas, title: str, xs: dict[float, str], ys: dict[float, str]) -> None:
        plot = self.plot
        canvas.text(title, 13, bold=True, room=self.box.width, topleft=self.box.topleft)
        for y, words in ys.items():
            canvas.box((plot.left, self.row_of(y), plot.width, 1), style.OUTSIDE if y else style.MUTED)
            canvas.text(words, 11, style.MUTED, midright=(plot.left - 6, self.row_of(y)))
        for x, words in xs.items():
            column = round(self.pixels((x, 0))[0])
            canvas.box((column, plot.bottom, 1, 5), style.MUTED)
            canvas.text(words, 11, style.MUTED, midtop=(column, plot.bottom + 6))


def side_view_top(scenario: Scenario, highest_drone: float) -> float:
    """Return the altitude limit, unless the footprint vanishes far below it and the drones stay down there."""
    limit, enough = max(scenario.altitude[1], 1.0), 1.3 * ceiling(scenario)
    return enough if highest_drone <= enough < limit / 1.2 else limit


class SideView(_Chart):
    """Altitude over distance, at two different scales. The grey band lies below the lowest allowed altitude."""

    def __init__(self, backdrop: Canvas, box: Rect, scenario: Scenario, top: float, extent: Area) -> None:
        self._is_fleet, notes = scenario.n_drones > 1, []
        self._curves = curves = reach_curves(scenario, top)
        self._axis = 1 if np.ptp(extent[1]) > 1.5 * np.ptp(extent[0]) else 0
        if self._is_fleet:
            low, high = extent[self._axis]
            super().__init__(box, (low - 0.05 * (high - low), high + 0.05 * (high - low)), (0, top), 18)
            title = f"the fleet from the {SEEN_FROM[self._axis]}"
            xs = {low: "south", high: "north"} if self._axis else {low: "west", high: "east"}
        else:
            reach = (curves[1][:, 0].max() if curves else np.ptp(scenario.area, axis=1).max() / 2) or 1.0
            super().__init__(box, (-1.12 * reach, 1.12 * reach), (0, top), _NOTES_WIDTH)
            tick = round_below(reach)
            xs = {-tick: length(tick), 0: "0", tick: length(tick)}
            title = "each link, and its wall" if scenario.radio.city else "each link"
            if has_disks(scenario.problem):
                title, notes = "footprint radius by altitude", self._notes_on_the_footprint(scenario)
            elif curves:
                notes = [(self.plot.centery, "a clear link\nreaches this\nfar out", style.REACH)]
        floor = self.row_of(scenario.altitude[0])
        backdrop.box((self.plot.left, floor, self.plot.width, self.plot.bottom - floor), style.OUTSIDE)
        ys = {y: length(y) for y in np.arange(0, top * 1.001, round_below(top / 2)).tolist()}
        self.draw_axes(backdrop, f"Side view: {title}", xs, ys)
        if scenario.widest and has_disks(scenario.problem) and not self._is_fleet:
            row = self.row_of(scenario.widest.altitude)
            backdrop.line([(self.plot.left, row), (self.plot.right, row)], style.Pen(style.RULE, dashed=True))
        for row, words, colour in notes:
            for k, line in enumerate(words.splitlines()):
                backdrop.text(line, 11, colour, bottomleft=(self.plot.right + 8, row + 13 * k))

    def _notes_on_the_footprint(self, scenario: Scenario) -> list[tuple[int, str, style.Colour]]:
        plot, widest = self.plot, scenario.widest
        if widest is None:
            return [(plot.centery, "may not fly\nlow enough", style.MUTED)]
        row = min(self.row_of(widest.altitude), plot.bottom - 14)
        notes = [(row, f"widest:\n{length(widest.radius)}", style.REACH)]
        explained = scenario.path_loss is None  # another model has reasons of its own
        if explained and row - plot.top > 36:
            notes.append((plot.top + 6, "higher:\ntoo far away", style.MUTED))
        if explained and plot.bottom - row > 44 and widest.altitude > scenario.altitude[0]:
            notes.append((plot.bottom - 14, "lower:\nview blocked", style.MUTED))
        return notes

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        side, best = side_of(moment, self._axis, self._curves), moment.best.positions
        with canvas.within(self.plot.inflate(0, 2)):
            for cone in side.cones:
                canvas.fill(self.pixels(cone) - (0, 1), style.FOOTPRINT)
            for pen, lines in side.lines.items():
                for line in lines:
                    canvas.line(self.pixels(line), pen)
        across = best[:, self._axis] if self._is_fleet else moment.best.radii(moment.scenario)
        diamonds = self.pixels(np.column_stack([across, best[:, 2]]))
        canvas.stamp(symbols.diamond(11 if self._is_fleet else 15), diamonds)
        if side.cones and not self._is_fleet:
            canvas.stamp(symbols.dot(5, style.INK), self.pixels((moment.radii[0], moment.drones[0, 2])))
        labels = [Label(at) for at in diamonds]
        for k, at in enumerate(self.pixels(side.drones)):
            colour = symbols.drone_colour(moment.active[k], k == piloted)
            canvas.stamp(symbols.drone_side(20 if self._is_fleet else 28, colour), at)
            labels.append(Label(at, moment.name_of(k)))
        with canvas.within(self.plot.inflate(0, 22)):
            canvas.labels(labels, 11, (16, 10))


class ProgressChart(_Chart):
    """A bar for each user of a mission, which is darker while the user is served. An outline shows its `data`."""

    def __init__(self, backdrop: Canvas, box: Rect, scenario: Scenario, top: float, users: int) -> None:
        super().__init__(box, (-0.6, users - 0.4), (0, top), 12)
        words, unit = progress_words(scenario)
        factor, unit = prefixed(top, unit)
        every = 1 if users <= MOST_NUMBERED_USERS else int(round_below(users / 4))
        xs = {float(user): str(user) for user in range(0, users, every)}
        ys = {y: f"{y / factor:.4g}" for y in (0, top / 2, top)}
        self.draw_axes(backdrop, f"Each user's {words}, {unit}", xs, ys)

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        assert moment.progress is not None
        shown = even_sample(np.arange(len(moment.users)), self.plot.width)
        for user, amount, goal, is_served in zip(*(values[shown] for values in moment.progress), strict=True):
            canvas.box(self._bar(user, amount), style.COVERED if is_served and moment.step else style.BEAM)
            if goal <= self.top and len(shown) <= self.plot.width / 5:
                canvas.box(self._bar(user, goal), style.MUTED, 1)

    def _bar(self, user: int, height: float) -> Rect:
        (left, top), (right, bottom) = self.pixels([(user - 0.35, height), (user + 0.35, 0)]).round()
        return Rect(left, top, max(right - left, 1), bottom - top)


class Strip(_Chart):
    def __init__(self, backdrop: Canvas, box: Rect, steps: int, limits: _Limits, score: Score) -> None:
        super().__init__(box, (0, steps), limits, 4 + 4 * len(f"{steps:,}"))
        every = max(int(round_below(steps / 2 if steps < 10_000 else steps)), 1)
        xs = {float(x): f"{x:,}" for x in range(0, steps + 1, every)} | {0: "step 0"}
        title, ys = score.labels(self.top, self.bottom)
        self.draw_axes(backdrop, title, xs, ys)

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        steps, achieved, best = moment.strip.T
        curve = self.pixels(np.column_stack([steps, achieved]))
        below = np.vstack([curve, self.pixels([(steps[-1], 0), (steps[0], 0)])])
        canvas.fill(below.clip(max=(self.plot.right, self.plot.bottom - 1)), style.FOOTPRINT)
        canvas.line(curve, style.Pen(style.COVERED, 2))
        if not moment.scenario.changing:  # the best holds to the end
            steps, best = [0, self.right], [best[-1], best[-1]]
        if moment.best.name is not None:
            canvas.line(self.pixels(np.column_stack([steps, best])), style.BEST_LINE)
        canvas.stamp(symbols.dot(7), curve[-1])
