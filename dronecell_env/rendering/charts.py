"""The side view and the strip of coverage over time."""

from typing import Any

import numpy as np

from ..scenario import Scenario
from ..users.crowd import Area
from . import style, symbols
from .canvas import Canvas, Rect
from .history import Moment
from .labels import Label
from .links import drawn_links
from .scores import Score
from .side import SEEN_FROM, side_of

_TICKS_LEFT, _TITLE_ROW, _TICKS_ROW = 56, 30, 20
_NOTES_WIDTH = 84


class _Chart:
    """Axes from `left` to `right`, and from `bottom` to `top`."""

    bottom = 0.0

    def __init__(self, box: Rect, left: float, right: float, top: float, spare: int) -> None:
        self.box, self.left, self.right, self.top = box, left, right, top
        width, height = box.width - _TICKS_LEFT - spare, box.height - _TITLE_ROW - _TICKS_ROW
        self.plot = Rect(box.left + _TICKS_LEFT, box.top + _TITLE_ROW, width, height)

    def pixels(self, x: Any, y: Any) -> np.ndarray:
        across = self.plot.left + self.plot.width * (np.asarray(x) - self.left) / (self.right - self.left)
        down = self.plot.bottom - self.plot.height * (np.asarray(y) - self.bottom) / (self.top - self.bottom)
        return np.stack(np.broadcast_arrays(across, down), axis=-1)

    def draw_axes(self, canvas: Canvas, title: str, xs: dict[float, str], ys: dict[float, str]) -> None:
        plot = self.plot
        canvas.text(title, 13, bold=True, room=self.box.width, topleft=self.box.topleft)
        for y, label in ys.items():
            row = round(self.pixels(0, y)[1])
            canvas.box((plot.left, row, plot.width, 1), style.OUTSIDE if y else style.MUTED)
            canvas.text(label, 11, style.MUTED, midright=(plot.left - 6, row))
        for x, label in xs.items():
            column = round(self.pixels(x, 0)[0])
            canvas.box((column, plot.bottom, 1, 5), style.MUTED)
            canvas.text(label, 11, style.MUTED, midtop=(column, plot.bottom + 6))


def side_view_top(scenario: Scenario, highest_drone: float) -> float:
    """The altitude limit, unless the footprint vanishes far below it and the drones stay down there."""
    limit, enough = max(scenario.altitude[1], 1.0), 1.3 * scenario.radio.ceiling
    return enough if highest_drone <= enough < limit / 1.2 else limit


