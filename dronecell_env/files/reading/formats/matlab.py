"""MATLAB files up to version 7: a matrix of positions, complex numbers, or vectors of one length."""

import io
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np

from .. import headings, text
from ..table import MAX_CELLS, Table
from .packed import check_unpacked
from .source import Source, listed, parsing

_HEADER_SIZE = 128  # bytes; its last two give their order
_TAG_SIZE = 8  # bytes before each variable, with its kind and its length
_COMPRESSED = 15  # a kind
_WIDEST = 5  # time, id, x, y and weight


def read(source: Source) -> Table:
    data = _unpacked(source.data) if source.data.startswith(b"MATLAB") else source.data
    arrays, contents, too_large = _arrays(data)
    if too_large and (source.part is None or source.part in too_large):
        other = "; --sheet chooses another variable" if arrays else ""
        raise ValueError(f"the variable {listed(too_large)} is past the limit of {MAX_CELLS:,} cells{other}")
    tables = _tables(arrays)
    if not tables:
        found = listed(contents)
        raise ValueError(
            f"no MATLAB variable is an n×2 matrix of positions or a pair of vectors; it has {found or 'none'}; "
            "save the positions as a matrix, or a table with writetable"
        )
    likely = [name for name, table in tables.items() if headings.names_a_position(table.header)]
    likely += [name for name, table in tables.items() if name in arrays and name not in likely]
    name = source.choose("variable", list(tables), likely or list(tables))
    table = tables[name]
    if others := [other for other in arrays if other != name and other not in table.header]:
        table.notes.append(f"variables not used: {listed(others)}")
    return table


def _unpacked(data: bytes) -> bytes:
    """Return the same file with nothing compressed, since SciPy unpacks with no limit."""
    header = data[:_HEADER_SIZE]
    order = "<" if header.endswith(b"IM") else ">"
    parts = [header]
    start, size = _HEADER_SIZE, 0
    while start + _TAG_SIZE <= len(data):
        kind, length = struct.unpack_from(f"{order}II", data, start)
        end = start + _TAG_SIZE + length
        part = data[start:end]
        if kind == _COMPRESSED:
            with parsing("MATLAB file"):
                part = zlib.decompressobj().decompress(part[_TAG_SIZE:], text.MAX_BYTES + 1 - size)
            if part[:4] == struct.pack(f"{order}I", _COMPRESSED):
                raise ValueError("not a readable MATLAB file (a variable is compressed twice)")
        size += len(part)
        check_unpacked(size)
        parts.append(part)
        start = end
    return b"".join(parts)


def _arrays(data: bytes) -> tuple[dict[str, np.ndarray], list[str], list[str]]:
    """Return the vectors and matrices by name, a description of each variable, and those that are too large."""
    script = Path(__file__).with_name("matlab_arrays.py")
    done = subprocess.run([sys.executable, "-P", script, str(MAX_CELLS)], input=data, capture_output=True)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ValueError(f"not a readable MATLAB file ({cause or 'it is damaged':.120})")
    with np.load(io.BytesIO(done.stdout)) as stored:
        arrays = {name: stored[f"arr_{index}"] for index, name in enumerate(stored["names"].tolist())}
        return arrays, stored["contents"].tolist(), stored["too_large"].tolist()


def _tables(arrays: dict[str, np.ndarray]) -> dict[str, Table]:
    vectors: dict[int, dict[str, np.ndarray]] = {}
    for name, array in arrays.items():
        if array.ndim == 1 and array.dtype.kind != "c":
            vectors.setdefault(len(array), {})[name] = array
    tables = {}
    for name, array in arrays.items():
        is_wide = array.ndim == 2 and len(array) < array.shape[1]
        turned = is_wide and (len(array) == 2 or array.shape[1] > _WIDEST)
        if array.dtype.kind == "c" and array.ndim == 1:
            columns = [array.real, array.imag]
        elif array.dtype.kind != "c" and array.ndim == 2:
            columns = list(array if turned else array.T)
        else:
            continue
        if len(columns) == 2:  # Vectors of the same length may be its weights, times or ids.
            beside = vectors.get(len(columns[0]), {})
            beside = {} if headings.names_a_position(list(beside)) else beside
            tables[name] = Table.of_columns(["x", "y", *beside], [*columns, *beside.values()], "row")
        elif 2 < len(columns) <= 4 * _WIDEST:
            tables[name] = Table.of_columns([""] * len(columns), columns, "row")
        if turned and name in tables:
            tables[name].notes.append("each column of the matrix taken as a row")
    for group in vectors.values():
        if len(group) > 1:
            tables["+".join(group)] = Table.of_named(group, "row")
    return tables
