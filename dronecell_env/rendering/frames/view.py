"""What the flat view and the 3-D view both draw. They differ in how metres become pixels."""

import abc
import functools
import math

import numpy as np

from ...problem.footprints import has_disks
from ...scenario import Scenario
from .. import style
from ..content.coverage import Samples, covered_samples
from ..content.history import Moment
from ..content.labels import Label
from ..content.mission import MOST_NUMBERED_USERS
from ..content.network import masts_of
from ..content.numbers import length, round_below
from ..content.scores import score_of
from . import symbols
from .canvas import Canvas, Rect, circle, pygame, shrunk, turned

FINE = 2  # samples along a pixel's side
_MOST_RINGS = 2000
_STRIPE = 7  # pixels from one stripe of a zone to the next


class View(abc.ABC):
    """A view of the scene. `scenario` has the episode's city, and `scale` is in pixels to the metre."""

    # Of covered ground on the empty land around a city, where it would outshine the streets. Up to 255.
    opacity_outside: int
    widest_circle: int  # in diagonals of the picture; a wider one would look the same

    def __init__(self, box: Rect, scenario: Scenario, scale: float, samples: Samples) -> None:
        self.box, self.scenario, self.scale, self.samples = box, scenario, scale, samples
        self._score = score_of(scenario)
        self._zones = _zone_layer(samples, scenario)
        self._covered_from, self._covered_alphas = np.empty(0), np.empty(0)

    @abc.abstractmethod
    def pixels(self, points: np.ndarray) -> np.ndarray: ...

    @abc.abstractmethod
    def draw_backdrop(self, canvas: Canvas) -> None:
        """Draw what stays the same from frame to frame."""

    @abc.abstractmethod
    def draw(self, canvas: Canvas, moment: Moment, piloted: int | None) -> None: ...

    def outline(self, ring: np.ndarray) -> np.ndarray:
        """Return the pixels of a closed line on the ground."""
        return self.pixels(ring)

    def circles(self, centres: np.ndarray, radii: np.ndarray) -> list[np.ndarray]:
        radii = np.minimum(radii, self.widest_circle * math.hypot(*self.box.size) / self.scale)
        return [self.outline(circle(centres[k, :2], radii[k], self.scale)) for k in np.flatnonzero(radii > 0)]

    def draw_scale_bar(self, canvas: Canvas, left: int, longest: float, remark: str = "") -> None:
        metres = round_below(min(120, longest) / self.scale)
        y, width = self.box.bottom + 13, round(metres * self.scale)
        for box in ((left, y, width, 2), (left, y - 4, 2, 6), (left + width - 2, y - 4, 2, 6)):
            canvas.box(box, style.INK)
        canvas.text(length(metres) + remark, 12, style.MUTED, midleft=(left + width + 6, y - 1))

    def draw_covered_ground(self, canvas: Canvas, moment: Moment) -> None:
        """Tint the covered ground where it is no disk. It is kept until a drone moves or changes a setting."""
        if has_disks(self.scenario.problem):
            return
        drones = np.column_stack([moment.drones, moment.active, *(moment.state.controls or {}).values()])
        if not np.array_equal(drones, self._covered_from):
            covered = covered_samples(self.samples, self.scenario, moment.state)
            self._covered_from, self._covered_alphas = drones, sum_by_pixel(covered) * self._sample_opacity
        canvas.tint(self._covered_alphas, style.COVERED_GROUND, self.box.topleft)

    @functools.cached_property
    def _sample_opacity(self) -> np.ndarray:
        (west, east), (south, north) = built_extent(self.scenario)
        x, y = np.moveaxis(self.samples.thinned(FINE).points(), -1, 0)
        inside = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        return np.where(inside, 255, self.opacity_outside).astype(np.uint8) // FINE**2

    def draw_zones_and_unexplored(self, canvas: Canvas, moment: Moment) -> None:
        if self._zones:
            canvas.surface.blit(self._zones, self.box)
        if moment.explored is None:
            return
        rows, columns = moment.explored.shape
        x = np.linspace(*self.scenario.area[0], columns + 1)
        y = np.linspace(*self.scenario.area[1], rows + 1)
        # Each run of unexplored cells in a row is one rectangle.
        changes = np.argwhere(np.diff(~moment.explored, prepend=False, append=False))
        (row, first) = changes[::2].T
        (_, last) = changes[1::2].T
        west = x[first]
        east = x[last]
        south = y[row]
        north = y[row + 1]
        runs = np.array([(west, south), (east, south), (east, north), (west, north)]).transpose(2, 0, 1)
        canvas.overlay(self.pixels(runs), style.UNEXPLORED, style.UNEXPLORED_OPACITY)

    def draw_circles(self, canvas: Canvas, moment: Moment, own: list[np.ndarray]) -> None:
        """Draw the drones' `own` footprints, those for stricter limits, and the best ones."""
        for kind in moment.classes:
            for ring in self.circles(moment.drones, kind.radii):
                canvas.line(ring, kind.pen)
        for ring in own:
            canvas.line(ring, style.FOOTPRINT_EDGE)
        for ring in self.circles(moment.best.positions, moment.best.radii(self.scenario)):
            canvas.line(ring, style.BEST_LINE._replace(dashed=np.ptp(ring[:, 0]) > 30))

    def draw_network(self, canvas: Canvas, moment: Moment) -> None:
        for pen, lines in moment.network_lines.items():
            for ends in self.pixels(lines):
                canvas.line(ends, pen)

    def draw_users(self, canvas: Canvas, moment: Moment, sizes: np.ndarray, full_bar: int) -> None:
        """Draw the users. Those out of view are counted below the picture."""
        points = self.pixels(moment.users)
        seen = ((points >= self.box.topleft) & (points < self.box.bottomright)).all(axis=1)
        if moment.amounts is not None:
            heights = np.ceil(np.minimum(moment.amounts / self._score.full_bar, 1) * full_bar)
            has_bar, width = seen & (heights > 0), 3 if seen.sum() < 300 else 1
            for (height,), feet in symbols.alike(points[has_bar], heights[has_bar]):
                canvas.stamp(symbols.bar(height + 4, width), feet)
        for kind in moment.classes:
            ring = symbols.dot(int(sizes.max(initial=9)) + 7, kind.pen.colour, width=2)
            canvas.stamp(ring, points[seen & kind.users][:_MOST_RINGS])
        known = np.ones(len(points), bool) if moment.known is None else moment.known
        edged = self.scenario.buildings is not None and len(points) <= 1000
        traits = moment.status[seen], sizes[seen], known[seen]
        for (status, size, heard), centres in symbols.alike(points[seen], *traits):
            canvas.stamp(symbols.user(status, size, bool(heard), edged), centres)
        if missing := np.count_nonzero(~seen):
            with canvas.within(canvas.surface.get_rect()):
                words = f"{missing:,} {'user' if missing == 1 else 'users'} out of view"
                canvas.text(words, 12, style.MUTED, midright=(self.box.right, self.box.bottom + 12))

    def draw_mission(self, canvas: Canvas, moment: Moment) -> list[Label]:
        """Draw the best flight, the start and the end, and return their labels and the users' numbers."""
        for flight in moment.best_flights:
            canvas.line(self.pixels(flight), style.BEST_FLIGHT)
        labels = [Label(self.pixels(place), words, style.MUTED) for place, words in moment.mission_places]
        canvas.stamp(symbols.dot(15, style.INK, width=2), [label.anchor for label in labels])
        if moment.progress is not None and len(moment.users) <= MOST_NUMBERED_USERS:
            numbered = zip(self.pixels(moment.users), moment.progress.numbers, strict=True)
            labels += [Label(at, str(number), style.COVERED) for at, number in numbered]
        return labels

    def draw_jams(self, canvas: Canvas, moment: Moment) -> None:
        for start, end in self.pixels(moment.jams):
            # To one side, since two drones often jam each other.
            aside = 4 * turned(end - start) / max(math.dist(start, end), 1e-9)
            canvas.arrow(start + aside, start + 0.7 * (end - start) + aside, style.JAMS)

    def draw_masts_and_labels(self, canvas: Canvas, labels: list[Label], drone_size: tuple[int, int]) -> None:
        masts = self.pixels(masts_of(self.scenario))
        canvas.stamp(symbols.mast(), masts)
        canvas.labels(labels + [Label(at) for at in masts], 13, drone_size)


