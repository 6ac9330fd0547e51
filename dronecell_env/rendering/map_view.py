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


def map_extent(scenario: Scenario, users: np.ndarray) -> Area:
    """The area, and those users outside it who are near enough not to shrink it to a speck."""
    low, high = np.transpose(scenario.area)
    reach = scenario.widest.radius if scenario.widest else 0.0
    near = max((high - low).max() / 2, reach)
    points = np.vstack([low, high, users[((users >= low - near) & (users <= high + near)).all(axis=1)]])
    low, high = points.min(axis=0), points.max(axis=0)
    if (high - low).max() < 1e-3:
        low, high = low - max(reach, 1.0), high + max(reach, 1.0)
    return (low[0], high[0]), (low[1], high[1])


class MapView:
    def __init__(self, box: Rect, scenario: Scenario, extent: Area) -> None:
        self.box = Rect(box.left, box.top, box.width, box.height - _SCALE_BAR_ROW)
        self.scenario = scenario
        self._middle = np.mean(extent, axis=1)
        self.scale = 1 / (np.ptp(extent, axis=1) / np.subtract(self.box.size, 2 * _MARGIN)).max()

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
        scenario, best = self.scenario, moment.best.positions
        footprints = self._outlines(moment.drones, moment.radii)
        users = self.pixels(moment.users)
        seen = ((users >= self.box.topleft) & (users < self.box.bottomright)).all(axis=1)
        with canvas.within(self.box):
            for outline in footprints:
                canvas.fill(outline, style.FOOTPRINT)
            canvas.box(self._area_box(), style.RULE, 1)
            symbols.draw_users(
                canvas, users[seen], style.marker_sizes(moment.weights)[seen], moment.covered[seen]
            )
            for trail in self.pixels(moment.trail).swapaxes(0, 1):
                canvas.line(trail, style.MUTED, 1.4)
                canvas.stamp(symbols.dot(5, style.MUTED), trail[0])
            for outline in footprints:
                canvas.line(outline, style.COVERED, 1.5)
            best_radii = scenario.channel.footprint(best[:, 2], scenario.max_path_loss)
            for outline in self._outlines(best, best_radii):
                canvas.line(outline, style.BEST, 2, dashed=np.ptp(outline[:, 0]) > 2 * _SMALL_FOOTPRINT)
            canvas.stamp(symbols.diamond(), self.pixels(best[best_radii * self.scale > _SMALL_FOOTPRINT]))
        canvas.box(self.box, style.RULE, 1)
        self._draw_drones(canvas, moment, piloted)
        if not seen.all():
            words = f"{np.count_nonzero(~seen):,} off the map"
            canvas.text(words, 12, style.MUTED, midright=(self.box.right, self.box.bottom + 12))

    def _draw_drones(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        widest = self.scenario.widest
        small = widest is not None and widest.radius * self.scale < _SMALL_FOOTPRINT
        fleet = len(moment.drones) > 1
        for k, at in enumerate(self.pixels(moment.drones)):
            colour = style.REACH if fleet and k == piloted else style.INK
            size, body = (36, 0.0) if small else (26, 0.4 if k == piloted else 0.26)
            canvas.stamp(symbols.drone(size, body, colour), at)

    def _outlines(self, drones: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
        """A circle past the map's diagonal looks the same however large it is."""
        capped = np.minimum(radii * self.scale, math.hypot(*self.box.size))
        return [
            circle(at, radius) for at, radius in zip(self.pixels(drones), capped, strict=True) if radius > 0
        ]

    def _area_box(self) -> Rect:
        (left, bottom), (right, top) = self.pixels(np.transpose(self.scenario.area)).round().tolist()
        return Rect(left, top, right - left + 1, bottom - top + 1)
