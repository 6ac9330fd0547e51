"""A file for each format. Each has `read(source)`, which gives the same plain Table."""

import importlib
from functools import partial
from pathlib import Path

from ...writing import PathLike
from ..table import Table
from ..text import read_bytes
from . import bonnmotion, esri_grid, limits, markup, ns2, packed, plt, records, refused, tsplib, wkt
from .source import Source, Wanted, read_beside

_SIGNATURES = {
    packed.ZIP_SIGNATURE: "xlsx",  # Any other zip archive has been unpacked.
    b"\x93NUMPY": "npy",
    b"MATLAB 5.0 MAT-file": "matlab",
    b"PAR1": "parquet",
    b"\x00\x00\x27\x0a": "shapefile",
    b"SQLite format 3\x00": "geopackage",
}
_XML_ROOTS = {"kml": "kml", "gpx": "gpx", "fcd-export": "sumo"}
_TEXTS = (records, ns2, tsplib, esri_grid, plt, bonnmotion, wkt)  # Any other text is a delimited table.
_MOST_LAYERS = 2  # of packing


def open_table(path: PathLike, wanted: Wanted, part: str | int | None) -> Table:
    """Read a file as a Table. Its content decides the format, since suffixes often lie."""
    path = Path(path)
    source = Source(read_bytes(path), path.name, partial(read_beside, path), wanted, part)
    layers = 0
    while inside := packed.unpack(source):
        source = inside
        layers += 1
        if layers > _MOST_LAYERS:
            raise ValueError("the file is packed more than twice; unpack it first")
    name = _binary_format(source) or _text_format(source)
    table: Table = importlib.import_module(f".{name}", __name__).read(source)
    if source.part is not None:
        raise ValueError(f"{source.part_option} chooses a sheet, layer or variable, and this file has none")
    table.notes += source.notes
    return table


def _binary_format(source: Source) -> str | None:
    refused.check_bytes(source)
    if source.suffix == ".mat" and b"\0" in source.data[:4]:  # Version 4 has no signature.
        return "matlab"
    return next((name for start, name in _SIGNATURES.items() if source.data.startswith(start)), None)


def _text_format(source: Source) -> str:
    if root := markup.root_name(source.text):
        if root not in _XML_ROOTS:
            raise refused.xml(root)
        name = _XML_ROOTS[root]
    else:
        refused.check_text(source.head)
        module = next((module.__name__ for module in _TEXTS if module.recognises(source)), "delimited")
        name = module.rpartition(".")[2]
    limits.check_values(source.text, name)
    return name
