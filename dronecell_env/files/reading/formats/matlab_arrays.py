"""A script that turns a MATLAB file on standard input into an .npz file of its vectors and matrices.

It runs in a process of its own, because SciPy's reader crashes the interpreter on some damaged files.
"""

import contextlib
import io
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import scipy.io

MOST_MEMORY = 2**30


def arrays_in(name: str, value: object) -> Iterator[tuple[str, np.ndarray]]:
    """Return the arrays in a variable.

    A struct gives its fields, and an array of structs gives a vector for each field.
    """
    if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
        value = {key: [item.get(key) for item in value] for key in value[0]}
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from arrays_in(f"{name}.{key}", inner)
    elif isinstance(value, list | np.ndarray):
        try:
            is_plain = isinstance(value, np.ndarray) and value.dtype.kind != "O"
            array = np.asarray(value if is_plain else list(value))
        except (TypeError, ValueError):  # cells of unequal size
            return
        if array.dtype.kind in "iufc" and array.ndim in (1, 2) and array.size:
            yield name, array


def limit_memory() -> None:
    """Limit this process's memory.

    SciPy makes room for whatever size a struct or a cell declares. Only Linux enforces this limit.
    """
    with contextlib.suppress(ImportError, OSError, ValueError):
        import resource

        pages_in_use = int(Path("/proc/self/statm").read_text().split()[0])
        most = pages_in_use * resource.getpagesize() + MOST_MEMORY
        resource.setrlimit(resource.RLIMIT_AS, (most, most))


def main(most_cells: int) -> None:
    file = io.BytesIO(sys.stdin.buffer.read())
    limit_memory()
    shapes = {name: shape for name, shape, _ in scipy.io.whosmat(file) if not name.startswith("__")}
    small = [name for name, shape in shapes.items() if math.prod(shape) <= most_cells]
    loaded = scipy.io.loadmat(file, variable_names=small, simplify_cells=True)
    arrays = dict(pair for name in small for pair in arrays_in(name, loaded.get(name)))
    contents = [f"{name} ({'×'.join(map(str, shape))})" for name, shape in shapes.items()]
    too_large = [name for name in shapes if name not in small]
    output = io.BytesIO()
    np.savez(output, *arrays.values(), names=list(arrays), contents=contents, too_large=too_large)
    sys.stdout.buffer.write(output.getvalue())


if __name__ == "__main__":
    try:
        main(int(sys.argv[1]))
    except MemoryError:
        sys.exit(f"its variables declare sizes past the limit of {MOST_MEMORY // 2**30} GiB")
