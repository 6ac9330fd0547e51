"""Watching flights: in a window, a video or a notebook."""

import base64
import contextlib
import html
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ... import checks
from ...files import PathLike
from ...problem.state import Snapshot
from ...scenario import Scenario
from ...solvers.yardstick import Yardstick
from ..content.best import yardstick_for
from ..content.history import MAX_FLIGHTS, History, Moment, first_snapshot
from ..frames.painter import Painter
from .video import FPS, check_video, recording
from .window import Window

_HOLD_SECONDS = 2


def show(
    scenario: Scenario,
    flights: Mapping[str, Iterable[Snapshot]],
    *,
    window: bool = False,
    video: PathLike | None = None,
    frames_per_step: int = 4,
    view: str = "flat",
    yardstick: Yardstick | None = None,
    note: str = "",
) -> bool:
    """Show flights side by side, each under its title.

    Args:
        scenario: the settings that they were flown with.
        flights: up to 12, by title. A flight is its Snapshots, from the reset on.
        window: whether to open a window. Esc closes it.
        video: a .gif, an .mp4, or a .png of the last frame.
        frames_per_step: there are 25 frames in a second. Those between two steps interpolate the positions, and
            count who is covered there. Scores use whole steps only.
        view: "flat" or "3d".
        yardstick: what the flights are measured against. Only fair service to users who move needs it: make
            `Yardstick(scenario, env.unwrapped.future())` right after the reset.
        note: a line of text for the foot of every frame, such as that the figures are not a wrapper's reward.

    Returns:
        False if the window was closed before the flights ended; the video then ends there too.
    """
    checks.integer("the number of flights to show", len(flights), 1, MAX_FLIGHTS)
    checks.integer("frames_per_step", frames_per_step, 1)
    if not window and video is None:
        raise ValueError("there is nowhere to show the flights; give window=True or a video's path")
    last_only = video is not None and check_video(video) == ".png" and not window
    painter, yardstick = Painter(scenario, list(flights), view, note=note), yardstick_for(scenario, yardstick)
    with contextlib.ExitStack() as stack:
        screen = Window("write a video instead, with --video episode.gif") if window else None
        if screen:
            stack.callback(screen.close)
        record = stack.enter_context(recording(video, painter.size)) if video is not None else None
        moments = _moments(yardstick, flights, 1 if last_only else frames_per_step)
        for moment in deque(moments, maxlen=1) if last_only else moments:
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


@dataclass(frozen=True)
class Animation:
    titles: tuple[str, ...]
    gif: bytes = field(repr=False)

    def _repr_html_(self) -> str:
        words = html.escape(", ".join(self.titles))
        data = base64.b64encode(self.gif).decode()
        return f'<img alt="{words}" style="max-width: 100%" src="data:image/gif;base64,{data}">'


def animate(
    scenario: Scenario,
    flights: Mapping[str, Iterable[Snapshot]],
    *,
    frames_per_step: int = 2,
    view: str = "flat",
    yardstick: Yardstick | None = None,
    note: str = "",
) -> Animation:
    """Make an animation of flights side by side, for a notebook.

    Args:
        scenario: the settings that they were flown with.
        flights: by title, the Snapshots of each flight from the reset on.
        frames_per_step: how many frames show each step.
        view: "flat" or "3d".
        yardstick: what the flights are measured against, as for `show`.
        note: a line of text below the legend.

    Returns:
        An object that a notebook shows when it ends a cell. Its `gif` holds the bytes of the GIF.
    """
    with tempfile.TemporaryDirectory() as folder:
        gif = Path(folder) / "flights.gif"
        show(
            scenario,
            flights,
            video=gif,
            frames_per_step=frames_per_step,
            view=view,
            yardstick=yardstick,
            note=note,
        )
        return Animation(tuple(flights), gif.read_bytes())


def _moments(
    yardstick: Yardstick, flights: Mapping[str, Iterable[Snapshot]], frames_per_step: int
) -> Iterator[list[Moment]]:
    """Yield what each frame shows. A flight that has ended stands still while the others go on."""
    sources = [iter(flight) for flight in flights.values()]
    histories = [History(first_snapshot(*pair), yardstick) for pair in zip(flights, sources, strict=True)]
    moments = [history.moment() for history in histories]
    yield list(moments)
    while True:
        following = [next(source, None) for source in sources]
        flying = {k: snapshot for k, snapshot in enumerate(following) if snapshot is not None}
        if not flying:
            return
        for k, snapshot in flying.items():
            histories[k].add(snapshot)
        for frame in range(1, frames_per_step + 1):
            for k in flying:
                moments[k] = histories[k].moment(frame / frames_per_step)
            yield list(moments)
