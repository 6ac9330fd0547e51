"""Passing arrays with any leading axes to a kernel, as rows."""

import functools
import math
from typing import Any

import numpy as np

from .compiling import inline

Shape = tuple[int, ...]


def as_rows(values: Any, leading: Shape, *own: int, dtype: Any = float) -> np.ndarray:
    """Return `values`, which broadcasts to (*leading, *own), as a contiguous array (groups, *own).

    Values that are the same along the last leading axes are not repeated. For example, with
    leading = (envs, probes) and own = (users,), an array (envs, 1, users) gives (envs, users). The kernel still has
    envs × probes rows, and `group_of` finds the group that belongs to each.
    """
    values = np.asarray(values, dtype)
    broadcast, rows = _shapes(values.shape, leading, own)
    # Numba would compile a kernel again for each other layout, and for arrays that are read-only.
    if broadcast is not None or not values.flags.carray:
        given, values = values, np.empty(broadcast or values.shape, dtype)
        values[...] = given
    return values.reshape(rows)


@functools.lru_cache(maxsize=1024)
def _shapes(shape: Shape, leading: Shape, own: Shape) -> tuple[Shape | None, Shape]:
    """Return the shape to broadcast an array to, or None if it has that shape, and the shape of its rows."""
    padded = (1,) * (len(leading) + len(own) - len(shape)) + shape
    varying = len(leading)
    while varying and padded[varying - 1] == 1:
        varying -= 1
    broadcast = leading[:varying] + (1,) * (len(leading) - varying) + own
    return None if broadcast == padded else broadcast, (math.prod(leading[:varying]), *own)


@functools.lru_cache(maxsize=1024)
def common_shape(*shapes: Shape) -> Shape:
    """Return `np.broadcast_shapes`, which by itself takes longer than most kernels do for one environment."""
    return np.broadcast_shapes(*shapes)


@inline
def group_of(row: int, rows: int, grouped: np.ndarray) -> Any:
    """Return the index in `grouped`, a result of `as_rows`, of the values for row number `row` out of `rows`."""
    return np.uint32(row) // (np.uint32(rows) // np.uint32(len(grouped)))
