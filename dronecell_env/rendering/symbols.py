"""The small pictures of users, drones and the optimum: drawn large, then shrunk to smooth them."""

import functools

import numpy as np

from .canvas import Canvas, pygame
from .style import BEST, COVERED, INK, PAPER, UNCOVERED, Colour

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
def drone_side(colour: Colour = INK) -> pygame.Surface:
    sketch = _Sketch(28, colour)
    bars = [(-0.62, 0, 0.62, 0, 0.14), (-0.24, 0.04, 0.24, 0.04, 0.36)]
    for x in (-0.6, 0.6):
        bars += [(x, 0.07, x, -0.3, 0.13), (x - 0.38, -0.29, x + 0.38, -0.29, 0.11)]
    for *ends, width in bars:
        sketch.bar(np.array(ends[:2]), np.array(ends[2:]), width, colour)
    return sketch.shrunk()


def draw_users(canvas: Canvas, points: np.ndarray, sizes: np.ndarray, covered: np.ndarray) -> None:
    """Users that would look the same on the same pixel are drawn once, so any crowd takes bounded time."""
    x, y = points.round().astype(np.int64).T
    for size in np.unique(sizes).tolist():
        for image, chosen in ((cross(size), ~covered), (dot(size), covered)):
            spots = np.unique((y << 16 | x)[chosen & (sizes == size)])
            canvas.stamp(image, np.column_stack([spots & 0xFFFF, spots >> 16]))
