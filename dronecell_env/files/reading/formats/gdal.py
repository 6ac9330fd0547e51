"""Layers of map features, read by GDAL through pyogrio.

GDAL opens whatever a name or a file points at. So it gets only checked copies, under fixed names, in an
empty folder.
"""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .... import checks
from ....users.crowd import MAX_USERS
from ..table import MAX_CELLS, Table
from .source import parsing


@contextmanager
def copied(files: Mapping[str, bytes]) -> Iterator[Path]:
    """Copy files, which are given by suffix, to a temporary folder, and yield the path of the first."""
    with tempfile.TemporaryDirectory() as folder:
        for suffix, data in files.items():
            Path(folder, f"features{suffix}").write_bytes(data)
        yield Path(folder, f"features{next(iter(files))}")


def read_layer(path: Path, kind: str, layer: str | int = 0, keep: Sequence[str] | None = None) -> Table:
    raw = checks.import_extra("pyogrio.raw", "files")
    with parsing(kind):
        about = checks.import_extra("pyogrio", "files").read_info(path, layer, force_feature_count=True)
    count = checks.integer("the number of features", max(about["features"], 0), 0, MAX_USERS)
    checks.integer("the number of features × fields", count * len(keep or about["fields"]), 0, MAX_CELLS)
    with parsing(kind):
        meta, _, shapes, fields = raw.read(path, layer=layer, columns=keep, datetime_as_string=True)
    shapes = np.full(count, None) if shapes is None else shapes
    header = ["geometry", *meta["fields"]]
    return Table.of_columns(header, [shapes, *fields], "feature", shapes=0, crs=meta["crs"])
