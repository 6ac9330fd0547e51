"""Passing arrays with any leading axes to a kernel, as rows."""

import functools
import math
from typing import Any

import numpy as np

from .compiling import inline

Shape = tuple[int, ...]


def as_rows(values: Any, leading: Shape, *own: int, dtype: Any = float) -> np.ndarray:
    """Return `values`, which broadcasts to (*leading, *own), as a contiguous array (groups, *own).

    It is not repeated along the last leading axes if it is the same along them. So neighbouring rows form a group
    that shares its values, as the probes of one environment share its users. `group_of` finds a row's group.
    """
    values = np.asarray(values, dtype)
    spread, rows = _shapes(values.shape, leading, own)
    # Numba would compile a kernel again for each other layout, and for arrays that are read-only.
    if spread is not None or not values.flags.carray:
        given, values = values, np.empty(spread or values.shape, dtype)
        values[...] = given
    return values.reshape(rows)


@functools.lru_cache(maxsize=1024)
def _shapes(shape: Shape, leading: Shape, own: Shape) -> tuple[Shape | None, Shape]:
    """Return the shape to which an array must be spread, or None if it need not be, and then that of its rows."""
    padded = (1,) * (len(leading) + len(own) - len(shape)) + shape
    varying = len(leading)
    while varying and padded[varying - 1] == 1:
        varying -= 1
    spread = leading[:varying] + (1,) * (len(leading) - varying) + own
    return None if spread == padded else spread, (math.prod(leading[:varying]), *own)


@functools.lru_cache(maxsize=1024)
def common_shape(*shapes: Shape) -> Shape:
    """Return `np.broadcast_shapes`, which by itself takes longer than most kernels do for one environment."""
    return np.broadcast_shapes(*shapes)


@inline
def group_of(row: int, rows: int, grouped: np.ndarray) -> Any:
    """Return the index in a result of `as_rows` that belongs to one of so many rows."""
    return np.uint32(row) // (np.uint32(rows) // np.uint32(len(grouped)))
