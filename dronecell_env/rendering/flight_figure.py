"""Flights as a figure for a paper: their tracks, and their altitude and score over time."""

import itertools
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import checks
from ..files import PathLike
from ..problem.state import Snapshot
from ..scenario import Scenario
from ..solvers.yardstick import Yardstick
from . import style
from .figure import check_suffix
from .history import MAX_FLIGHTS, best_of, first_snapshot, footprints, yardstick_for
from .labels import Label
from .links import Status
from .scores import score_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = (style.INK, style.COVERED, style.REACH, style.BLOCKED, style.ZONE, (86, 180, 233))
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "^svoPX<>ph*d"
_MOST_LETTERS = 12  # of a flight's name beside its drones


class _Track(NamedTuple):
    first: Snapshot
    last: Snapshot
    seconds: np.ndarray
    drones: np.ndarray  # (steps, drones, 3)
    achieved: np.ndarray
    possible: np.ndarray


def plot_flight(
    path: PathLike | None,
    scenario: Scenario,
    flights: Mapping[str, Iterable[Snapshot]],
    yardstick: Yardstick | None = None,
    note: str = "",
) -> "Figure":
    """Draw flights through one episode: from above in metres, and their altitude and score over time.

    Args:
        path: a .png, .svg or .pdf to write, or None to write nothing.
        scenario: the settings that they were flown with.
        flights: up to 12, by name. A flight is its Snapshots, from the reset on.
        yardstick: what the flights are measured against. It is needed only for fair service to users who move.
        note: a line of text for the figure's top.

    Returns:
        The matplotlib Figure. Its axes are the map, the altitude and the score.
    """
    check_suffix(path)
    checks.integer("the number of flights to plot", len(flights), 1, MAX_FLIGHTS)
    from . import plotting

    yardstick = yardstick_for(scenario, yardstick)
    tracks = {name: _follow(name, flight, yardstick) for name, flight in flights.items()}
    longest = max(tracks.values(), key=lambda track: len(track.seconds))
    for name, (first, *_) in tracks.items():
        if not np.array_equal(first.users, longest.first.users) or first.buildings != longest.first.buildings:
            raise ValueError(
                f"one map cannot show flights through different episodes, as {name!r} is; use one seed"
            )

    figure = plotting.new_figure()
    panels = figure.subplot_mosaic("MA;MS", width_ratios=(5, 3.6))
    labels: dict[Axes, list[Label]] = {panels["M"]: [], panels["A"]: []}
    for k, (name, track) in enumerate(tracks.items()):
        look: dict[str, Any] = {"color": plotting.colour(_COLOURS[k % len(_COLOURS)]), "marker": _MARKERS[k]}
        # Markers fall on different steps, so that equal curves can still be told apart.
        every = max(len(longest.seconds) // 6, 1)
        look |= {
            "linestyle": _DASHES[k % len(_DASHES)],
            "markersize": 4.5,
            "markevery": (k * every // len(tracks), every),
            "zorder": 4,
        }
        for places in track.drones.swapaxes(0, 1):
            panels["M"].plot(*places[:, :2].T, **look)
            panels["A"].plot(track.seconds, places[:, 2], **look)
        # A label that begins with an underscore would be left out of the legend.
        panels["S"].plot(track.seconds, track.achieved, label=f" {name}", **look)
        panels["M"].plot(
            *track.drones[-1, :, :2].T,
            _MARKERS[k],
            color=look["color"],
            markersize=9,
            markeredgecolor="white",
            zorder=5,
        )
        short = name if len(name) <= _MOST_LETTERS else f"…{name[1 - _MOST_LETTERS :]}"
        whose = f"{short} " if len(tracks) > 1 else ""
        for drone in range(scenario.n_drones if scenario.n_drones > 1 else 0):
            words, rgb = f"{whose}{drone}", _COLOURS[k % len(_COLOURS)]
            labels[panels["M"]].append(Label(track.drones[-1, drone, :2], words, rgb))
            # Each number stands at a time of its own, since a fleet often flies at one altitude.
            share = (drone * len(tracks) + k + 1) / (scenario.n_drones * len(tracks) + 1)
            step = int(share * len(track.seconds))
            labels[panels["A"]].append(
                Label(np.array([track.seconds[step], track.drones[step, drone, 2]]), words, rgb)
            )
    _draw_map(panels["M"], list(tracks.values()), longest.last, yardstick)
    _draw_charts(panels["A"], panels["S"], longest, yardstick)
    if note:
        figure.suptitle(plotting.plain(note), fontsize=10)
    return plotting.finish(figure, path, labels)


def _follow(name: str, flight: Iterable[Snapshot], yardstick: Yardstick) -> _Track:
    scenario, score, states, rows = yardstick.scenario, score_of(yardstick.scenario), iter(flight), []
    first = last = first_snapshot(name, states)
    for last in itertools.chain([first], states):
        achieved, possible, _ = yardstick.measure(last)
        rows.append(
            (
                last.step * scenario.dt,
                last.drones,
                score.value(achieved, last.as_served().weights),
                score.value(possible, last.as_served().weights),
            )
        )
    return _Track(first, last, *map(np.array, zip(*rows, strict=True)))


def _draw_map(axes: "Axes", tracks: list[_Track], last: Snapshot, yardstick: Yardstick) -> None:
    from . import plotting

    scenario, served = yardstick.scenario.at(last), last.as_served()
    found = None if yardstick.cumulative else best_of(yardstick, last)
    present = served.weights > 0
    users, places = last.users[present], np.vstack([track.drones.reshape(-1, 3) for track in tracks])
    best = np.empty((0, 3)) if found is None else found.positions
    radii = footprints(last.drones, scenario) * (len(tracks) == 1)
    square = plotting.square_around(users, np.vstack([best, places])[:, :2], last.drones, radii)
    ground = plotting.Map(axes, scenario, *square)
    if len(tracks) == 1:
        status = np.where(yardstick.served(last)[present], Status.COVERED, Status.UNCOVERED)
        words = {Status.COVERED: "covered at the end", Status.UNCOVERED: "not covered"}
        ground.draw_footprints(last.drones[served.active])
        ground.draw_users(users, served.weights[present], status, words)
    else:
        ground.draw_crowd(users, served.weights[present])
    starts = np.vstack([track.drones[0, :, :2] for track in tracks])
    axes.plot(
        *starts.T,
        "o",
        color=plotting.colour(style.INK),
        markerfacecolor="white",
        markersize=7,
        label="start",
        zorder=5,
    )
    if found and len(best):
        label = "best place" if found.name == "best" else "best found"
        axes.plot(
            *best[:, :2].T,
            "D",
            color=plotting.colour(style.BEST),
            fillstyle="none",
            markersize=11,
            markeredgewidth=1.6,
            label=label,
            zorder=5,
        )
    axes.set_title("From above" + ", with the users at the end" * scenario.moving)


def _draw_charts(altitude: "Axes", score: "Axes", longest: _Track, yardstick: Yardstick) -> None:
    from matplotlib.ticker import EngFormatter

    from .plotting import colour, plain

    objective, name = yardstick.scenario.problem.objective, best_of(yardstick, longest.last).name
    if name is not None:
        label = "best possible" if name == "best" else name
        score.plot(
            longest.seconds,
            longest.possible,
            color=colour(style.BEST),
            linewidth=3.5,
            alpha=0.55,
            label=label,
        )
    if objective.unit.startswith("bit"):
        score.yaxis.set_major_formatter(EngFormatter())
    elif objective.counts and not objective.cumulative:
        score.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    altitude.sharex(score)
    for axes, words in ((altitude, "altitude (m)"), (score, score_of(yardstick.scenario).axis)):
        axes.set(xlabel="time (s)", ylabel=plain(words))
        low, high = min(1.08 * axes.dataLim.y0, 0), max(1.08 * axes.dataLim.y1, 0)
        axes.set_ylim(low, high if high > low else 1)
        axes.grid(color=colour(style.OUTSIDE))
        axes.spines[["top", "right"]].set_visible(False)
