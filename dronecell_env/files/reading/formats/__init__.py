"""A file for each format. Each has `read(source)`, which gives the same plain Table."""

import importlib
from functools import partial
from pathlib import Path

from ...writing import PathLike
from ..table import Table
from ..text import read_bytes
from . import markup, packed, records, wkt
from .source import Source, Wanted, read_beside

_SIGNATURES = {
    b"PK\x03\x04": "xlsx",
    b"\x93NUMPY": "npy",
    b"\x00\x00\x27\x0a": "shapefile",
    b"SQLite format 3\x00": "geopackage",
}
_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file; save it as .xlsx or CSV",
    b"PAR1": "a Parquet file; save it as CSV",
}


def open_table(path: PathLike, wanted: Wanted, part: str | int | None) -> Table:
    """The content decides the format, since suffixes often lie."""
    path = Path(path)
    source = Source(read_bytes(path), path.suffix.lower(), partial(read_beside, path), wanted, part)
    name = path.name
    for _ in range(2):
        source, name = packed.unpack(source, name) or (source, name)
    table: Table = importlib.import_module(f".{_format(source)}", __name__).read(source)
    if source.part is not None:
        raise ValueError(f"{source.part_option} chooses a sheet, layer or variable, and this file has none")
    table.notes += source.notes
    return table


def _format(source: Source) -> str:
    for signature, advice in _OTHER_FORMATS.items():
        if source.data.startswith(signature):
            raise ValueError(f"this is {advice}")
    for signature, name in _SIGNATURES.items():
        if source.data.startswith(signature):
            return name
    if markup.root_name(source.text) == "kml":
        return "kml"
    if records.recognises(source):
        return "records"
    return "wkt" if wkt.recognises(source.text[: 2**16]) else "delimited"
