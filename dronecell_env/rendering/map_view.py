"""The map: users, footprints, trails and drones, from above and to scale."""

import math

import numpy as np

from ..scenario import Scenario
from ..users.crowd import Area
from . import style, symbols
from .canvas import Canvas, Rect, circle
from .history import Moment

_MARGIN = 14
_SCALE_BAR_ROW = 22
_SMALL_FOOTPRINT = 15  # pixels of radius that the drone's symbol would hide
_FEW_USERS = 10  # so few are drawn over the drones, so that none is hidden


class MapView:
    def __init__(self, box: Rect, scenario: Scenario, extent: Area) -> None:
        self.box = Rect(box.left, box.top, box.width, box.height - _SCALE_BAR_ROW)
        self.scenario = scenario
        self._middle = np.mean(extent, axis=1)
        self.scale = 1 / (np.ptp(extent, axis=1) / np.subtract(self.box.size, 2 * _MARGIN)).max()
        self._reach = scenario.widest.radius * self.scale if scenario.widest else math.inf
        self._small = self._reach < _SMALL_FOOTPRINT

    def pixels(self, points: np.ndarray) -> np.ndarray:
        return (points[..., :2] - self._middle) * (self.scale, -self.scale) + self.box.center

    def draw_backdrop(self, canvas: Canvas) -> None:
        canvas.box(self.box, style.OUTSIDE)
        canvas.box(self._area_box(), style.PAPER)
        metres = style.round_below(min(120, self.box.width / 3) / self.scale)
        left, y, width = self.box.left, self.box.bottom + 13, round(metres * self.scale)
        for box in ((left, y, width, 2), (left, y - 4, 2, 6), (left + width - 2, y - 4, 2, 6)):
            canvas.box(box, style.INK)
        canvas.text(style.length(metres), 12, midleft=(left + width + 6, y - 1))

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        best, footprints = moment.best, self._outlines(moment.drones, moment.radii)
        few = len(moment.users) <= _FEW_USERS * (30 if self._small else 1)  # a hollow drone stays clear
        with canvas.within(self.box):
            for outline in footprints:
                canvas.fill(outline, style.FOOTPRINT)
            canvas.box(self._area_box(), style.RULE, 1)
        if not few:
            self._draw_users(canvas, moment)
        with canvas.within(self.box):
            for trail in self.pixels(moment.trail).swapaxes(0, 1):
                canvas.line(trail, style.MUTED, 1.4)
                canvas.stamp(symbols.dot(5, style.MUTED), trail[0])
            for outline in footprints:
                canvas.line(outline, style.COVERED, 1.5)
            for outline in self._outlines(best.positions, best.radii):
                canvas.line(outline, style.BEST, 2, dashed=not self._small)
            if not self._small:
                canvas.stamp(symbols.diamond(), self.pixels(best.positions))
        canvas.box(self.box, style.RULE, 1)
        for k, at in enumerate(self.pixels(moment.drones)):
            canvas.stamp(symbols.drone(self._small, style.REACH if k == piloted else style.INK), at)
        if few:
            self._draw_users(canvas, moment)

    def _draw_users(self, canvas: Canvas, moment: Moment) -> None:
        users = self.pixels(moment.users)
        seen = ((users >= self.box.topleft) & (users < self.box.bottomright)).all(axis=1)
        sizes = style.marker_sizes(moment.weights, 7 if self._reach < 3 * _SMALL_FOOTPRINT else 9)
        symbols.draw_users(canvas, users[seen], sizes[seen], moment.covered[seen])
        if not seen.all():
            words = f"{np.count_nonzero(~seen):,} off the map"
            canvas.text(words, 12, style.MUTED, midright=(self.box.right, self.box.bottom + 12))

    def _outlines(self, drones: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
        """A circle past the map's diagonal looks the same however large it is."""
        capped = np.minimum(radii * self.scale, math.hypot(*self.box.size))
        return [
            circle(at, radius) for at, radius in zip(self.pixels(drones), capped, strict=True) if radius > 0
        ]

    def _area_box(self) -> Rect:
        (left, bottom), (right, top) = self.pixels(np.transpose(self.scenario.area)).round().tolist()
        return Rect(left, top, right - left + 1, bottom - top + 1)