def sum_by_pixel(samples: np.ndarray) -> np.ndarray:
    """Sum the samples of each pixel. Adding slices is many times as fast as NumPy's sum over short axes."""
    rows = functools.reduce(np.add, (samples[k::FINE] for k in range(FINE)))
    return functools.reduce(np.add, (rows[:, k::FINE] for k in range(FINE)))


def built_extent(scenario: Scenario) -> np.ndarray:
    """Return the rectangle (2, 2) around the area and the buildings."""
    if not (city := scenario.airspace.buildings):
        return np.array(scenario.area)
    both = np.hstack([scenario.area, city.extent])
    spare = 0.015 * np.ptp(both, axis=1).max()
    return np.column_stack([both.min(axis=1) - spare, both.max(axis=1) + spare])


def _zone_layer(samples: Samples, scenario: Scenario) -> pygame.Surface | None:
    """Return the no-fly zones, striped, with an edge."""
    if (zones := scenario.airspace.no_fly) is None:
        return None
    inside = samples.heights_of(zones) > 0
    rows, columns = inside.shape
    padded = np.pad(inside, FINE, "edge")
    neighbours = [padded[y : y + rows, x : x + columns] for x in (0, 2 * FINE) for y in (0, 2 * FINE)]
    within_edge = np.logical_and.reduce(neighbours)
    on_stripe = np.add.outer(np.arange(rows), np.arange(columns)) % (_STRIPE * FINE) < FINE
    colours = [(*style.ZONE, 170), (*style.ZONE_FILL, 130), (*style.ZONE, 255), (*style.ZONE, 0)]
    which = np.select([within_edge & on_stripe, within_edge, inside], [0, 1, 2], default=3)
    return shrunk(np.array(colours, np.uint8)[which], FINE)
