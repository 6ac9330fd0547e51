"""Gymnasium's render modes for a Simulation."""

import logging
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import checks
from ...simulation.simulation import Simulation
from ...solvers.yardstick import Yardstick, needs_future
from ..content.history import History
from ..style import VIEWS

if TYPE_CHECKING:
    from ..frames.painter import Painter
    from .window import Window

RENDER_MODES = ("human", "rgb_array")
RENDER_FPS = 10
_FRAMES_PER_STEP = 3
_MOST_TILES = 4

_log = logging.getLogger("dronecell")


class Viewer:
    """Call `update()` after each reset and step of the simulation, and `render()` for a frame of each.

    In `human` mode a batch shows its first four. Without a display, or once the window is closed, one line is
    logged and the episodes go on unseen, since rendering must never change them.
    """

    def __init__(self, simulation: Simulation, render_mode: str, view: str) -> None:
        self.simulation = simulation
        self._human = checks.choice("render_mode", render_mode, RENDER_MODES) == "human"
        self._view = checks.choice("view", view, VIEWS)
        self._histories: dict[int, History] = {}
        self._painter: Painter | None = None
        self._window: Window | None = None
        self._unwatched = False  # there is no display, or the window was closed

    def update(self) -> None:
        if self._unwatched:
            return
        simulation, stepped = self.simulation, False
        shown = min(simulation.size, _MOST_TILES) if self._human else simulation.size
        for env in range(shown):
            snapshot, history = simulation.snapshot(env), self._histories.get(env)
            if history is None or snapshot.step == 0:
                future = simulation.future(env) if needs_future(simulation.scenario) else ()
                self._histories[env] = History(snapshot, Yardstick(simulation.scenario, future))
            elif snapshot.step != history.latest.step:
                history.add(snapshot)
                stepped = True
        if self._human and stepped:
            for frame in range(1, _FRAMES_PER_STEP + 1):
                self._show(frame / _FRAMES_PER_STEP)
        elif self._human:
            self._show(1.0)

    def render(self) -> tuple[np.ndarray, ...] | None:
        """Return a frame of each environment, or None in `human` mode, where `update()` has shown them."""
        self.simulation.require_started("render")
        return None if self._human else self._frames(1.0)

    def close(self) -> None:
        if self._window is not None:
            self._window.close()
        self._painter = self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_painter": None, "_window": None}

    def _frames(self, progress: float) -> tuple[np.ndarray, ...]:
        from ..frames.painter import Painter

        if self._painter is None:
            self._painter = Painter(self.simulation.scenario, view=self._view, episodes=self.simulation.size)
        moments = (history.moment(progress) for history in self._histories.values())
        return tuple(self._painter.paint([moment]).pixels() for moment in moments)

    def _show(self, progress: float) -> None:
        from .window import NoDisplay, Window, tiled

        if self._unwatched:
            return
        try:
            self._window = self._window or Window('use render_mode="rgb_array", with RecordVideo for a video')
        except NoDisplay as error:
            _log.warning("%s", error)
            self._unwatched = True
            return
        self._window.show(tiled(list(self._frames(progress))), RENDER_FPS * _FRAMES_PER_STEP)
        if not self._window.open:
            _log.warning("the window was closed; the environment goes on without it")
            self._unwatched = True
