"""A placement as a figure for a paper, through matplotlib."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..export.outcome import Outcome
from ..files import PathLike
from ..scenario import Scenario
from ..users.crowd import Crowd
from . import style
from .history import footprints
from .labels import Label
from .links import STATUS_WORDS, DrawnLinks, Status, drawn_links, possible_statuses, statuses
from .network import drone_labels, network_of
from .scores import score_of
from .side import SEEN_FROM, side_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def check_suffix(path: PathLike | None) -> None:
    if path is not None and Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ValueError(f"a plot's name must end in .png, .svg or .pdf, not {Path(path).name!r}")


def plot_placement(
    path: PathLike | None, users: ArrayLike | Crowd, positions: ArrayLike, scenario: Scenario
) -> "Figure":
    """Draw drones over their users: from above and from the side.

    Args:
        path: a .png, .svg or .pdf to write, or None to write nothing.
        users: an array (n, 2) in metres, or a Crowd.
        positions: x, y and altitude: (3,) for one drone, or (drones, 3).
        scenario: the settings. With buildings="grid", give `scenario.at(state)`.

    Returns:
        The matplotlib Figure.
    """
    check_suffix(path)
    from . import plotting

    outcome = Outcome.of(users, positions, scenario)
    crowd, state, scenario, links, revenue = outcome
    drones = state.drones
    radii, present = footprints(drones, scenario), crowd.weights > 0
    xy, weights, serving = crowd.xy[present], crowd.weights[present], links.serving[present]
    status = statuses(scenario, state, links)[present]
    covered, by_rate = status == Status.COVERED, not scenario.problem.objective.counts

    figure = plotting.new_figure()
    network = network_of(scenario, state, links)
    core = np.vstack([xy[covered], network.backhaul_links[:, 0, :2]])
    middle, half = plotting.square_around(xy, core, drones, radii)
    close_up = len(drones) == 1 and 0 < radii[0] < half / 6
    panels = figure.subplot_mosaic("MC;MS" if close_up else "MS", width_ratios=(5, 3))
    notes = ["From above"] + ["sized by weight"] * style.uneven(weights)
    if far := np.count_nonzero((np.abs(xy - middle) > half).any(axis=1)):
        notes.append(f"{far:,} far off the map")
    views = {"M": (middle, half, ", ".join(notes)), "C": (drones[0, :2], 1.4 * radii[0], "Close up")}
    labels, names = {}, [str(k) for k in range(len(drones))] if len(drones) > 1 else [""]
    for name in "MC" if close_up else "M":
        ground = plotting.Map(panels[name], scenario, *views[name][:2])
        ground.draw_users(
            xy, weights, status, {kind: STATUS_WORDS[kind] for kind in possible_statuses(scenario)}
        )
        if by_rate and covered.any():
            _draw_rates(
                panels[name],
                xy[covered],
                style.marker_sizes(weights)[covered],
                scenario.problem.objective.amounts(links)[present][covered],
                name == "M",
            )
        ground.draw_footprints(drones)
        ground.draw_network(network, drones, xy)
        _mark_drones(panels[name], drones[:, :2], "drone")
        labels[panels[name]] = drone_labels(names, network, drones[:, :2])
        panels[name].set_title(views[name][2])
    if close_up:
        panels["C"].set(xticks=[], yticks=[], xlabel="", ylabel="")
    places = _draw_side(panels["S"], outcome, drawn_links(scenario, drones, xy, serving, status))
    labels[panels["S"]] = [Label(place, name) for name, place in zip(names, places, strict=True)]
    title = style.covered_words(covered, weights)
    if by_rate:
        title = f"{score_of(scenario).achieved(revenue, covered, weights)}, {title}"
    figure.suptitle(plotting.plain(title[0].upper() + title[1:]), fontsize=15, fontweight="bold")
    return plotting.finish(figure, path, labels)


def _draw_rates(
    axes: "Axes", users: np.ndarray, sizes: np.ndarray, rates: np.ndarray, with_key: bool
) -> None:
    from .plotting import MOST_VECTOR_SHAPES

    many = len(users) > MOST_VECTOR_SHAPES
    dots = axes.scatter(
        users[:, 0],
        users[:, 1],
        (0.6 * sizes) ** 2,
        rates / 1e6,
        cmap="YlGnBu",
        vmin=0,
        linewidths=0,
        zorder=2.5,
        rasterized=many,
    )
    if with_key:
        axes.figure.colorbar(dots, ax=axes, shrink=0.7, label="a user's rate (Mbit/s)")


def _draw_side(axes: "Axes", outcome: Outcome, links: DrawnLinks) -> np.ndarray:
    """Gives the drones' places in it."""
    from .plotting import colour

    drones, scenario = outcome.state.drones, outcome.scenario
    (low, high), radii = scenario.altitude, footprints(drones, scenario)
    top = 1.08 * max(min(high, scenario.radio.ceiling), drones[:, 2].max(), 1.0)
    has_disks = scenario.radio.channel.has_disks
    for band in ((0, low), (min(high, top), top)):  # where the drone may not fly
        axes.axhspan(*band, color=colour(style.OUTSIDE), zorder=0)
    axis = int(np.ptp(drones[:, :2], axis=0).argmax())
    side = side_of(scenario, drones, radii, None if has_disks else links, axis)
    for cone in side.cones:
        axes.fill(*cone.T, color=colour(style.FOOTPRINT), linewidth=0)
        axes.plot(*cone.T, color=colour(style.BEST), linewidth=1.2)
    if side.cones and len(drones) == 1:
        radius, altitude = radii[0], drones[0, 2]
        axes.plot((0, radius, radius), (altitude, altitude, 0), ":", color=colour(style.MUTED), linewidth=0.8)
    for link in side.clear:
        label = "clear link" if scenario.radio.city else "link"
        axes.plot(*link.T, color=colour(style.LINK), linewidth=0.6, label=label)
    for link, wall in zip(side.blocked, side.walls, strict=True):
        axes.plot(*link.T, "--", color=colour(style.BLOCKED), linewidth=0.8, label="blocked link", zorder=3)
        axes.plot(*wall.T, color=colour(style.INK), linewidth=1.6, label="wall in the way", zorder=3)
    if len(drones) == 1 and (curve := style.reach_curve(scenario, top)):
        label = "footprint radius by altitude" if has_disks else "reach of a clear link"
        for sign in (-1, 1):
            axes.plot(sign * curve[0], curve[1], color=colour(style.REACH), label=label)
    _mark_drones(axes, side.drones)
    title, across = f"From the {SEEN_FROM[axis]}", ("x (m)", "y (m)")[axis]
    if len(drones) == 1:
        across = "ground distance (m)"
        title = f"Altitude {style.length(drones[0, 2])}"
        title += f", footprint radius {style.length(radii[0])}" if has_disks else ""
        if len(links.users):
            title += f"\nIts users lie within {style.length(outcome.users_within(0))}"
    axes.set(title=title, xlabel=across, ylabel="altitude (m)", ylim=(0, top))
    axes.locator_params(nbins=5)
    return side.drones


def _mark_drones(axes: "Axes", points: np.ndarray, label: str = "") -> None:
    """Thin enough not to hide a user right below."""
    from .plotting import colour

    axes.plot(
        *points.T, "+", markersize=11, markeredgewidth=1.6, color=colour(style.INK), zorder=4, label=label
    )
