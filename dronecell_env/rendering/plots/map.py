"""The map of a plot: a square of the ground in metres, with buildings, zones, footprints and users."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.patches import Circle
from matplotlib.path import Path

from ...problem.footprints import has_disks
from ...scenario import Scenario
from .. import style
from ..content.coverage import Samples, covered_samples
from ..content.mission import shows_footprints
from ..content.network import masts_of
from ..content.situation import Situation
from ..content.status import look_of, possible_statuses
from .figure import colour, draw_lines, draw_marks, line_look

_MOST_VECTOR_SHAPES = 5_000
_CELLS = 1000  # across the map; users who share one are drawn once
_SAMPLES = 1600  # of the covered ground, across the map


def square_around(now: Situation, core: np.ndarray, with_footprints: bool = True) -> tuple[np.ndarray, float]:
    """Return the middle and half the side of a square around `core`, the drones and all users but far outliers."""
    users, drones = now.users, now.drones[:, :2]
    radii = now.radii if with_footprints else np.zeros(len(drones))
    core = np.vstack([drones, core])
    if len(users):
        distances = np.abs(users - np.median(users, axis=0)).max(axis=1)
        usual = max(np.quantile(distances, 0.9, method="lower"), radii.max())
        core = np.vstack([core, users[distances <= 4 * usual]])
    span = np.ptp(core, axis=0).max()
    # A footprint that dwarfs the crowd is cut off.
    rims = (np.minimum(radii, span) if span else radii)[:, None]
    core = np.vstack([core, drones - rims, drones + rims])
    low, high = core.min(axis=0), core.max(axis=0)
    return (low + high) / 2, 0.53 * (high - low).max() or 100.0


class Map:
    def __init__(self, axes: Axes, scenario: Scenario, middle: np.ndarray, half: float) -> None:
        self.axes, self.scenario, self.middle, self.half = axes, scenario, middle, half
        (left, bottom), (right, top) = middle - half, middle + half
        self._extent = left, right, bottom, top
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect=1, xlabel="x (m)", ylabel="y (m)")
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.locator_params(nbins=5)
        if (city := scenario.airspace.buildings) is not None:
            order = np.argsort(city.heights)
            roofs = style.roof_colours(city.heights[order], scenario) / 255
            self._draw_shapes(city.shapes[order], roofs, linewidth=0)
            self._key("building", color=colour(style.RULE))
            if (city.heights > scenario.altitude[0]).any():
                self._key("too tall to cross", color=colour(style.blend(style.ZONE_FILL, style.ZONE, 0.5)))
        if len(masts := masts_of(scenario)):
            draw_marks(axes, masts, "^", 9, style.MAST, markeredgecolor="white", label="mast")
        if (zones := scenario.airspace.no_fly) is not None:
            fill = np.array([*style.ZONE_FILL, 130]) / 255
            stripes = {"edgecolor": colour(style.ZONE), "hatch": "////", "linewidth": 0.8}
            self._draw_shapes(zones.shapes, np.tile(fill, (len(zones), 1)), **stripes)
            self._key("no-fly zone", facecolor=fill, **stripes)

    def shows(self, users: np.ndarray) -> np.ndarray:
        return (np.abs(users - self.middle) <= self.half).all(axis=1)

    def draw(self, now: Situation) -> None:
        """Draw the users by their status, the ground that is covered, and the network."""
        for status, words in possible_statuses(self.scenario).items():
            marker, rgb = look_of(status, self.scenario.buildings is not None)
            look = {"marker": marker, "color": colour(rgb), "zorder": 2 + status / 10}
            self.draw_users(now, now.status == status, words, **look)
        self._draw_footprints(now)
        for pen, lines in now.network_lines.items():
            draw_lines(self.axes, lines, pen)
        for pen, members, radii in now.classes:
            users = now.users[members][:_MOST_VECTOR_SHAPES]
            draw_marks(self.axes, users, "o", 9, pen.colour, fillstyle="none", label=pen.words)
            self._draw_circles(now.drones, radii, fill=False, color=colour(pen.colour), zorder=2)

    def draw_users(self, now: Situation, which: np.ndarray | bool, label: str, **look: Any) -> None:
        self.axes.plot([], [], linestyle="", markersize=5, label=label, **look)
        seen = self.shows(now.users)
        users, sizes = now.users[seen & which], style.marker_sizes(now.weights)[seen & which]
        column, row = ((users - self.middle + self.half) * (_CELLS / 2 / self.half)).astype(int).T
        cells = column * (_CELLS + 1) + row
        points_per_pixel = np.interp(seen.sum(), (30_000, 300_000), (0.6, 0.2))
        look |= {"linestyle": "", "rasterized": seen.sum() > _MOST_VECTOR_SHAPES}
        for size in np.unique(sizes):
            _, one_per_cell = np.unique(cells[sizes == size], return_index=True)
            x, y = users[sizes == size][one_per_cell].T
            points = size * points_per_pixel
            self.axes.plot(x, y, markersize=points, markeredgewidth=points / 4.5, **look)

    def draw_rates(self, now: Situation, with_key: bool) -> None:
        """Colour each covered user by its rate."""
        if now.amounts is None or not now.covered.any():
            return
        (x, y) = now.users[now.covered].T
        rates = now.amounts[now.covered] / 1e6
        areas = (0.6 * style.marker_sizes(now.weights)[now.covered]) ** 2
        dots = self.axes.scatter(x, y, areas, rates, cmap="YlGnBu", vmin=0, linewidths=0, zorder=2.5)
        dots.set_rasterized(len(x) > _MOST_VECTOR_SHAPES)
        if with_key:
            self.axes.figure.colorbar(dots, ax=self.axes, shrink=0.7, label="a user's rate (Mbit/s)")

    def _draw_footprints(self, now: Situation) -> None:
        if has_disks(self.scenario.problem):
            if not shows_footprints(self.scenario):
                return
            self._draw_circles(now.drones, now.radii, color=colour(style.FOOTPRINT), zorder=0)
            self._draw_circles(now.drones, now.radii, fill=False, zorder=3, **line_look(style.FOOTPRINT_EDGE))
            return
        samples = Samples.of_map(self.middle, 2 * self.half / _SAMPLES, _SAMPLES, _SAMPLES)
        covered = covered_samples(samples, self.scenario, now.state)
        image = np.array([style.PAPER, style.COVERED_GROUND], np.uint8)[covered]
        self.axes.imshow(image, extent=self._extent, origin="upper", zorder=0)
        self._key("covered ground", color=colour(style.COVERED_GROUND))

    def _draw_circles(self, drones: np.ndarray, radii: np.ndarray, **look: Any) -> None:
        for (x, y, _), radius in zip(drones, np.minimum(radii, 4 * self.half), strict=True):
            self.axes.add_patch(Circle((x, y), radius, **look))

    def _draw_shapes(self, shapes: np.ndarray, fills: np.ndarray, **look: Any) -> None:
        left, right, bottom, top = self._extent
        seen, paths = shapely.intersects(shapes, shapely.box(left, bottom, right, top)), []
        for shape in shapely.orient_polygons(shapes[seen]):
            rings = [Path(shapely.get_coordinates(ring), closed=True) for ring in shapely.get_rings(shape)]
            paths.append(Path.make_compound_path(*rings))
        patches = PathCollection(paths, facecolor=fills[seen], zorder=1, **look)
        patches.set_rasterized(len(paths) > _MOST_VECTOR_SHAPES)
        self.axes.add_collection(patches, autolim=False)

    def _key(self, label: str, **look: Any) -> None:
        self.axes.fill([], [], label=label, **look)
