"""The plot of flights: their tracks, and their altitude and score over time."""

import sys
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ... import checks
from ...files import PathLike
from ...problem.state import Snapshot
from ...scenario import Scenario
from ...solvers.yardstick import Yardstick
from .. import style
from ..content.best import yardstick_for
from ..content.history import MAX_FLIGHTS, History, Moment, first_snapshot
from ..content.labels import Label
from ..content.mission import MOST_NUMBERED_USERS, progress_words
from ..content.scores import score_of
from .figure import colour, draw_lines, draw_marks, finish, new_figure, plain
from .map import Map, square_around

_COLOURS = (style.INK, style.COVERED, style.REACH, style.BLOCKED, style.ZONE, (86, 180, 233))
_DASHES = ("-", "--", "-.", ":")
_MARKERS = "^svoPX<>ph*d"
_MOST_LETTERS = 12  # of a flight's name beside its drones


class _Track(NamedTuple):
    name: str
    first: Snapshot
    seconds: np.ndarray
    drones: np.ndarray  # (steps, drones, 3)
    end: Moment


def plot_flight(
    path: PathLike | None,
    scenario: Scenario,
    flights: Mapping[str, Iterable[Snapshot]],
    yardstick: Yardstick | None = None,
    note: str = "",
) -> Figure:
    """Draw flights through one episode: from above in metres, and their altitude and score over time.

    The map of one flight shows who is covered at its end. That of several shows the users as plain dots.

    Args:
        path: a .png, .svg or .pdf to write, or None to write nothing.
        scenario: the settings that they were flown with.
        flights: up to 12, by name. A flight is its Snapshots, from the reset on.
        yardstick: what the flights are measured against. It is needed only for a cumulative objective
            with users who move.
        note: a line of text for the figure's top.

    Returns:
        The matplotlib Figure. Its axes are the map, the altitude and the score. A mission at a fixed altitude
        has each user's progress in place of the altitude.
    """
    figure = new_figure(path)
    checks.integer("the number of flights to plot", len(flights), 1, MAX_FLIGHTS)
    yardstick = yardstick_for(scenario, yardstick)
    tracks = [_follow(name, flight, yardstick) for name, flight in flights.items()]
    longest = max(tracks, key=lambda track: len(track.seconds))
    for name, first, *_ in tracks:
        if not np.array_equal(first.users, longest.first.users) or first.buildings != longest.first.buildings:
            raise ValueError(
                f"one map cannot show flights through different episodes, as {name!r} is; use one seed"
            )

    above, altitude, score = figure.subplot_mosaic("MA;MS", width_ratios=(5, 3.6)).values()
    shows_progress = scenario.problem.objective.counts_bits and not np.ptp(scenario.altitude)
    labels: dict[Axes, list[Label]] = {above: [], altitude: []}
    for k, track in enumerate(tracks):
        rgb = _COLOURS[k % len(_COLOURS)]
        every = max(len(longest.seconds) // 6, 1)
        look: dict[str, Any] = {"color": colour(rgb), "linestyle": _DASHES[k % len(_DASHES)], "zorder": 4}
        # Markers fall on different steps, so that equal curves can still be told apart.
        look |= {"marker": _MARKERS[k], "markersize": 4.5, "markevery": (k * every // len(tracks), every)}
        above.plot(track.drones[..., 0], track.drones[..., 1], **look)
        if shows_progress:
            _draw_progress(altitude, track.end, k, len(tracks), rgb)
        else:
            altitude.plot(track.seconds, track.drones[..., 2], **look)
        steps, achieved, _ = track.end.strip.T
        # A label that begins with an underscore would be left out of the legend.
        score.plot(steps * scenario.dt, achieved, label=f" {track.name}", **look)
        draw_marks(above, track.drones[-1], _MARKERS[k], 9, rgb, markeredgecolor="white")
        for drone, words in enumerate(_drone_names(track, len(tracks))):
            labels[above].append(Label(track.drones[-1, drone, :2], words, rgb))
            # Each name stands at a time of its own, since a fleet often flies at one altitude.
            turn = drone * len(tracks) + k + 1
            step = len(track.seconds) * turn // (scenario.n_drones * len(tracks) + 1)
            place = np.array([track.seconds[step], track.drones[step, drone, 2]])
            labels[altitude] += [] if shows_progress else [Label(place, words, rgb)]
    _draw_map(above, tracks, longest.end)
    labels[above] += [Label(place) for place in longest.end.best.positions[:, :2]]
    if (progress := longest.end.progress) is not None and len(progress.numbers) <= MOST_NUMBERED_USERS:
        numbered = zip(longest.end.users, progress.numbers, strict=True)
        labels[above] += [Label(place, str(number), style.MUTED) for place, number in numbered]
    _draw_charts(None if shows_progress else altitude, score, longest.end)
    if note:
        figure.suptitle(plain(note), fontsize=10)
    return finish(figure, path, labels)


def _follow(name: str, flight: Iterable[Snapshot], yardstick: Yardstick) -> _Track:
    states = iter(flight)
    first = first_snapshot(name, states)
    history = History(first, yardstick, strip_points=sys.maxsize)
    steps = [first.step]
    drones = [first.drones]
    for state in states:
        history.add(state)
        steps.append(state.step)
        drones.append(state.drones)
    return _Track(name, first, np.multiply(steps, yardstick.scenario.dt), np.array(drones), history.moment())


def _drone_names(track: _Track, flights: int) -> list[str]:
    """List the drones' names. Only a fleet's drones have names. Among several flights, these say whose they are."""
    count = len(track.first.drones)
    if count == 1:
        return []
    name = track.name if len(track.name) <= _MOST_LETTERS else f"…{track.name[1 - _MOST_LETTERS :]}"
    return [f"{name} {drone}" if flights > 1 else str(drone) for drone in range(count)]


def _draw_map(axes: Axes, tracks: list[_Track], end: Moment) -> None:
    # For fair service, the best place holds for one step only.
    best = np.empty((0, 3)) if end.scenario.problem.objective.cumulative else end.best.positions
    places = np.vstack([best, *(track.drones.reshape(-1, 3) for track in tracks), *end.best_flights])
    ground = Map(axes, end.scenario, *square_around(end, places[:, :2], with_footprints=len(tracks) == 1))
    if len(tracks) == 1:
        ground.draw(end)
    else:  # each flight covers others, so no marker may say who is covered
        ground.draw_users(end, True, "user", marker=".", color=colour(style.MUTED))
    starts = np.vstack([track.drones[0] for track in tracks])
    draw_marks(axes, starts, "o", 7, style.INK, markerfacecolor="white", label="start")
    if end.state.end is not None:
        draw_marks(axes, end.state.end, "s", 12, style.INK, fillstyle="none", label="end")
    draw_lines(axes, end.best_flights, style.BEST_FLIGHT)
    if len(best):
        label = "best place" if end.best.name == "best" else "best found"
        draw_marks(axes, best, "D", 11, style.BEST, fillstyle="none", markeredgewidth=1.6, label=label)
    axes.set_title("From above, at the last step")


def _draw_progress(axes: Axes, end: Moment, index: int, flights: int, rgb: style.Colour) -> None:
    """Draw one flight's bar for each user, within an outline of the user's `data`."""
    assert end.progress is not None
    numbers, amounts, goals, _ = end.progress
    width = 0.8 / flights
    axes.bar(numbers + (index - (flights - 1) / 2) * width, amounts, width, color=colour(rgb))
    if index == 0 and np.isfinite(goals).all():
        axes.bar(
            numbers,
            goals,
            0.8,
            fill=False,
            edgecolor=colour(style.MUTED),
            zorder=3,
            label="all of a user's data",
        )
    axes.set(xlabel="user", ylabel="{} ({})".format(*progress_words(end.scenario)))
    axes.xaxis.set_major_locator(MaxNLocator(MOST_NUMBERED_USERS, integer=True))
    axes.yaxis.set_major_formatter(EngFormatter())
    axes.spines[["top", "right"]].set_visible(False)


def _draw_charts(altitude: Axes | None, score: Axes, end: Moment) -> None:
    objective = end.scenario.problem.objective
    seconds = end.strip[:, 0] * end.scenario.dt
    possible = end.strip[:, 2]
    if end.best.name is not None:
        label = "best possible" if end.best.name == "best" else end.best.name
        score.plot(seconds, possible, color=colour(style.BEST), linewidth=3.5, alpha=0.55, label=label)
    if objective.unit.startswith("bit"):
        score.yaxis.set_major_formatter(EngFormatter())
    elif objective.counts and not objective.cumulative:
        score.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    charts = [(score, score_of(end.scenario).axis)]
    if altitude is not None:
        altitude.sharex(score)
        charts.append((altitude, "altitude (m)"))
    for axes, words in charts:
        axes.set(xlabel="time (s)", ylabel=plain(words))
        low = min(1.08 * axes.dataLim.y0, 0)
        high = max(1.08 * axes.dataLim.y1, 0)
        axes.set_ylim(low, high if high > low else 1)
        axes.grid(color=colour(style.OUTSIDE))
        axes.spines[["top", "right"]].set_visible(False)
