"""A placement as a figure for a paper, through matplotlib."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..files import PathLike, atomic
from ..scenario import Scenario
from ..users.crowd import as_crowd
from . import style
from .history import footprints

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_VECTOR_USERS = 5_000
_CELLS = 1000  # across the map; users who share one are drawn once


def check_suffix(path: PathLike) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"a plot's name must end in .png, .svg or .pdf, not {Path(path).name!r}")


def plot_placement(path: PathLike, users: Any, positions: Any, scenario: Scenario) -> None:
    """Draw drones at `positions`, (3,) or (drones, 3), over the users: from above and from the side."""
    check_suffix(path)
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    crowd, drones = as_crowd(users), np.reshape(positions, (-1, 3)).astype(float)
    radii, present = footprints(drones, scenario), crowd.weights > 0
    users, weights = crowd.xy[present], crowd.weights[present]
    covered = scenario.network.serving(drones, users) >= 0

    figure = Figure((10, 6), dpi=200, layout=ConstrainedLayoutEngine(w_pad=0.1, h_pad=0.08))
    middle, half = _view(users, covered, drones, radii)
    close_up = len(drones) == 1 and 0 < radii[0] < half / 6
    panels = figure.subplot_mosaic("MC;MS" if close_up else "MS", width_ratios=(5, 3))
    notes = ["From above"] + ["sized by weight"] * style.uneven(weights)
    if far := np.count_nonzero((np.abs(users - middle) > half).any(axis=1)):
        notes.append(f"{far:,} far off the map")
    views = {"M": (middle, half, ", ".join(notes)), "C": (drones[0, :2], 1.4 * radii[0], "Close up")}
    for name in "MC" if close_up else "M":
        centre, reach, title = views[name]
        _draw_users(panels[name], users, weights, covered, centre, reach)
        _draw_footprints(panels[name], drones, np.minimum(radii, 4 * reach))
        panels[name].set_title(title)
    if close_up:
        panels["C"].set(xticks=[], yticks=[], xlabel="", ylabel="")
    _draw_side(panels["S"], drones, radii, scenario)
    figure.suptitle(style.covered_words(covered, weights).capitalize(), fontsize=15, fontweight="bold")
    handles = [handle for name in "MS" for handle in panels[name].get_legend_handles_labels()[0]]
    figure.legend(handles=handles, loc="outside lower center", ncols=5, frameon=False)
    with atomic(path) as scratch:
        figure.savefig(scratch)


def _draw_users(
    axes: "Axes", users: np.ndarray, weights: np.ndarray, covered: np.ndarray, middle: np.ndarray, half: float
) -> None:
    seen = (np.abs(users - middle) <= half).all(axis=1)
    users, sizes, covered = users[seen], style.marker_sizes(weights)[seen], covered[seen]
    cells = ((users - middle + half) * (_CELLS / 2 / half)).astype(np.int64) @ (_CELLS + 1, 1)
    points_per_pixel = np.interp(len(users), (30_000, 300_000), (0.6, 0.2))
    kinds = ((~covered, "x", style.UNCOVERED, "not covered"), (covered, "o", style.COVERED, "covered user"))
    for chosen, marker, colour, label in kinds:
        axes.plot([], [], marker, markersize=5, color=_hex(colour), label=label)
        look: dict[str, Any] = {"color": _hex(colour), "rasterized": len(users) > _MOST_VECTOR_USERS}
        for size in np.unique(sizes):
            which = np.flatnonzero(chosen & (sizes == size))
            which = which[np.unique(cells[which], return_index=True)[1]]
            points = size * points_per_pixel
            axes.plot(*users[which].T, marker, markersize=points, markeredgewidth=points / 5, **look)
    (left, bottom), (right, top) = middle - half, middle + half
    axes.set(xlim=(left, right), ylim=(bottom, top), aspect=1, xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=5)


def _draw_footprints(axes: "Axes", drones: np.ndarray, radii: np.ndarray) -> None:
    from matplotlib.patches import Circle

    for (x, y, _), radius in zip(drones, radii, strict=True):
        axes.add_patch(Circle((x, y), radius, color=_hex(style.FOOTPRINT), zorder=1))
        edge = axes.add_patch(Circle((x, y), radius, fill=False, color=_hex(style.BEST), lw=1.5, zorder=3))
    edge.set_label("footprint")
    _mark_drones(axes, drones[:, 0], drones[:, 1], label="drone")


def _view(
    users: np.ndarray, covered: np.ndarray, drones: np.ndarray, radii: np.ndarray
) -> tuple[np.ndarray, float]:
    """The middle and half the side of a square around the drones and all users but far outliers."""
    core = np.vstack([drones[:, :2], users[covered]])
    if len(users):
        distances = np.abs(users - np.median(users, axis=0)).max(axis=1)
        usual = max(np.quantile(distances, 0.9, method="lower"), radii.max())
        core = np.vstack([core, users[distances <= 4 * usual]])
    span = np.ptp(core, axis=0).max()
    # A footprint that dwarfs the crowd is cut off.
    rims = (np.minimum(radii, span) if span else radii)[:, None]
    core = np.vstack([core, drones[:, :2] - rims, drones[:, :2] + rims])
    return (core.min(axis=0) + core.max(axis=0)) / 2, 0.53 * np.ptp(core, axis=0).max() or 100.0


def _draw_side(axes: "Axes", drones: np.ndarray, radii: np.ndarray, scenario: Scenario) -> None:
    low, high = scenario.altitude
    top = 1.08 * max(min(high, scenario.radio.ceiling), drones[:, 2].max(), 1.0)
    reach, altitudes = style.reach_curve(scenario, top)
    for band in ((0, low), (min(high, top), top)):  # where the drone may not fly
        axes.axhspan(*band, color=_hex(style.OUTSIDE), zorder=0)
    for radius, altitude in zip(radii[radii > 0], drones[radii > 0, 2], strict=True):
        cone = (-radius, 0, radius), (0, altitude, 0)
        axes.fill(*cone, color=_hex(style.FOOTPRINT), linewidth=0)
        axes.plot(*cone, color=_hex(style.BEST), linewidth=1.2)
        axes.plot((0, radius, radius), (altitude, altitude, 0), ":", color=_hex(style.MUTED), linewidth=0.8)
    for side, label in ((-1, ""), (1, "radius by altitude")):
        axes.plot(side * reach, altitudes, color=_hex(style.REACH), label=label)
    _mark_drones(axes, np.zeros(len(drones)), drones[:, 2])
    title = "From the side"
    if len(drones) == 1:
        title = f"Altitude {style.length(drones[0, 2])}, footprint radius {style.length(radii[0])}"
    axes.set(title=title, xlabel="ground distance (m)", ylabel="altitude (m)", ylim=(0, top))
    axes.locator_params(nbins=5)


def _mark_drones(axes: "Axes", x: np.ndarray, y: np.ndarray, label: str = "") -> None:
    """Thin enough not to hide a user right below."""
    axes.plot(x, y, "+", markersize=11, markeredgewidth=1.6, color=_hex(style.INK), zorder=4, label=label)


def _hex(colour: style.Colour) -> str:
    return f"#{bytes(colour).hex()}"
