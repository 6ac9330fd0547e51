"""Passing arrays with any leading axes to a kernel, as rows."""

import math
from typing import Any

import numpy as np

from .compiling import inline


def as_rows(values: Any, leading: tuple[int, ...], *own: int, dtype: type = float) -> np.ndarray:
    """Return `values`, which broadcasts to (*leading, *own), as a contiguous array (groups, *own).

    It is not repeated along the last leading axes if it is the same along them. So neighbouring rows form a group
    that shares its values, as the probes of one environment share its users. `group_of` finds a row's group.
    """
    values = np.asarray(values, dtype)
    shape = (1,) * (len(leading) + len(own) - values.ndim) + values.shape
    varying = len(leading)
    while varying and shape[varying - 1] == 1:
        varying -= 1
    groups = leading[:varying]
    wanted = groups + (1,) * (len(leading) - varying) + own
    # Numba would compile a kernel again for each other layout, and for arrays that are read-only.
    if shape != wanted or not (values.flags.c_contiguous and values.flags.writeable):
        given, values = values, np.empty(wanted, dtype)
        values[...] = given
    return values.reshape(math.prod(groups), *own)


@inline
def group_of(row: int, rows: int, grouped: np.ndarray) -> Any:
    """Return the index in a result of `as_rows` that belongs to one of so many rows."""
    return np.uint32(row) // (np.uint32(rows) // np.uint32(len(grouped)))
