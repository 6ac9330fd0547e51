"""Flying by keyboard."""

import contextlib

import numpy as np
from gymnasium import Env

from ...problem.state import Snapshot
from ...solvers.yardstick import Yardstick, needs_future
from .. import style
from ..content.history import History, Moment
from ..frames.canvas import Canvas, Rect, pygame
from ..frames.painter import Painter
from .window import Window

_FPS, _FRAMES_PER_STEP = 30, 12
_SLOWLY = 0.3
_BAR_HEIGHT = 64
_KEYS = {
    pygame.K_RIGHT: (1, 0, 0),
    pygame.K_LEFT: (-1, 0, 0),
    pygame.K_UP: (0, 1, 0),
    pygame.K_DOWN: (0, -1, 0),
    pygame.K_w: (0, 0, 1),
    pygame.K_s: (0, 0, -1),
    pygame.K_PAGEUP: (0, 0, 1),
    pygame.K_PAGEDOWN: (0, 0, -1),
}


def fly_by_keyboard(env: Env, view: str = "flat") -> list[Snapshot]:
    """Let a person fly in a window.

    The arrows fly north, south, east and west. W and S or Page Up and Page Down climb and descend.
    Shift slows the drone. Tab takes a fleet's next drone, which turns green while the others hover.
    Space pauses, and Esc quits.

    The first move starts the clock. A step lasts 0.4 s, and its action is the mean of the keys held during it.

    Args:
        env: an environment that has just been reset.
        view: "flat" or "3d".

    Returns:
        The Snapshots, from the reset on.
    """
    if (action := env.get_wrapper_attr("scenario").action) != "velocity":
        raise ValueError(f"the keyboard gives velocities, so action={action!r} cannot be played")
    game = _Game(env, view)
    with contextlib.closing(Window("play needs a screen; to watch an agent, use run --video")) as window:
        while window.open:
            pressed = window.show(game.frame(), _FPS)
            if not window.open or (game.over and pressed & {pygame.K_RETURN, pygame.K_KP_ENTER}):
                break
            if not game.over:
                game.tick(pressed)
    return game.flown


class _Game:
    """The drone answers the keys at every frame, and a step's action is their mean over its frames."""

    def __init__(self, env: Env, view: str) -> None:
        self.env, self.scenario = env, env.get_wrapper_attr("scenario")
        self.flown = [env.get_wrapper_attr("state")]
        future = env.get_wrapper_attr("future")() if needs_future(self.scenario) else ()
        self.history = History(self.flown[0], Yardstick(self.scenario, future))
        self.painter = Painter(self.scenario, ["You"], view)
        self.piloted, self.running, self.over = 0, False, False
        self.action, self.frames = np.zeros((self.scenario.n_drones, 3)), 0
        self.last = self.sums = np.zeros(2)  # each is (the player's revenue, the best possible revenue)

    def tick(self, pressed: set[int]) -> None:
        if pygame.K_TAB in pressed:
            self.piloted = (self.piloted + 1) % self.scenario.n_drones
        if pygame.K_SPACE in pressed:
            self.running = not self.running
        if pressed & _KEYS.keys():
            self.running = True
        if self.running:
            self.action[self.piloted] += _velocity(pressed) / _FRAMES_PER_STEP
            self.frames += 1
        if self.frames == _FRAMES_PER_STEP:
            self._step()

    def _step(self) -> None:
        _, _, terminated, truncated, _ = self.env.step(self.action.ravel())
        self.over = terminated or truncated
        self.action, self.frames = np.zeros_like(self.action), 0
        self.flown.append(self.env.get_wrapper_attr("state"))
        self.history.add(self.flown[-1])
        moment = self.history.moment()
        self.last = np.array([moment.revenue, moment.best.revenue])
        # An objective of the whole episode already includes the earlier steps, so it is not summed.
        self.sums = self.last if self.scenario.problem.objective.cumulative else self.sums + self.last

    def frame(self) -> np.ndarray:
        moment = self._moment()
        picture = self.painter.paint([moment], self.piloted if self.scenario.n_drones > 1 else None)
        width, height = self.painter.size
        canvas = Canvas((width, height + _BAR_HEIGHT), picture.surface)
        canvas.box(Rect(0, height, width, _BAR_HEIGHT), style.INK)
        best_name = moment.best.name
        message, keys = self._words(best_name)
        canvas.text(message, 17, style.PAPER, True, center=(width // 2, height + 20))
        canvas.text(keys, 14, style.FOOTPRINT, center=(width // 2, height + 46))
        if self.over and best_name:
            (x, y) = self.painter.panels[0].map.center
            (last, whole) = self._scores()
            canvas.box(Rect(x - 160, y - 62, 320, 124), style.INK)
            canvas.text(last, 48, style.PAPER, True, center=(x, y - 26))
            canvas.text(f"of the {best_name} at the end,", 16, style.PAPER, center=(x, y + 16))
            canvas.text(f"and {whole} over the whole flight", 16, style.PAPER, center=(x, y + 38))
        return canvas.pixels()

    def _moment(self) -> Moment:
        if self.over:
            return self.history.moment()
        scenario, start = self.history.scenario, self.flown[-1].drones
        reach = scenario.dt * np.array([scenario.speed, scenario.speed, scenario.climb_rate])
        drones = scenario.airspace.clip(start + self.action * reach)
        moves = (drones - start)[:, :2]
        drones[:, :2] -= moves * (1 - scenario.airspace.free_share(start[:, :2], moves))[:, None]
        return self.history.moment(self.frames / _FRAMES_PER_STEP, drones)

    def _scores(self) -> list[str]:
        return [_share(*self.last), _share(*self.sums)]

    def _words(self, best_name: str | None) -> tuple[str, str]:
        if self.over:
            return "The flight is over", "Enter or Esc: close"
        last, whole = self._scores()
        fleet = ["Tab: next drone"] if self.scenario.n_drones > 1 else []
        keys = ["Arrows: fly", "W / S: climb / descend", "Shift: slowly", *fleet, "Space: pause", "Esc: quit"]
        if not self.running:
            message = "Paused" if self.frames or len(self.flown) > 1 else self.painter.score.goal
            message += ". Press an arrow key to fly"
        elif best_name is None:
            message = self.painter.score.goal
        elif len(self.flown) > 1:
            message = f"Now {last} of the {best_name}, and {whole} over the flight so far"
        elif self.scenario.radio.city:
            message = "Climb to see over the roofs"
        else:
            message = "Climb to widen the footprint"
        return message, "     ".join(keys)


def _share(achieved: float, best: float) -> str:
    if achieved == best:
        return "100%"
    return f"{achieved / best:.0%}" if best > 0 else "no share"


def _velocity(pressed: set[int]) -> np.ndarray:
    """Return the action (3,) that the keys ask for. A key pressed and released within a frame counts as held."""
    held = pygame.key.get_pressed()
    velocity = np.array([held[key] or key in pressed for key in _KEYS], float) @ list(_KEYS.values())
    velocity[:2] /= max(np.hypot(*velocity[:2]), 1)
    return velocity.clip(-1, 1) * (_SLOWLY if pygame.key.get_mods() & pygame.KMOD_SHIFT else 1)
