"""The small pictures of users, drones and the optimum: drawn large, then shrunk to smooth them."""

import functools
from collections.abc import Iterator

import numpy as np

from .canvas import Canvas, pygame
from .links import Status, status_colour
from .style import BEST, COVERED, INK, MAST, PAPER, REACH, UNCOVERED, Colour

_ZOOM = 8
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])


class _Sketch:
    """Coordinates run from -1 to 1."""

    def __init__(self, size: int, colour: Colour) -> None:
        self.size, self.unit = size, size * _ZOOM / 2
        self.surface = pygame.Surface((size * _ZOOM, size * _ZOOM), pygame.SRCALPHA, 32)
        self.surface.fill((*colour, 0))  # the edges blend toward this colour

    def disk(self, centre: np.ndarray | float, radius: float, colour: Colour) -> None:
        pygame.draw.circle(
            self.surface, colour, ((np.ones(2) + centre) * self.unit).tolist(), radius * self.unit
        )

    def oval(self, centre: np.ndarray, across: float, down: float, colour: Colour) -> None:
        box = np.array([centre + 1 - (across, down), (2 * across, 2 * down)]) * self.unit
        pygame.draw.ellipse(self.surface, colour, box.tolist())

    def bar(self, start: np.ndarray, end: np.ndarray, width: float, colour: Colour) -> None:
        side = (end - start)[::-1] * (1, -1) * width / 2 / np.linalg.norm(end - start)
        corners = np.array([start + side, end + side, end - side, start - side])
        pygame.draw.polygon(self.surface, colour, ((corners + 1) * self.unit).tolist())

    def shrunk(self) -> pygame.Surface:
        return pygame.transform.smoothscale(self.surface, (self.size, self.size))


@functools.cache
def dot(size: int, colour: Colour = COVERED) -> pygame.Surface:
    sketch = _Sketch(size, colour)
    sketch.disk(0, 1, colour)
    return sketch.shrunk()


@functools.cache
def cross(size: int) -> pygame.Surface:
    sketch = _Sketch(size, UNCOVERED)
    for corner in _CORNERS[:2]:
        sketch.bar(-0.8 * corner, 0.8 * corner, 0.38, UNCOVERED)
    return sketch.shrunk()


@functools.cache
def diamond(size: int = 11) -> pygame.Surface:
    sketch = _Sketch(size, BEST)
    for half, colour in ((0.5, BEST), (0.24, PAPER)):
        sketch.bar(-half * _CORNERS[0], half * _CORNERS[0], half * 8**0.5, colour)
    return sketch.shrunk()


@functools.cache
def ring(size: int, colour: Colour) -> pygame.Surface:
    sketch = _Sketch(size, colour)
    pygame.draw.circle(sketch.surface, colour, (sketch.unit, sketch.unit), sketch.unit, 2 * _ZOOM)
    return sketch.shrunk()


@functools.cache
def mast(size: int = 21) -> pygame.Surface:
    """A lattice tower. Its antenna is a little above the middle."""
    sketch = _Sketch(size, PAPER)
    for grown, colour in ((0.18, PAPER), (0, MAST)):
        for *ends, width in (
            (0, -0.5, -0.5, 0.9, 0.2),
            (0, -0.5, 0.5, 0.9, 0.2),
            (-0.3, 0.4, 0.3, 0.4, 0.16),
        ):
            sketch.bar(np.array(ends[:2]), np.array(ends[2:]), width + grown, colour)
        sketch.disk(np.array([0, -0.55]), 0.32 + grown / 2, colour)
    return sketch.shrunk()


@functools.cache
def drone(hollow: bool = False, colour: Colour = INK) -> pygame.Surface:
    """From above. A hollow one stands around a footprint that it would otherwise hide."""
    size, rotor, arms_from = (37, 0.24, 0.6) if hollow else (25, 0.36, 0.0)
    sketch = _Sketch(size, colour)
    for corner in _CORNERS:
        hub = (1 - rotor) * corner
        sketch.disk(hub, rotor, colour)
        sketch.disk(hub, rotor - 3 / size, PAPER)
        sketch.bar(arms_from * hub, hub, 4.4 / size, colour)
    sketch.disk(0, 0 if hollow else 0.26, colour)
    return sketch.shrunk()