class SideView(_Chart):
    """One drone's cone ends on the ground right below the point where its altitude meets the curve."""

    def __init__(self, box: Rect, scenario: Scenario, top: float, extent: Area) -> None:
        self.scenario, self._fleet = scenario, scenario.n_drones > 1
        self._axis = int(np.ptp(extent[1]) > 1.5 * np.ptp(extent[0]))
        curve = None if self._fleet else style.reach_curve(scenario, top)
        if self._fleet:
            left, right = np.add(extent[self._axis], np.ptp(extent[self._axis]) * np.array([-0.05, 0.05]))
            self.title = f"Side view: the fleet from the {SEEN_FROM[self._axis]}"
            self._ticks = dict(
                zip((left, right), (("west", "east"), ("south", "north"))[self._axis], strict=True)
            )
        else:
            reach = (np.ptp(scenario.area, axis=1).max() / 2 if curve is None else curve[0].max()) or 1.0
            left, right, tick = -1.12 * reach, 1.12 * reach, style.round_below(reach)
            self._ticks = {-tick: style.length(tick), 0: "0", tick: style.length(tick)}
            self.title = (
                "Side view: each link, and its wall" if scenario.radio.city else "Side view: each link"
            )
            if scenario.radio.channel.has_disks:
                self.title = "Side view: footprint radius by altitude"
        super().__init__(box, left, right, top, 18 if self._fleet else _NOTES_WIDTH)
        self._curves = [] if curve is None else [self.pixels(side * curve[0], curve[1]) for side in (-1, 1)]

    def draw_backdrop(self, canvas: Canvas) -> None:
        rise = style.round_below(self.top / 2)
        ys = {y: style.length(y) for y in np.arange(0, self.top * 1.001, rise).tolist()}
        floor = round(self.pixels(0, self.scenario.altitude[0])[1])
        canvas.box((self.plot.left, floor, self.plot.width, self.plot.bottom - floor), style.OUTSIDE)
        self.draw_axes(canvas, self.title, self._ticks, ys)
        if self.scenario.radio.channel.has_disks and not self._fleet:
            self._draw_notes(canvas)
        elif self._curves:
            for row, words in enumerate(("a clear link", "reaches this", "far out")):
                canvas.text(
                    words, 11, style.REACH, topleft=(self.plot.right + 8, self.plot.centery - 20 + 14 * row)
                )

    def _draw_notes(self, canvas: Canvas) -> None:
        plot, widest = self.plot, self.scenario.widest
        if widest is None:
            notes = [(plot.centery, "may not fly", "low enough", style.MUTED)]
        else:
            level = self.pixels([self.left, self.right], widest.altitude).round()
            canvas.line(level, style.RULE, dashed=True)
            row = min(int(level[0, 1]), plot.bottom - 14)
            notes = [(row, "widest:", style.length(widest.radius), style.REACH)]
            explained = self.scenario.path_loss is None  # another model has reasons of its own
            if explained and row - plot.top > 36:
                notes.append((plot.top + 6, "higher:", "too far away", style.MUTED))
            if explained and plot.bottom - row > 44 and widest.altitude > self.scenario.altitude[0]:
                notes.append((plot.bottom - 14, "lower:", "view blocked", style.MUTED))
        for row, first, second, colour in notes:
            canvas.text(first, 11, colour, bottomleft=(plot.right + 8, row))
            canvas.text(second, 11, colour, topleft=(plot.right + 8, row))

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        scenario, best, links = moment.scenario, moment.best, None
        if not scenario.radio.channel.has_disks:
            links = drawn_links(scenario, moment.drones, moment.users, moment.serving, moment.status)
        side = side_of(scenario, moment.drones, moment.radii, links, self._axis)
        with canvas.within(self.plot.inflate(0, 2)):
            for cone in side.cones:
                canvas.fill(self.pixels(*cone.T) - (0, 1), style.FOOTPRINT)
            for curve in self._curves:
                canvas.line(curve, style.REACH, 2)
            for cone in side.cones:
                canvas.line(self.pixels(*cone.T), style.COVERED, 1 if self._fleet else 1.5)
            for link in side.clear:
                canvas.line(self.pixels(*link.T), style.LINK)
            for link, wall in zip(side.blocked, side.walls, strict=True):
                canvas.line(self.pixels(*link.T), style.BLOCKED, dashed=True)
                canvas.line(self.pixels(*wall.T), style.INK, 2)
        diamonds = self.pixels(
            best.positions[:, self._axis] if self._fleet else best.radii, best.positions[:, 2]
        )
        canvas.stamp(symbols.diamond(11 if self._fleet else 15), diamonds)
        if side.cones and not self._fleet:
            radius, altitude = moment.radii[0], moment.drones[0, 2]
            canvas.line(self.pixels([0, radius, radius], [altitude, altitude, 0]), style.UNCOVERED)
            canvas.stamp(symbols.dot(5, style.INK), self.pixels(radius, altitude))
        drones = self.pixels(*side.drones.T)
        for k, at in enumerate(drones):
            colour = style.drone_colour(moment.active[k], k == piloted)
            canvas.stamp(symbols.drone_side(20 if self._fleet else 28, colour), at)
        with canvas.within(self.plot.inflate(0, 22)):
            labels = [Label(at, moment.name_of(k)) for k, at in enumerate(drones)]
            canvas.labels(labels + [Label(at) for at in diamonds], 11, (16, 10))


class Strip(_Chart):
    def __init__(
        self, box: Rect, steps: int, limits: tuple[float, float], score: Score, moving: bool
    ) -> None:
        self.score, self.moving, (self.bottom, top) = score, moving, limits
        super().__init__(box, 0, steps, top, 4 + 4 * len(f"{steps:,}"))

    def draw_backdrop(self, canvas: Canvas) -> None:
        steps = int(self.right)
        every = max(int(style.round_below(steps / (2 if steps < 10_000 else 1))), 1)
        xs = {float(x): f"{x:,}" for x in range(0, steps + 1, every)} | {0: "step 0"}
        title, ys = self.score.labels(self.top, self.bottom)
        self.draw_axes(canvas, title, xs, ys)

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        steps, shares, best = moment.strip.T
        covered = self.pixels(steps, shares)
        floor = self.pixels([steps[-1], steps[0]], 0)
        canvas.fill(
            np.vstack([covered, floor]).clip(max=(self.plot.right, self.plot.bottom - 1)), style.FOOTPRINT
        )
        canvas.line(covered, style.COVERED, 2)
        if not self.moving:
            steps, best = np.array([0, self.right]), best[-1]
        if moment.best.name is not None:
            canvas.line(self.pixels(steps, best), style.BEST, 2, dashed=True)
        canvas.stamp(symbols.dot(7), covered[-1])
