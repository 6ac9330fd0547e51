"""The window. pygame has only one, so all who show frames at once share it as tiles."""

import math
import os
import sys
import weakref

import numpy as np

from ..frames.canvas import pygame, surface_over
from ..style import PAPER


class NoDisplay(ValueError):
    """There is no screen to open a window on."""


# What each open Window last showed.
_tiles: "weakref.WeakKeyDictionary[Window, np.ndarray]" = weakref.WeakKeyDictionary()
_opened_for = (0, 0)  # the size of the picture


class Window:
    """A window that shows frames. `advice` says what to do instead where there is no display."""

    def __init__(self, advice: str) -> None:
        if not _start_display():
            raise NoDisplay(f"there is no display to open a window on; {advice}")
        self.open = True
        self._clock = pygame.time.Clock()

    def show(self, frame: np.ndarray, fps: float) -> set[int]:
        """Show `frame` when its time has come. Returns the keys that went down since the last one."""
        if not self.open:
            return set()
        _tiles[self] = frame
        picture = surface_over(tiled(list(_tiles.values())))
        screen = _screen(picture.get_size())
        box = picture.get_rect().fit(screen.get_rect())
        if box.size != picture.get_size():
            picture = pygame.transform.smoothscale(picture, box.size)
        screen.fill(PAPER)
        screen.blit(picture, box)
        self._clock.tick(fps)
        pygame.display.flip()
        events = pygame.event.get()
        keys = {event.key for event in events if event.type == pygame.KEYDOWN}
        if pygame.K_ESCAPE in keys or any(event.type == pygame.QUIT for event in events):
            for window in list(_tiles):
                window.close()
        return keys

    def close(self) -> None:
        _tiles.pop(self, None)
        if self.open and not _tiles:
            pygame.display.quit()
        self.open = False


def tiled(frames: list[np.ndarray]) -> np.ndarray:
    if len(frames) == 1:
        return frames[0]
    columns = math.ceil(math.sqrt(len(frames)))
    height, width, _ = np.max([frame.shape for frame in frames], axis=0)
    sheet = np.full((math.ceil(len(frames) / columns) * height, columns * width, 3), 255, np.uint8)
    for k, frame in enumerate(frames):
        top, left = k // columns * height, k % columns * width
        sheet[top : top + frame.shape[0], left : left + frame.shape[1]] = frame
    return sheet


def _start_display() -> bool:
    """Start the display, and return whether a window can be seen.

    SDL falls back to drawing unseen, which counts only if SDL_VIDEODRIVER asks for it.
    """
    chosen = os.environ.get("SDL_VIDEODRIVER")
    if sys.platform == "linux" and not (chosen or os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        return False
    os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or SIGTERM would only close the window
    try:
        pygame.display.init()
    except pygame.error:
        return False
    return bool(chosen) or pygame.display.get_driver() not in ("offscreen", "dummy")


def _screen(size: tuple[int, int]) -> pygame.Surface:
    """Return the window's surface, which fits the desktop.

    It is opened anew for another size, or after someone's pygame.quit().
    """
    global _opened_for
    pygame.display.init()
    screen = pygame.display.get_surface()
    if screen is None or _opened_for != size:
        _opened_for = size
        shrink = min(1.0, *(0.92 * np.divide(pygame.display.get_desktop_sizes()[0], size)))
        pygame.display.set_caption("dronecell")
        screen = pygame.display.set_mode([round(side * shrink) for side in size], pygame.RESIZABLE)
    return screen
