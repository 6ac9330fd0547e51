"""The map: users, footprints, trails and drones, from above and to scale."""

import math

import numpy as np

from ...problem.footprints import has_disks
from ...scenario import Scenario
from ...users.crowd import Area
from .. import style
from ..content.coverage import Samples
from ..content.history import Moment
from ..content.labels import Label
from ..content.reach import widest_reach
from . import symbols
from .canvas import Canvas, Rect, pygame, shrunk
from .view import FINE, View

_MARGIN = 14
_SMALL_FOOTPRINT = 15  # pixels of radius that the drone's symbol would hide
# So few users are drawn over the drones, so that none is hidden. A hollow drone stays clear under more.
_FEW_USERS, _FEW_IF_HOLLOW = 10, 300
_FULL_BAR = 40


class FlatView(View):
    opacity_outside, widest_circle = 90, 1

    def __init__(self, box: Rect, scenario: Scenario, extent: Area) -> None:
        self._middle = np.mean(extent, axis=1)
        scale = 1 / (np.ptp(extent, axis=1) / np.subtract(box.size, 2 * _MARGIN)).max()
        off_centre = np.subtract(box.size, 1) / 2 + box.topleft - box.center  # Rect rounds its centre
        centre = self._middle + off_centre / (scale, -scale)
        samples = Samples.of_map(centre, 1 / scale / FINE, box.width * FINE, box.height * FINE)
        super().__init__(box, scenario, scale, samples)
        self._reach = widest_reach(scenario) * scale or math.inf
        self._hollow = self._reach < _SMALL_FOOTPRINT
        self._roofs = _roof_layer(samples, scenario)

    def pixels(self, points: np.ndarray) -> np.ndarray:
        offsets = (points[..., :2] - self._middle) * (self.scale, -self.scale)
        return offsets.clip(-1e4, 1e4) + self.box.center

    def draw_backdrop(self, canvas: Canvas) -> None:
        canvas.box(self.box, style.OUTSIDE)
        canvas.box(self._area_box(), style.PAPER)
        self.draw_scale_bar(canvas, self.box.left, self.box.width / 3)

    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None:
        footprints = self.circles(moment.drones, moment.radii)
        for ring in footprints:
            canvas.fill(ring, style.FOOTPRINT)
        self.draw_covered_ground(canvas, moment)
        if self._roofs:
            canvas.surface.blit(self._roofs, self.box)
        self.draw_zones_and_unexplored(canvas, moment)
        canvas.box(self._area_box(), style.RULE, 1)
        canvas.box(self.box, style.RULE, 1)
        self.draw_network(canvas, moment)

        sizes = style.marker_sizes(moment.weights, 7 if self._reach < 3 * _SMALL_FOOTPRINT else 9)
        are_few = len(moment.users) <= (_FEW_IF_HOLLOW if self._hollow else _FEW_USERS)
        if not are_few:
            self.draw_users(canvas, moment, sizes, _FULL_BAR)
        for trail in self.pixels(moment.trail).swapaxes(0, 1):
            canvas.line(trail, style.trail_pen(self.scenario))
            canvas.stamp(symbols.dot(5, style.MUTED), trail[0])
        self.draw_circles(canvas, moment, footprints)
        self.draw_jams(canvas, moment)
        best, labels = self.pixels(moment.best.positions), self.draw_mission(canvas, moment)
        if not has_disks(self.scenario.problem):
            canvas.stamp(symbols.diamond(19), best)
        elif not self._hollow:
            canvas.stamp(symbols.diamond(11), best)
        for k, at in enumerate(self.pixels(moment.drones)):
            image = symbols.drone(self._hollow, symbols.drone_colour(moment.active[k], k == piloted))
            with canvas.within(self.box.inflate(12, 12)):  # a hollow drone is wider than the margin
                canvas.stamp(image, at)
            labels.append(moment.label_of(k, at))
        if are_few:
            self.draw_users(canvas, moment, sizes, _FULL_BAR)
        self.draw_masts_and_labels(canvas, labels + [Label(at) for at in best], image.get_size())

    def _area_box(self) -> Rect:
        (left, bottom), (right, top) = self.pixels(np.transpose(self.scenario.area)).round().tolist()
        return Rect(left, top, right - left + 1, bottom - top + 1)


def _roof_layer(samples: Samples, scenario: Scenario) -> pygame.Surface | None:
    if scenario.airspace.buildings is None:
        return None
    heights, which = np.unique(samples.heights_of(scenario.airspace.buildings), return_inverse=True)
    colours = np.column_stack([style.roof_colours(heights, scenario), np.where(heights > 0, 255, 0)])
    return shrunk(colours.astype(np.uint8)[which], FINE)
