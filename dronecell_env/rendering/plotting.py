"""What the figures share: a map in metres, with buildings, zones and users. Importing it loads matplotlib."""

import io
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PatchCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D

from ..files import PathLike, atomic
from ..problem.stations import Masts
from ..scenario import Scenario
from . import style
from .history import footprints
from .labels import Label, free_spots
from .links import Status, status_colour
from .network import Network

MOST_VECTOR_SHAPES = 5_000
_CELLS = 1000  # across the map; users who share one are drawn once
_GROUND_SAMPLES = 1600
_MARKERS = {
    Status.UNCOVERED: "x",
    Status.BLOCKED: "x",
    Status.WAITING: "s",
    Status.JAMMED: "x",
    Status.BY_MAST: "o",
    Status.COVERED: "o",
}
_PADS: dict[str, Any] = {"w_pad": 0.1, "h_pad": 0.08}
_FONT = FontProperties(size=9, weight="bold")
_LABEL: dict[str, Any] = {
    "font": _FONT,
    "ha": "center",
    "va": "center",
    "bbox": {"boxstyle": "round,pad=0.08", "color": "white", "alpha": 0.85, "linewidth": 0},
    "zorder": 6,
    "in_layout": False,
    "parse_math": False,
}


class Sheet(Figure):
    """A Figure that a notebook shows, though pyplot does not know of it."""

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=100)
        return buffer.getvalue()


def new_figure() -> Figure:
    return Sheet((10, 6), dpi=200, layout=ConstrainedLayoutEngine(**_PADS))


