"""The map: users, footprints, trails and drones, from above and to scale."""

import math
from typing import TYPE_CHECKING

import numpy as np

from ..scenario import Scenario
from ..users.crowd import Area
from . import ground, style, symbols
from .canvas import Canvas, Rect, circle, pygame, shrunk
from .ground import FINE
from .history import Moment
from .labels import Label
from .network import drone_labels
from .scores import score_of

if TYPE_CHECKING:
    from .shadows import Samples

_MARGIN = 14
_SCALE_BAR_ROW = 22
_SMALL_FOOTPRINT = 15  # pixels of radius that the drone's symbol would hide
_FEW_USERS = 10  # so few are drawn over the drones, so that none is hidden
_FULL_BAR = 40


class MapView:
    """`scenario` has the episode's city."""

    def __init__(self, box: Rect, scenario: Scenario, extent: Area) -> None:
        self.box = Rect(box.left, box.top, box.width, box.height - _SCALE_BAR_ROW)
        self.scenario, self._score = scenario, score_of(scenario)
        self._middle = np.mean(extent, axis=1)
        self.scale = 1 / (np.ptp(extent, axis=1) / np.subtract(self.box.size, 2 * _MARGIN)).max()
        self._reach = style.widest_reach(scenario) * self.scale or math.inf
        self._small = self._reach < _SMALL_FOOTPRINT
        self._covered: ground.CoveredGround | None = None
        self._layers: list[pygame.Surface] = []
        if scenario.has_zones or not scenario.radio.channel.has_disks:
            from .shadows import Samples

            centre = self._middle + (
                np.subtract(self.box.size, 1) / 2 + self.box.topleft - self.box.center
            ) / (self.scale, -self.scale)
            samples = Samples.of_map(
                centre, 1 / self.scale / FINE, self.box.width * FINE, self.box.height * FINE
            )
            if not scenario.radio.channel.has_disks:
                self._covered = ground.CoveredGround(samples, scenario, outside=90)
            if scenario.buildings is not None:
                self._layers.append(_roofs(samples, scenario))
            self._layers += filter(None, [ground.zone_layer(samples, scenario)])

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
            if self._covered:
                self._covered.draw(canvas, moment.drones[moment.active], self.box.topleft)
            for layer in self._layers:
                canvas.surface.blit(layer, self.box)
            ground.draw_unexplored(canvas, moment, self.pixels)
            canvas.box(self._area_box(), style.RULE, 1)
            ground.draw_network(canvas, moment, self.pixels)
            for kind in moment.network.classes:
                for outline in self._outlines(moment.drones, kind.radii):
                    canvas.line(outline, kind.colour, 1.5)
        if not few:
            self._draw_users(canvas, moment)
        with canvas.within(self.box):
            for trail in self.pixels(moment.trail).swapaxes(0, 1):
                canvas.line(trail, style.trail_colour(self.scenario), 1.4)
                canvas.stamp(symbols.dot(5, style.MUTED), trail[0])
            for outline in footprints:
                canvas.line(outline, style.COVERED, 1.5)
            ground.draw_contacts(canvas, moment, self.pixels)
            for outline in self._outlines(best.positions, best.radii):
                canvas.line(outline, style.BEST, 2, dashed=not self._small)
            if self._covered or not self._small:
                canvas.stamp(symbols.diamond(19 if self._covered else 11), self.pixels(best.positions))
        canvas.box(self.box, style.RULE, 1)
        drones, masts = self.pixels(moment.drones), self.pixels(moment.network.masts)
        for k, at in enumerate(drones):
            canvas.stamp(symbols.drone(self._small, style.drone_colour(moment.active[k], k == piloted)), at)
        if few:
            self._draw_users(canvas, moment)
        with canvas.within(self.box):
            canvas.stamp(symbols.mast(), masts.clip(-1e4, 1e4))
            labels = drone_labels([moment.name_of(k) for k in range(len(drones))], moment.network, drones)
            labels += [Label(at) for at in (*masts, *self.pixels(best.positions))]
            canvas.labels(labels, 13, symbols.drone(self._small).get_size())

    def _draw_users(self, canvas: Canvas, moment: Moment) -> None:
        sizes = style.marker_sizes(moment.weights, 7 if self._reach < 3 * _SMALL_FOOTPRINT else 9)
        if off := ground.draw_users(
            canvas, moment, self.pixels(moment.users), self.box, self._score, sizes, _FULL_BAR
        ):
            canvas.text(
                f"{off:,} off the map", 12, style.MUTED, midright=(self.box.right, self.box.bottom + 12)
            )

    def _outlines(self, drones: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
        """A circle past the map's diagonal looks the same however large it is."""
        capped = np.minimum(radii * self.scale, math.hypot(*self.box.size))
        return [
            circle(at, radius) for at, radius in zip(self.pixels(drones), capped, strict=True) if radius > 0
        ]

    def _area_box(self) -> Rect:
        (left, bottom), (right, top) = self.pixels(np.transpose(self.scenario.area)).round().tolist()
        return Rect(left, top, right - left + 1, bottom - top + 1)


def _roofs(samples: "Samples", scenario: Scenario) -> pygame.Surface:
    assert scenario.airspace.buildings is not None
    heights = scenario.airspace.buildings.skyline.heights_at(samples.points().reshape(-1, 2))
    levels, which = np.unique(heights, return_inverse=True)
    colours = np.column_stack([style.roof_colours(levels, scenario), 255 * (levels > 0)]).astype(np.uint8)
    return shrunk(colours[which].reshape(-1, samples.columns, 4), FINE)
