"""Files inside gzip, bzip2, xz or zip. The limit on size holds for what comes out."""

import bz2
import gzip
import io
import lzma
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

from ..text import MAX_BYTES, check_size
from .source import Source, parsing

_STREAMS = {b"\x1f\x8b": "gzip", b"BZh91AY": "bzip2", b"\xfd7zXZ": "xz"}
_MAIN_FILES = (".shp", ".kml", ".gpkg")  # Other files come with these.


def unpack(source: Source, name: str) -> tuple[Source, str] | None:
    """What is inside, and its name; None if the source is not packed."""
    for signature, kind in _STREAMS.items():
        if source.data.startswith(signature):
            module = {"gzip": gzip, "bzip2": bz2, "xz": lzma}[kind]
            with parsing(f"{kind} file"), module.open(io.BytesIO(source.data)) as stream:
                data = stream.read(MAX_BYTES + 1)
            if len(data) > MAX_BYTES:
                raise ValueError(f"unpacked, the file is past the limit of {MAX_BYTES // 2**20} MiB")
            name = PurePosixPath(name).stem if source.suffix in (".gz", ".bz2", ".xz") else name
            return replace(source, data=data, suffix=PurePosixPath(name).suffix.lower()), name
    return _from_zip(source) if source.data.startswith(b"PK\x03\x04") else None


def _from_zip(source: Source) -> tuple[Source, str] | None:
    with parsing(".xlsx workbook or zip archive"):
        archive = zipfile.ZipFile(io.BytesIO(source.data))
    names = [name for name in archive.namelist() if not name.endswith("/") and "__MACOSX" not in name]
    workbook = "[Content_Types].xml" in names or any(name.startswith("xl/") for name in names)
    size = sum(member.file_size for member in archive.infolist())
    check_size(f"the unpacked {'workbook' if workbook else 'archive'}", size)
    if any(
        member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
        for member in archive.infolist()
    ):
        # Python unpacks the other methods with no bound.
        raise ValueError("this zip archive uses a rare method of compression; unpack it first")
    if workbook:
        return None
    if "mimetype" in names and "content.xml" in names:
        raise ValueError("this is an OpenDocument file; save it as .xlsx or CSV")
    main = [name for name in names if name.lower().endswith(_MAIN_FILES)]
    if len(main or names) > 1 or not names:
        name = source.choose("packed file", names, main or names)
    else:
        name = (main or names)[0]  # The part that was asked for may lie inside it.

    def member(wanted: str) -> bytes:
        with parsing("zip archive"), archive.open(wanted) as stream:
            return stream.read(archive.getinfo(wanted).file_size)  # The stated size may be a lie.

    def beside(suffix: str) -> bytes | None:
        wanted = str(PurePosixPath(name).with_suffix(suffix)).lower()
        return next((member(other) for other in names if other.lower() == wanted), None)

    return replace(source, data=member(name), suffix=PurePosixPath(name).suffix.lower(), beside=beside), name