@functools.cache
def drone_side(size: int, colour: Colour = INK) -> pygame.Surface:
    sketch = _Sketch(size, colour)
    bars = [(-0.62, 0, 0.62, 0, 0.14), (-0.24, 0.04, 0.24, 0.04, 0.36)]
    for x in (-0.6, 0.6):
        bars += [(x, 0.07, x, -0.3, 0.13), (x - 0.38, -0.29, x + 0.38, -0.29, 0.11)]
    for *ends, width in bars:
        sketch.bar(np.array(ends[:2]), np.array(ends[2:]), width, colour)
    return sketch.shrunk()


@functools.cache
def drone_in_perspective(colour: Colour = INK) -> pygame.Surface:
    sketch = _Sketch(50, colour)
    hubs = np.array([(-0.36, -0.26), (0.58, -0.17), (-0.62, 0.09), (0.36, 0.2)])
    for x in (-1, 1):
        sketch.bar(np.array([0.08 * x, 0.05]), np.array([0.2 * x, 0.36]), 0.045, colour)
    for hub in hubs:
        sketch.bar(np.array([0.0, 0.03]), hub + np.array([0, 0.06]), 0.075, colour)
    sketch.oval(np.array([0.0, 0.03]), 0.2, 0.14, colour)
    for hub in hubs:
        rotor = hub - (0, 0.06)
        sketch.oval(rotor, 0.35, 0.14, colour)
        sketch.oval(rotor, 0.305, 0.1, PAPER)
        sketch.bar(rotor - (0, 0.02), hub + np.array([0, 0.11]), 0.085, colour)
    return sketch.shrunk()


@functools.cache
def user(status: int, size: int, heard: bool = True, edged: bool = False) -> pygame.Surface:
    """An unheard user is hollow. An edged one stands out from a busy picture."""
    colour = status_colour(Status(status), edged)
    if heard and not edged and status in (Status.COVERED, Status.UNCOVERED):
        return dot(size) if status == Status.COVERED else cross(size)
    sketch, inner = _Sketch(size + 2 * edged, PAPER if edged else colour), size / (size + 2 * edged)
    for grown, paint in [(1 - inner, PAPER)] * edged + [(0, colour)]:
        if not heard or status in (Status.COVERED, Status.BY_MAST):
            sketch.disk(0, inner + grown, paint)
        elif status == Status.WAITING:
            half = 0.82 * inner + grown
            sketch.bar(np.array([-half, 0]), np.array([half, 0]), 2 * half, paint)
        else:
            for corner in _CORNERS[:2] * (0.78 * inner + 0.6 * grown):
                sketch.bar(-corner, corner, 0.44 * inner + 2 * grown, paint)
    if not heard:
        sketch.disk(0, inner * 0.62, PAPER)
    return sketch.shrunk()


@functools.cache
def bar(height: int, width: int = 3) -> pygame.Surface:
    """Its foot is the middle of the picture."""
    image = pygame.Surface((width, 2 * height + 1), pygame.SRCALPHA, 32)
    image.fill(REACH, (0, 0, width, height + 1))
    return image


def draw_users(
    canvas: Canvas,
    points: np.ndarray,
    sizes: np.ndarray,
    status: np.ndarray,
    known: np.ndarray | None,
    edged: bool,
) -> None:
    looks = status.astype(int) << 9 | sizes << 1 | (1 if known is None else known)
    for look, centres in _alike(points, looks):
        canvas.stamp(user(look >> 9, look >> 1 & 0xFF, bool(look & 1), edged), centres)


def draw_bars(canvas: Canvas, points: np.ndarray, heights: np.ndarray) -> None:
    """They stand on the users' symbols."""
    for height, feet in _alike(points, np.ceil(heights).astype(int)):
        if height:
            canvas.stamp(bar(height + 4, 3 if len(points) < 300 else 1), feet)


def _alike(points: np.ndarray, looks: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Those that look the same on the same pixel are drawn once, so any crowd takes bounded time."""
    x, y = points.round().astype(np.int64).T
    spots = np.unique(looks.astype(np.int64) << 32 | y << 16 | x)
    for group in np.split(spots, np.flatnonzero(np.diff(spots >> 32)) + 1) if len(spots) else ():
        yield int(group[0] >> 32), np.column_stack([group & 0xFFFF, group >> 16 & 0xFFFF])
