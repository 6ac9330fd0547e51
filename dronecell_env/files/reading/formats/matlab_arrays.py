"""A script that turns a MATLAB file on standard input into an .npz file of its vectors and matrices.

It runs in a process of its own, because SciPy's reader crashes the interpreter on some damaged files.
"""

import io
import math
import sys
from collections.abc import Iterator

import numpy as np
import scipy.io


def arrays_in(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """A struct gives its fields, and an array of structs gives a vector for each field."""
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {key: [item.get(key) for item in value] for key in value[0]}
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from arrays_in(f"{name}.{key}", inner)
    elif isinstance(value, list | np.ndarray):
        try:
            array = (
                value if isinstance(value, np.ndarray) and value.dtype.kind != "O" else np.array(list(value))
            )
        except (TypeError, ValueError):  # cells of unequal size
            return
        if array.dtype.kind in "iufc" and array.ndim in (1, 2) and array.size:
            yield name, array


def main(most_cells: int) -> None:
    file, output = io.BytesIO(sys.stdin.buffer.read()), io.BytesIO()
    shapes = {name: shape for name, shape, _ in scipy.io.whosmat(file) if not name.startswith("__")}
    small = [name for name, shape in shapes.items() if math.prod(shape) <= most_cells]
    loaded = scipy.io.loadmat(file, variable_names=small, simplify_cells=True)
    arrays = dict(pair for name in small for pair in arrays_in(name, loaded.get(name)))
    contents = [f"{name} ({'×'.join(map(str, shape))})" for name, shape in shapes.items()]
    np.savez(output, *arrays.values(), names=list(arrays), contents=contents)
    sys.stdout.buffer.write(output.getvalue())


if __name__ == "__main__":
    main(int(sys.argv[1]))
