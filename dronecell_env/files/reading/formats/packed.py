"""Files inside gzip, bzip2, xz or zip. The limit on size holds for what comes out."""

import bz2
import gzip
import io
import lzma
import zipfile
from dataclasses import replace
from pathlib import PurePosixPath

from .. import text
from .source import PACKED, Source, parsing

ZIP_SIGNATURE = b"PK\x03\x04"
_BZIP2 = tuple(b"BZh%d1AY" % level for level in range(1, 10))
_STREAMS = {"gzip": ((b"\x1f\x8b",), gzip), "bzip2": (_BZIP2, bz2), "xz": ((b"\xfd7zXZ",), lzma)}
_MAIN_FILES = (".shp", ".kml", ".gpkg", ".asc")  # Other files come with these.


def unpack(source: Source) -> Source | None:
    """Return what is inside, or None if the source is not packed. A workbook is a format of its own."""
    for kind, (signatures, module) in _STREAMS.items():
        if source.data.startswith(signatures):
            with parsing(f"{kind} file"), module.open(io.BytesIO(source.data)) as stream:
                data = stream.read(text.MAX_BYTES + 1)
            check_unpacked(len(data))
            name = PurePosixPath(source.name).stem if source.suffix in PACKED else source.name
            return replace(source, data=data, name=name)
    if not source.data.startswith(ZIP_SIGNATURE):
        return None
    with parsing(".xlsx workbook or zip archive"):
        names = zipfile.ZipFile(io.BytesIO(source.data)).namelist()
    if "mimetype" in names and "content.xml" in names:
        raise ValueError("this is an OpenDocument file; save it as .xlsx or CSV")
    return None if any(name.startswith("xl/") for name in names) else _from_zip(source)


def check_unpacked(size: int) -> None:
    if size > text.MAX_BYTES:
        raise ValueError(f"unpacked, the file is past the limit of {text.MAX_BYTES // 2**20} MiB")


def zipped_files(data: bytes, kind: str) -> dict[str, bytes]:
    """Return the files of a zip archive. None is unpacked past its stated size, which may be a lie."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    found = {}
    text.check_size(f"the unpacked {kind}", sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        # Python unpacks the other methods with no bound.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("this zip archive uses a rare method of compression; unpack it first")
        if not member.is_dir() and "__MACOSX" not in member.filename:
            with parsing(kind), archive.open(member) as stream:
                found[member.filename] = stream.read(member.file_size)
    return found


def _from_zip(source: Source) -> Source:
    files = zipped_files(source.data, "zip archive")
    likely = [name for name in files if name.lower().endswith(_MAIN_FILES)] or list(files)
    # With one likely file, the part that was asked for may lie inside it.
    name = likely[0] if len(likely) == 1 else source.choose("packed file", list(files), likely)
    by_name = {other.lower(): data for other, data in files.items()}

    def beside(suffix: str) -> bytes | None:
        return by_name.get(name.lower().rpartition(".")[0] + suffix)

    return replace(source, data=files[name], name=name, beside=beside)
