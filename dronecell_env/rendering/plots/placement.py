"""The plot of a placement. matplotlib loads only when one is drawn, since `solve` always imports this."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ...export.outcome import Outcome
from ...files import PathLike
from ...scenario import Scenario
from ...users.crowd import Crowd
from .. import style
from ..content.labels import Label
from ..content.numbers import length
from ..content.reach import ceiling, reach_curves
from ..content.scores import covered_words, score_of
from ..content.side import SEEN_FROM, side_of
from ..content.situation import Situation

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_placement(
    path: PathLike | None,
    users: ArrayLike | Crowd,
    positions: ArrayLike,
    scenario: Scenario,
    controls: Mapping[str, ArrayLike] | None = None,
) -> "Figure":
    """Draw drones over their users: from above and from the side. Far outliers are counted, and left out.

    The footprint radius is how far a drone reaches. Its users often lie within a smaller circle.

    Args:
        path: a .png, .svg or .pdf to write, or None to write nothing.
        users: an array (n, 2) in metres, or a Crowd.
        positions: x, y and altitude: (3,) for one drone, or (drones, 3).
        scenario: the settings. With buildings="grid", give `scenario.at(state)`.
        controls: each drone's settings by name, such as a placement's `controls`. The others take their defaults.

    Returns:
        The matplotlib Figure.
    """
    from .figure import draw_marks, finish, new_figure, plain
    from .map import Map, square_around

    figure, outcome = new_figure(path), Outcome.of(users, positions, scenario, controls)
    now = Situation(outcome.scenario, outcome.state, outcome.links, outcome.revenue)
    feeding_masts = now.network_lines.get(style.BACKHAUL, np.empty((0, 2, 3)))[:, 0, :2]
    core = np.vstack([now.users[now.covered], feeding_masts])
    middle, half = square_around(now, core)
    needs_close_up = len(now.drones) == 1 and 0 < now.radii[0] < half / 6
    panels = figure.subplot_mosaic("MC;MS" if needs_close_up else "MS", width_ratios=(5, 3))
    above, side = panels["M"], panels["S"]

    maps = [Map(above, now.scenario, middle, half)]
    above.set_title(_map_title(now, maps[0].shows(now.users)))
    if needs_close_up:
        maps.append(Map(panels["C"], now.scenario, now.drones[0, :2], 1.4 * now.radii[0]))
        panels["C"].set(title="Close up", xticks=[], yticks=[], xlabel="", ylabel="")
    labels = {}
    for ground in maps:
        ground.draw(now)
        ground.draw_rates(now, with_key=ground is maps[0])
        labels[ground.axes] = [now.label_of(k, at) for k, at in enumerate(now.drones[:, :2])]
    labels[side] = _draw_side(side, now, outcome.users_within(0))
    for axes, own in labels.items():
        drones = np.array([label.anchor for label in own])
        draw_marks(axes, drones, "+", 11, style.INK, markeredgewidth=1.6, label="drone")  # it hides no user

    title = covered_words(now.covered, now.weights)
    if now.amounts is not None:
        title = f"{score_of(now.scenario).achieved(now.revenue, now.covered, now.weights)}, {title}"
    figure.suptitle(plain(title[0].upper() + title[1:]), fontsize=15, fontweight="bold")
    return finish(figure, path, labels)


def _map_title(now: Situation, shown: np.ndarray) -> str:
    title = "From above"
    if style.uneven(now.weights):
        title += ", sized by weight"
    if not shown.all():
        title += f", {np.count_nonzero(~shown):,} far off the map"
    return title


def _draw_side(axes: "Axes", now: Situation, users_within: float) -> list[Label]:
    """Draw the side view, and return the drones' labels."""
    from .figure import colour, draw_lines

    low, high = now.scenario.altitude
    top = 1.08 * max(min(high, ceiling(now.scenario)), now.drones[:, 2].max(), 1.0)
    for band in ((0, low), (min(high, top), top)):  # where a drone may not fly
        axes.axhspan(*band, color=colour(style.OUTSIDE), zorder=0)
    axis = int(np.ptp(now.drones[:, :2], axis=0).argmax())
    side = side_of(now, axis, reach_curves(now.scenario, top))
    for cone in side.cones:
        axes.fill(*cone.T, color=colour(style.FOOTPRINT), linewidth=0)
    for pen, lines in side.lines.items():
        draw_lines(axes, lines, pen)
    if len(now.drones) > 1:
        title = f"From the {SEEN_FROM[axis]}"
        across = "y (m)" if axis else "x (m)"
    else:
        title = f"Altitude {length(now.drones[0, 2])}"
        across = "ground distance (m)"
        if now.radii[0] > 0:
            title += f", footprint radius {length(now.radii[0])}"
        if now.covered.any():
            title += f"\nIts users lie within {length(users_within)}"
    axes.set(title=title, xlabel=across, ylabel="altitude (m)", ylim=(0, top))
    axes.locator_params(nbins=5)
    return [Label(at, now.name_of(k)) for k, at in enumerate(side.drones)]
