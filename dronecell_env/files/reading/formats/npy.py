"""NumPy arrays."""

import io

import numpy as np

from ..table import Table
from .source import Source, parsing


def read(source: Source) -> Table:
    with parsing(".npy file of numbers"):
        array = np.load(io.BytesIO(source.data), allow_pickle=False)
    names = array.dtype.names
    if array.ndim != (1 if names else 2) or not (names or array.dtype.kind in "iuf") or not array.size:
        raise ValueError(
            f"the array is {array.dtype} of shape {array.shape}; expected numbers of shape (n, 2)"
        )
    if not 2 <= len(names or array[0]) <= 1000:
        raise ValueError(f"the array has shape {array.shape}; each user needs a row of 2 to 1,000 columns")
    columns = [array[name] for name in names] if names else list(array.T)
    return Table.of_columns(names or [""] * len(columns), columns, "row")
