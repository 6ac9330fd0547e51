"""What the map and the 3-D view both draw on the ground: zones, unexplored cells, covered ground and users."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..scenario import Scenario
from . import style, symbols
from .canvas import Canvas, Rect, pygame, shrunk
from .history import Moment
from .scores import Score

if TYPE_CHECKING:
    from .shadows import Samples

FINE = 2  # samples along a pixel's side
UNEXPLORED_OPACITY = 0.26
_MOST_RINGS = 2000
_STRIPE = 7  # pixels from one stripe of a zone to the next

Projection = Callable[[np.ndarray], np.ndarray]


def zone_layer(samples: "Samples", scenario: Scenario) -> pygame.Surface | None:
    """The no-fly zones, striped, with an edge."""
    zones = scenario.airspace.no_fly
    if zones is None:
        return None
    inside = zones.skyline.heights_at(samples.points().reshape(-1, 2)).reshape(-1, samples.columns) > 0
    around = np.pad(inside, FINE, "edge")
    rows, columns = inside.shape
    deep = np.logical_and.reduce(
        [around[y : y + rows, x : x + columns] for x in (0, 2 * FINE) for y in (0, 2 * FINE)]
    )
    striped = np.add.outer(np.arange(rows), np.arange(columns)) % (_STRIPE * FINE) < FINE
    colours = np.array(
        [(*style.ZONE, 0), (*style.ZONE_FILL, 130), (*style.ZONE, 170), (*style.ZONE, 255)], np.uint8
    )
    return shrunk(colours[np.where(deep, 1 + striped, 3 * inside)], FINE)


def built_extent(scenario: Scenario) -> np.ndarray:
    """The rectangle (2, 2) around the area and the buildings."""
    both = np.hstack([scenario.area, city.extent if (city := scenario.airspace.buildings) else scenario.area])
    spare = 0.015 * np.ptp(both, axis=1).max() * bool(city)
    return np.column_stack([both.min(axis=1) - spare, both.max(axis=1) + spare])


class CoveredGround:
    """Where footprints are no disks. It is worked out again only when a drone has moved.

    `outside` is its opacity, up to 255, on the empty land around the city, which would outshine the streets.
    """

    def __init__(self, samples: "Samples", scenario: Scenario, outside: int) -> None:
        self._samples, self._scenario = samples, scenario
        (west, east), (south, north) = built_extent(scenario)
        x, y = np.moveaxis(samples.thinned(FINE).points(), -1, 0)
        self._opacity = (
            np.where((x >= west) & (x <= east) & (y >= south) & (y <= north), 255, outside).astype(np.uint8)
            // FINE**2
        )
        self._drones, self._alphas = np.empty(0), np.empty((0, 0), np.uint8)

    def draw(self, canvas: Canvas, drones: np.ndarray, corner: tuple[int, int]) -> None:
        from .shadows import covered_samples

        if not np.array_equal(drones, self._drones):
            covered = covered_samples(self._samples, self._scenario.radio, drones, self._scenario.area)
            rows = sum(covered[k::FINE] for k in range(1, FINE)) + covered[::FINE]
            counts = sum(rows[:, k::FINE] for k in range(1, FINE)) + rows[:, ::FINE]
            self._drones, self._alphas = drones, counts * self._opacity
        canvas.tint(self._alphas, style.LIT, corner)


def draw_unexplored(canvas: Canvas, moment: Moment, pixels: Projection) -> None:
    if moment.explored is None:
        return
    x, y = (
        np.linspace(*ends, count + 1)
        for ends, count in zip(moment.scenario.area, moment.explored.shape[::-1], strict=True)
    )
    rows, columns = np.nonzero(np.diff(~moment.explored, prepend=False, append=False))
    west, east, south, north = x[columns[::2]], x[columns[1::2]], y[rows[::2]], y[rows[::2] + 1]
    runs = np.array([(west, south), (east, south), (east, north), (west, north)]).transpose(2, 0, 1)
    canvas.glaze(pixels(runs), style.UNKNOWN, UNEXPLORED_OPACITY)


def draw_network(canvas: Canvas, moment: Moment, pixels: Projection) -> None:
    """The links from the masts to their users and to the drones."""
    network = moment.network
    for ends in network.mast_links:
        canvas.line(pixels(ends).clip(-1e4, 1e4), style.MAST_LINK, 1)
    for ends in network.backhaul_links:
        canvas.line(pixels(ends).clip(-1e4, 1e4), style.MAST, 2, dashed=True)


def draw_contacts(canvas: Canvas, moment: Moment, pixels: Projection) -> None:
    """Who is in touch with whom, and an arrow from each drone towards one whose users it jams."""
    for ends in moment.network.contacts:
        canvas.line(pixels(ends).clip(-1e4, 1e4), style.CONTACT, 1.4, dashed=True)
    for ends in moment.network.jams:
        start, end = pixels(ends).clip(-1e4, 1e4)
        way = (end - start) / max(np.hypot(*(end - start)), 1e-9)
        side = way[::-1] * (1, -1)  # to one side, since two drones often jam each other
        start, tip = start + 4 * side, start + 0.7 * (end - start) + 4 * side
        canvas.line([start, tip], style.JAM, 1.6)
        canvas.line([tip - 9 * way + 4 * side, tip, tip - 9 * way - 4 * side], style.JAM, 1.6)


def draw_users(
    canvas: Canvas, moment: Moment, points: np.ndarray, box: Rect, score: Score, sizes: np.ndarray, bar: int
) -> int:
    """`bar` is the height of a full bar. Returns how many are out of the box."""
    seen = ((points >= box.topleft) & (points < box.bottomright)).all(axis=1)
    if moment.amounts is not None:
        with canvas.within(box):
            symbols.draw_bars(
                canvas, points[seen], np.minimum(moment.amounts[seen] / score.full_bar, 1) * bar
            )
    for kind in moment.network.classes:
        canvas.stamp(
            symbols.ring(int(sizes.max(initial=9)) + 7, kind.colour), points[seen & kind.users][:_MOST_RINGS]
        )
    known = None if moment.known is None else moment.known[seen]
    edged = moment.scenario.buildings is not None and len(points) <= 1000
    symbols.draw_users(canvas, points[seen], sizes[seen], moment.status[seen], known, edged)
    return int(np.count_nonzero(~seen))