def finish(figure: Figure, path: PathLike | None, labels: dict[Axes, list[Label]]) -> Figure:
    """Add one legend for all the axes and the drones' labels, and save."""
    handles = {
        label: handle
        for axes in figure.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    words = [plain(label) for label in handles]
    columns = min(max(130 // (max(map(len, words)) + 7), 1), 6)
    figure.legend(handles.values(), words, loc="outside lower center", ncols=columns, frameon=False)
    if any(label.words for own in labels.values() for label in own):
        ConstrainedLayoutEngine(**_PADS).execute(figure)  # the free spots depend on the axes' size
    for axes, own in labels.items():
        _draw_labels(axes, own)
    if path is not None:
        with atomic(path) as scratch:
            figure.savefig(scratch)
    return figure


def plain(words: str) -> str:
    """matplotlib would read a name between dollar signs as a formula."""
    return words.replace("$", r"\$")


def colour(rgb: style.Colour) -> str:
    return f"#{bytes(rgb).hex()}"


def square_around(
    users: np.ndarray, core: np.ndarray, drones: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, float]:
    """The middle and half the side of a square around `core`, the drones and all users but far outliers."""
    core = np.vstack([drones[:, :2], core])
    if len(users):
        distances = np.abs(users - np.median(users, axis=0)).max(axis=1)
        usual = max(np.quantile(distances, 0.9, method="lower"), radii.max())
        core = np.vstack([core, users[distances <= 4 * usual]])
    span = np.ptp(core, axis=0).max()
    # A footprint that dwarfs the crowd is cut off.
    rims = (np.minimum(radii, span) if span else radii)[:, None]
    core = np.vstack([core, drones[:, :2] - rims, drones[:, :2] + rims])
    return (core.min(axis=0) + core.max(axis=0)) / 2, 0.53 * np.ptp(core, axis=0).max() or 100.0


class Map:
    """A square of the ground, from above."""

    def __init__(self, axes: Axes, scenario: Scenario, middle: np.ndarray, half: float) -> None:
        self.axes, self.scenario, self.middle, self.half = axes, scenario, middle, half
        (left, bottom), (right, top) = middle - half, middle + half
        self._bounds = left, bottom, right, top
        axes.set(xlim=(left, right), ylim=(bottom, top), aspect=1, xlabel="x (m)", ylabel="y (m)")
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.locator_params(nbins=5)
        if (city := scenario.airspace.buildings) is not None:
            order = np.argsort(city.heights)
            self._draw_shapes(
                city.shapes[order], style.roof_colours(city.heights[order], scenario) / 255, linewidth=0
            )
            self._key("building", color=colour(style.RULE))
            if (city.heights > scenario.altitude[0]).any():
                self._key("too tall to cross", color=colour(style.blend(style.ZONE_FILL, style.ZONE, 0.5)))
        if isinstance(scenario.masts, Masts):
            x, y, _ = scenario.masts.places.T
            axes.plot(
                x,
                y,
                "^",
                color=colour(style.MAST),
                markersize=9,
                markeredgecolor="white",
                zorder=4,
                label="mast",
            )
        if (zones := scenario.airspace.no_fly) is not None:
            fill, look = (
                np.array([*style.ZONE_FILL, 130]) / 255,
                {"edgecolor": colour(style.ZONE), "hatch": "////", "linewidth": 0.8},
            )
            self._draw_shapes(zones.shapes, np.tile(fill, (len(zones), 1)), **look)
            self._key("no-fly zone", facecolor=fill, **look)

    def draw_users(
        self,
        users: np.ndarray,
        weights: np.ndarray,
        status: np.ndarray,
        words: dict[Status, str],
        marker: str = "",
    ) -> None:
        """Those of each status in `words`."""
        seen = (np.abs(users - self.middle) <= self.half).all(axis=1)
        users, sizes, status = users[seen], style.marker_sizes(weights)[seen], status[seen]
        cells = ((users - self.middle + self.half) * (_CELLS / 2 / self.half)).astype(np.int64) @ (
            _CELLS + 1,
            1,
        )
        points_per_pixel = np.interp(len(users), (30_000, 300_000), (0.6, 0.2))
        for kind, label in words.items():
            look: dict[str, Any] = {
                "color": colour(status_colour(kind, self.scenario.buildings is not None)),
                "zorder": 2 + kind / 10,
            }
            self.axes.plot([], [], marker or _MARKERS[kind], markersize=5, label=label, **look)
            look["rasterized"] = len(users) > MOST_VECTOR_SHAPES
            for size in np.unique(sizes):
                which = np.flatnonzero((status == kind) & (sizes == size))
                which = which[np.unique(cells[which], return_index=True)[1]]
                points = size * points_per_pixel
                width = points / (3.5 if kind == Status.BLOCKED else 5)
                self.axes.plot(
                    *users[which].T,
                    marker or _MARKERS[kind],
                    markersize=points,
                    markeredgewidth=width,
                    **look,
                )

    def draw_crowd(self, users: np.ndarray, weights: np.ndarray) -> None:
        """As plain dots, which say nothing about who is covered."""
        self.draw_users(
            users, weights, np.full(len(users), Status.UNCOVERED), {Status.UNCOVERED: "user"}, "."
        )

    def draw_footprints(self, drones: np.ndarray) -> None:
        if not self.scenario.radio.channel.has_disks:
            from .shadows import Samples, covered_samples

            samples = Samples.of_map(
                self.middle, 2 * self.half / _GROUND_SAMPLES, _GROUND_SAMPLES, _GROUND_SAMPLES
            )
            image = np.array([style.PAPER, style.LIT], np.uint8)[
                covered_samples(samples, self.scenario.radio, drones, self.scenario.area)
            ]
            left, bottom, right, top = self._bounds
            self.axes.imshow(image, extent=(left, right, bottom, top), origin="upper", zorder=0)
            self._key("covered ground", color=colour(style.LIT))
            return
        for (x, y, _), radius in zip(
            drones, np.minimum(footprints(drones, self.scenario), 4 * self.half), strict=True
        ):
            self.axes.add_patch(Circle((x, y), radius, color=colour(style.FOOTPRINT), zorder=0))
            self.axes.add_patch(
                Circle(
                    (x, y), radius, fill=False, color=colour(style.BEST), lw=1.5, zorder=3, label="footprint"
                )
            )

    def draw_network(self, network: Network, drones: np.ndarray, users: np.ndarray) -> None:
        """Masts with their links, and the classes of these users with their disks."""
        axes, purple = self.axes, colour(style.MAST)
        for x, y in network.mast_links[..., :2].swapaxes(1, 2):
            axes.plot(x, y, color=colour(style.MAST_LINK), linewidth=0.6, zorder=1.5)
        for x, y in network.backhaul_links[..., :2].swapaxes(1, 2):
            axes.plot(x, y, "--", color=purple, linewidth=1.4, zorder=3, label="backhaul")
        for kind in network.classes:
            look: dict[str, Any] = {"color": colour(kind.colour), "zorder": 2}
            axes.plot(
                *users[kind.users][:MOST_VECTOR_SHAPES].T,
                "o",
                fillstyle="none",
                markersize=9,
                label=kind.words,
                **look,
            )
            for (x, y, _), radius in zip(drones, np.minimum(kind.radii, 4 * self.half), strict=True):
                axes.add_patch(Circle((x, y), radius, fill=False, **look))

    def _draw_shapes(self, shapes: np.ndarray, fills: np.ndarray, **look: Any) -> None:
        import shapely

        seen = shapely.intersects(shapes, shapely.box(*self._bounds))
        rings = [shapely.get_rings(shape) for shape in shapely.orient_polygons(shapes[seen])]
        paths = [
            Path.make_compound_path(*(Path(shapely.get_coordinates(ring), closed=True) for ring in own))
            for own in rings
        ]
        patches = PatchCollection(
            [PathPatch(path) for path in paths], facecolor=fills[seen], zorder=1, **look
        )
        patches.set_rasterized(len(paths) > MOST_VECTOR_SHAPES)
        self.axes.add_collection(patches, autolim=False)

    def _key(self, label: str, **look: Any) -> None:
        self.axes.fill([], [], label=label, **look)


def _size_of(label: Label) -> tuple[float, float]:
    width, _, _ = text_to_path.get_text_width_height_descent(label.words, _FONT, ismath=False)
    return width + 3, 11


def _draw_labels(axes: Axes, labels: list[Label]) -> None:
    """Their anchors are in the axes' units. The free spots are found in points."""
    if not any(label.words for label in labels):
        return
    axes.apply_aspect()
    to_points = axes.transData + Affine2D().scale(72 / axes.figure.dpi)
    in_points = [label._replace(anchor=to_points.transform(label.anchor)) for label in labels]
    bounds = axes.bbox.get_points() * 72 / axes.figure.dpi
    for label, centre, is_far in free_spots(in_points, _size_of, (12, 12), bounds):
        leader = {"arrowstyle": "-", "color": colour(label.colour), "linewidth": 0.6, "shrinkA": 0}
        axes.annotate(
            label.words,
            tuple(to_points.inverted().transform(label.anchor)),
            tuple(centre - label.anchor),
            textcoords="offset points",
            arrowprops=leader if is_far else None,
            color=colour(label.colour),
            **_LABEL,
        )
