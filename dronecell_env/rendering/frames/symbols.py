"""The small pictures of users, drones and the optimum: drawn large, then shrunk to smooth them."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..content.status import Status, look_of
from ..style import BEST, COVERED, INK, MAST, PAPER, REACH, UNCOVERED, Colour
from .canvas import pygame, turned

_ZOOM = 8
_CORNERS = np.array([(1, 1), (1, -1), (-1, -1), (-1, 1)])


class _Sketch:
    """Coordinates run from -1 to 1."""

    def __init__(self, size: int, colour: Colour) -> None:
        self.size, self.unit = size, size * _ZOOM / 2
        self.surface = pygame.Surface((size * _ZOOM, size * _ZOOM), pygame.SRCALPHA, 32)
        self.surface.fill((*colour, 0))  # the edges blend toward this colour

    def disk(self, centre: ArrayLike, radius: float, colour: Colour, width: int = 0) -> None:
        pygame.draw.circle(self.surface, colour, self._pixels(centre), radius * self.unit, width * _ZOOM)

    def oval(self, centre: ArrayLike, across: float, down: float, colour: Colour) -> None:
        size = 2 * across * self.unit, 2 * down * self.unit
        pygame.draw.ellipse(self.surface, colour, (self._pixels(np.subtract(centre, (across, down))), size))

    def bar(self, start: ArrayLike, end: ArrayLike, width: float, colour: Colour) -> None:
        along = np.subtract(end, start)
        side = turned(along) * width / 2 / np.linalg.norm(along)
        corners = np.add(np.array([start, end, end, start]), [side, side, -side, -side])
        pygame.draw.polygon(self.surface, colour, self._pixels(corners))

    def shrunk(self) -> pygame.Surface:
        return pygame.transform.smoothscale(self.surface, (self.size, self.size))

    def _pixels(self, points: ArrayLike) -> Any:
        return (np.add(points, 1) * self.unit).tolist()


@functools.cache
def dot(size: int, colour: Colour = COVERED, width: int = 0) -> pygame.Surface:
    """Return the picture of a dot, or with a `width` in pixels that of a ring."""
    sketch = _Sketch(size, colour)
    sketch.disk((0, 0), 1, colour, width)
    return sketch.shrunk()


@functools.cache
def diamond(size: int) -> pygame.Surface:
    sketch = _Sketch(size, BEST)
    for half, colour in ((0.5, BEST), (0.24, PAPER)):
        sketch.bar((-half, -half), (half, half), half * 8**0.5, colour)
    return sketch.shrunk()


@functools.cache
def mast(size: int = 21) -> pygame.Surface:
    """Return a lattice tower with a white edge. Its antenna is a little above the middle."""
    sketch = _Sketch(size, PAPER)
    for grown, colour in ((0.18, PAPER), (0, MAST)):
        sketch.bar((0, -0.5), (-0.5, 0.9), 0.2 + grown, colour)
        sketch.bar((0, -0.5), (0.5, 0.9), 0.2 + grown, colour)
        sketch.bar((-0.3, 0.4), (0.3, 0.4), 0.16 + grown, colour)
        sketch.disk((0, -0.55), 0.32 + grown / 2, colour)
    return sketch.shrunk()


def drone_colour(is_active: bool, is_piloted: bool) -> Colour:
    if is_piloted:
        return REACH
    return INK if is_active else UNCOVERED


@functools.cache
def drone(hollow: bool = False, colour: Colour = INK) -> pygame.Surface:
    """Return the picture of a drone from above. A hollow one stands around a footprint that it would hide."""
    size, rotor, arms_from = (37, 0.24, 0.6) if hollow else (25, 0.36, 0.0)
    sketch = _Sketch(size, colour)
    for hub in (1 - rotor) * _CORNERS:
        sketch.disk(hub, rotor, colour)
        sketch.disk(hub, rotor - 3 / size, PAPER)
        sketch.bar(arms_from * hub, hub, 4.4 / size, colour)
    if not hollow:
        sketch.disk((0, 0), 0.26, colour)
    return sketch.shrunk()


@functools.cache
def drone_side(size: int, colour: Colour = INK) -> pygame.Surface:
    sketch = _Sketch(size, colour)
    sketch.bar((-0.62, 0), (0.62, 0), 0.14, colour)  # the arms
    sketch.bar((-0.24, 0.04), (0.24, 0.04), 0.36, colour)  # the body
    for x in (-0.6, 0.6):  # the rotors
        sketch.bar((x, 0.07), (x, -0.3), 0.13, colour)
        sketch.bar((x - 0.38, -0.29), (x + 0.38, -0.29), 0.11, colour)
    return sketch.shrunk()


@functools.cache
def drone_in_perspective(colour: Colour = INK) -> pygame.Surface:
    sketch = _Sketch(50, colour)
    hubs = [(-0.36, -0.26), (0.58, -0.17), (-0.62, 0.09), (0.36, 0.2)]
    for side in (-1, 1):  # the legs
        sketch.bar((0.08 * side, 0.05), (0.2 * side, 0.36), 0.045, colour)
    for x, y in hubs:  # the arms
        sketch.bar((0, 0.03), (x, y + 0.06), 0.075, colour)
    sketch.oval((0, 0.03), 0.2, 0.14, colour)
    for x, y in hubs:  # the rotors
        sketch.oval((x, y - 0.06), 0.35, 0.14, colour)
        sketch.oval((x, y - 0.06), 0.305, 0.1, PAPER)
        sketch.bar((x, y - 0.08), (x, y + 0.11), 0.085, colour)
    return sketch.shrunk()


@functools.cache
def user(status: int, size: int, heard: bool = True, edged: bool = False) -> pygame.Surface:
    """Return the picture of a user. An unheard user is hollow. An edged one stands out from a busy picture."""
    marker, colour = look_of(Status(status), edged)
    sketch = _Sketch(size + 2, PAPER) if edged else _Sketch(size, colour)
    radius = size / sketch.size
    for grown, paint in [(1 - radius, PAPER), (0, colour)] if edged else [(0, colour)]:
        if marker == "o" or not heard:
            sketch.disk((0, 0), radius + grown, paint)
        elif marker == "s":
            half = 0.82 * radius + grown
            sketch.bar((-half, 0), (half, 0), 2 * half, paint)
        else:
            for corner in _CORNERS[:2] * (0.78 * radius + 0.6 * grown):
                sketch.bar(-corner, corner, 0.42 * radius + 2 * grown, paint)
    if not heard:
        sketch.disk((0, 0), radius * 0.62, PAPER)
    return sketch.shrunk()


@functools.cache
def bar(height: int, width: int = 3) -> pygame.Surface:
    """Return the picture of a bar, whose foot is in its middle."""
    image = pygame.Surface((width, 2 * height + 1), pygame.SRCALPHA, 32)
    image.fill(REACH, (0, 0, width, height + 1))
    return image


def alike(points: np.ndarray, *traits: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """Yield each combination of the traits with its pixels.

    None comes twice, so any crowd is drawn in bounded time.
    """
    if not len(points):
        return
    columns = np.array([*traits, *points.round().T], int)
    shape = columns.max(axis=1) + 1
    # One number for each row is far quicker to sort than the rows.
    rows = np.column_stack(np.unravel_index(np.unique(np.ravel_multi_index(tuple(columns), shape)), shape))
    looks, pixels = np.hsplit(rows, [len(traits)])
    starts = np.flatnonzero(np.diff(looks, axis=0, prepend=-1).any(axis=1))
    yield from zip(looks[starts].tolist(), np.split(pixels, starts[1:]), strict=True)
