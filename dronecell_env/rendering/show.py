"""Watching flights: in a window, in a video, or both."""

import collections
import contextlib
from collections.abc import Iterable, Iterator, Mapping

from .. import checks
from ..files import PathLike
from ..placement.yardstick import Yardstick
from ..scenario import Scenario
from ..snapshot import Snapshot
from .frame import Painter
from .history import History, Moment
from .video import FPS, check_video, recording
from .window import Window

MAX_FLIGHTS = 12
_HOLD_SECONDS = 2


def show(
    scenario: Scenario,
    flights: Mapping[str, Iterable[Snapshot]],
    *,
    window: bool = False,
    video: PathLike | None = None,
    frames_per_step: int = 4,
) -> bool:
    """Show flights side by side, each under its title. A flight is its Snapshots, from the reset on.

    `video` is a .gif, an .mp4, or a .png of the last frame. There are 25 frames a second.
    Returns False if the window was closed before the flights ended; the video then ends there too.
    """
    checks.integer("the number of flights to show", len(flights), 1, MAX_FLIGHTS)
    checks.integer("frames_per_step", frames_per_step, 1)
    if not window and video is None:
        raise ValueError("there is nowhere to show the flights; give window=True or a video's path")
    last_only = video is not None and check_video(video) == ".png" and not window
    with contextlib.ExitStack() as stack:
        screen = Window("write a video instead, with --video episode.gif") if window else None
        if screen:
            stack.callback(screen.close)
        record = stack.enter_context(recording(video)) if video is not None else None
        painter = Painter(scenario, list(flights))
        moments: Iterable[list[Moment]] = _moments(scenario, flights, 1 if last_only else frames_per_step)
        for moment in collections.deque(moments, 1) if last_only else moments:
            frame = painter.paint(moment).pixels()
            if record:
                record(frame)
            if screen:
                screen.show(frame, FPS)
                if not screen.open:
                    return False
        for _ in range(_HOLD_SECONDS * FPS):  # time to read the result
            if record:
                record(frame)
            if screen:
                screen.show(frame, FPS)
    return True


def _moments(
    scenario: Scenario, flights: Mapping[str, Iterable[Snapshot]], frames_per_step: int
) -> Iterator[list[Moment]]:
    """What each frame shows. A flight that has ended stands still while the others go on."""
    yardstick, sources, histories = Yardstick(scenario), [iter(f) for f in flights.values()], []
    for title, source in zip(flights, sources, strict=True):
        if (first := next(source, None)) is None:
            raise ValueError(f"the flight {title!r} is empty; it must begin with the Snapshot of its reset")
        histories.append(History(first, yardstick))
    moments = [history.moment() for history in histories]
    yield list(moments)
    while flying := {k: step for k, source in enumerate(sources) if (step := next(source, None)) is not None}:
        for k, snapshot in flying.items():
            histories[k].add(snapshot)
        for frame in range(1, frames_per_step + 1):
            for k in flying:
                moments[k] = histories[k].moment(frame / frames_per_step)
            yield list(moments)
