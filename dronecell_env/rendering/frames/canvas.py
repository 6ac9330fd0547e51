"""Anti-aliased lines, shapes and text. Drawing needs no display and no system font."""

import contextlib
import functools
import importlib.util
import io
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..content.labels import Label, free_spots
from ..style import INK, PAPER, Colour, Pen

with contextlib.redirect_stdout(io.StringIO()):  # pygame prints a banner
    import pygame

Rect = pygame.Rect
_DASH, _GAP = 7, 5


class Canvas:
    """White, with `start` at its top left. Points are (x, y), and may be fractional."""

    def __init__(self, size: tuple[int, int], start: pygame.Surface | None = None) -> None:
        if start is not None and start.get_size() == size:
            self.surface = start.copy()
            return
        self.surface = pygame.Surface(size, 0, 32)  # pygame's smooth lines crash on 24 bits
        self.surface.fill(PAPER)
        if start is not None:
            self.surface.blit(start, (0, 0))

    def pixels(self) -> np.ndarray:
        """Return a new RGB array, (height, width, 3)."""
        frame = np.empty((self.surface.get_height(), self.surface.get_width(), 3), np.uint8)
        surface_over(frame).blit(self.surface, (0, 0))
        return frame

    @contextlib.contextmanager
    def within(self, box: Rect) -> Iterator[None]:
        before = self.surface.get_clip()
        self.surface.set_clip(box)
        yield
        self.surface.set_clip(before)

    def box(self, box: Any, colour: Colour, width: int = 0) -> None:
        pygame.draw.rect(self.surface, colour, box, width)

    def fill(self, points: Any, colour: Colour) -> None:
        """Fill a polygon with hard edges, for a line to cover."""
        pygame.draw.polygon(self.surface, colour, np.round(points).tolist())

    def line(self, points: Any, pen: Pen) -> None:
        # As complex numbers, a step's length is its `abs`, and a factor of 1j turns it by a right angle.
        path = np.asarray(points, dtype=float) @ (1, 1j)
        path = path[np.append(True, np.abs(np.diff(path)) > 1e-6)]
        if len(path) < 2:
            return
        pieces = _dashes(path) if pen.dashed else path[None]
        for hairline in _hairlines(pieces, pen.width):
            if len(hairline) == 2:  # with two points, aalines now and then draws an end differently
                pygame.draw.aaline(self.surface, pen.colour, *hairline)
            else:
                pygame.draw.aalines(self.surface, pen.colour, False, hairline)

    def arrow(self, tail: np.ndarray, tip: np.ndarray, pen: Pen, head: float = 9) -> None:
        back = head * (tail - tip) / max(math.dist(tail, tip), 1e-9)
        self.line([tail, tip], pen)
        self.line([tip + back + 0.45 * turned(back), tip, tip + back - 0.45 * turned(back)], pen)

    def overlay(self, polygons: Iterable[np.ndarray], colour: Colour, opacity: float) -> None:
        """Draw translucent polygons. Where they overlap, they count once."""
        shapes = [np.round(polygon).clip(-30_000, 30_000) for polygon in polygons]
        if not shapes:
            return
        low = np.vstack(shapes).min(axis=0)
        high = np.vstack(shapes).max(axis=0)
        box = Rect(low.tolist(), (high - low + 1).tolist()).clip(self.surface.get_clip())
        sheet = pygame.Surface(box.size, pygame.SRCALPHA, 32)
        for shape in shapes:
            pygame.draw.polygon(sheet, (*colour, round(255 * opacity)), (shape - box.topleft).tolist())
        self.surface.blit(sheet, box)

    def tint(self, alphas: np.ndarray, colour: Colour, corner: tuple[int, int]) -> None:
        """Lay one colour over the picture, with an opacity from 0 to 255 for each pixel (rows, columns)."""
        sheet = pygame.Surface(alphas.shape[::-1], pygame.SRCALPHA, 32)
        sheet.fill(colour)
        pygame.surfarray.pixels_alpha(sheet)[:] = alphas.T
        self.surface.blit(sheet, corner)

    def labels(self, labels: list[Label], size: int, symbol_size: tuple[int, int]) -> None:
        """Write words beside their symbols, wherever there is room."""

        def size_of(label: Label) -> tuple[int, int]:
            return _plate(label.words, size, label.colour).get_size()

        clip = self.surface.get_clip()
        spots = list(free_spots(labels, size_of, symbol_size, (clip.topleft, clip.bottomright)))
        for label, centre, is_far in spots:
            if is_far:
                self.line([label.anchor, centre], Pen(label.colour))
        for label, centre, _ in spots:
            self.label(label.words, size, label.colour, centre)

    def label(self, words: str, size: int, colour: Colour, centre: np.ndarray) -> Rect:
        image = _plate(words, size, colour)
        return self.surface.blit(image, image.get_rect(center=centre.round().tolist()))

    def stamp(self, image: pygame.Surface, centres: Any) -> None:
        half_size = (np.array(image.get_size()) - 1) / 2
        corners = np.reshape(centres, (-1, 2)) - half_size
        x, y = corners.round().T.tolist()
        # A list of a crowd's corners would keep the garbage collector busy.
        self.surface.blits(((image, corner) for corner in zip(x, y, strict=True)), False)

    def text(
        self,
        words: str,
        size: int,
        colour: Colour = INK,
        bold: bool = False,
        room: int = 10_000,
        **anchor: Any,
    ) -> Rect:
        """Write at an anchor of Rect, such as `midleft=(x, y)`. Past `room` pixels, the middle is cut."""
        if len(words) > 400:  # far more than fits, and perhaps more than pygame can render
            words = words[:200] + words[-200:]
        image, kept = lettering(words, size, colour, bold), len(words) // 2
        while kept > 0 and (width := image.get_width()) > room:
            kept = min(kept - 1, kept * room // width + 1)
            image = lettering(f"{words[:kept]}…{words[len(words) - kept :]}", size, colour, bold)
        box = image.get_rect(**anchor)
        self.surface.blit(image, box)
        return box


def turned(vector: np.ndarray) -> np.ndarray:
    """Turn a vector by a right angle."""
    return np.array([vector[1], -vector[0]])


def _dashes(path: np.ndarray) -> np.ndarray:
    along = np.append(0, np.abs(np.diff(path)).cumsum())
    starts = np.arange(0, along[-1], _DASH + _GAP)
    return np.interp(starts[:, None] + (0, _DASH / 2, _DASH), along, path)


def _hairlines(pieces: np.ndarray, width: float) -> list[Any]:
    """Return the hairlines that make up a wider line, since pygame smooths only hairlines."""
    if width > 1:
        padded = np.hstack([pieces[:, :1], pieces, pieces[:, -1:]])
        normals = 1j * np.sign(padded[:, 2:] - padded[:, :-2])
        count = math.ceil(2 * width - 1)
        offsets = (np.arange(count) / (count - 1) - 0.5) * (width - 1)
        pieces = (pieces + offsets[:, None, None] * normals).reshape(-1, pieces.shape[1])
    return pieces[..., None].view(float).tolist()


def surface_over(frame: np.ndarray) -> pygame.Surface:
    """Return a surface that shares an array's memory."""
    height, width, _ = frame.shape
    return pygame.image.frombuffer(frame.data, (width, height), "RGB")


def shrunk(colours: np.ndarray, times: int) -> pygame.Surface:
    """Return a smooth picture from finer samples (rows, columns, 4) of red, green, blue and alpha."""
    rows, columns, _ = colours.shape
    fine = pygame.image.frombuffer(np.ascontiguousarray(colours).data, (columns, rows), "RGBA")
    small = pygame.transform.smoothscale(fine, (columns // times, rows // times))
    # This order of the channels blits faster.
    return pygame.image.frombytes(pygame.image.tobytes(small, "BGRA"), small.get_size(), "BGRA")


def circle(centre: np.ndarray, radius: float, scale: float = 1) -> np.ndarray:
    """Return a polygon with enough corners to look round at `scale` pixels to the unit."""
    angles = np.linspace(0, 2 * math.pi, int(12 + 7 * math.sqrt(radius * scale)))
    return centre + radius * np.column_stack([np.cos(angles), np.sin(angles)])


@functools.lru_cache(maxsize=512)
def lettering(words: str, size: int, colour: Colour = INK, bold: bool = False) -> pygame.Surface:
    # No Font is kept: anyone's pygame.quit() would leave it dangling.
    pygame.font.init()
    font = pygame.font.Font(_font_file(bold), size)
    return font.render("".join(letter if letter.isprintable() else " " for letter in words), True, colour)


@functools.lru_cache(maxsize=512)
def _plate(words: str, size: int, colour: Colour) -> pygame.Surface:
    """Render bold text on a white plate, to be read over a picture."""
    letters = lettering(words, size, colour, bold=True)
    plate = pygame.Surface((letters.get_width() + 4, size + 1), pygame.SRCALPHA, 32)
    pygame.draw.rect(plate, (*PAPER, 225), plate.get_rect(), border_radius=3)
    plate.blit(letters, letters.get_rect(center=plate.get_rect().center))
    return plate


@functools.cache
def _font_file(bold: bool) -> str | None:
    """Return the file of matplotlib's DejaVu Sans without importing it, or None for pygame's own font."""
    spec = importlib.util.find_spec("matplotlib")
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    file = Path(spec.origin).parent / "mpl-data/fonts/ttf" / name if spec and spec.origin else None
    return str(file) if file and file.exists() else None
