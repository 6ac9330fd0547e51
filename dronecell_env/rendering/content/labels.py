"""Finds a free spot for each label, so that none covers another label or a symbol."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import style

# The spots lie on ever larger rectangles around the symbol. On each, the right side is tried first.
_DIRECTIONS = np.array([(1, 0), (-1, 0), (0, -1), (0, 1), (1, -1), (-1, -1), (1, 1), (-1, 1)])
_RECTANGLES = 8
_WORD_GAP = np.array([5, 0])  # or 1 beside 0 would read as 10
_SAME_PLACE = 3  # pixels or points
_MOST_LETTERS = 24  # of a shared label


class Label(NamedTuple):
    """One without words only keeps its symbol free."""

    anchor: np.ndarray  # the middle of the symbol
    words: str = ""
    colour: style.Colour = style.INK


class Spot(NamedTuple):
    label: Label
    centre: np.ndarray
    is_far: bool  # then it needs a line to its symbol


def free_spots(
    labels: list[Label], size_of: Callable[[Label], ArrayLike], symbol_size: ArrayLike, bounds: ArrayLike
) -> Iterator[Spot]:
    """Yield a free spot for each label.

    `bounds` are the picture's least and greatest corner. A label that finds no room there is left out.
    """
    symbol_half, (low, high) = np.divide(symbol_size, 2), np.asarray(bounds)
    taken_centres = np.array([label.anchor for label in labels])
    taken_halves = np.tile(symbol_half, (len(labels), 1))
    for label in _shared(labels):
        half = np.divide(size_of(label), 2)
        for rows_away in range(_RECTANGLES):
            spots = label.anchor + _DIRECTIONS * (symbol_half + half + 1 + rows_away * 2 * half[1])
            inside = ((spots - half >= low) & (spots + half <= high)).all(axis=1)
            overlaps = (np.abs(spots[:, None] - taken_centres) < half + taken_halves).all(axis=2)
            free = spots[inside & ~overlaps.any(axis=1)]
            if len(free):
                taken_centres = np.vstack([taken_centres, free[0]])
                taken_halves = np.vstack([taken_halves, half + _WORD_GAP])
                yield Spot(label, free[0], is_far=rows_away > 0)
                break


def _shared(labels: list[Label]) -> list[Label]:
    """Merge the labels of drones in one place, which look like one drone, into one such as "0, 4, 7"."""
    shared: list[Label] = []
    for label in (label for label in labels if label.words):
        for k, other in enumerate(shared):
            words = f"{other.words}, {label.words}"
            fits = label.colour == other.colour and len(words) <= _MOST_LETTERS
            if fits and math.dist(label.anchor, other.anchor) < _SAME_PLACE:
                shared[k] = other._replace(words=words)
                break
        else:
            shared.append(label)
    return shared
