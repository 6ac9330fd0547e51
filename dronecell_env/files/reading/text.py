"""From a file to bytes, and from bytes to text."""

import codecs
import logging
import re
from pathlib import Path

from ..writing import PathLike

MAX_BYTES = 256 * 2**20

log = logging.getLogger("dronecell")

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # ahead of UTF-16's mark, with which it begins
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
_CODE_PAGES += ["cp932", "gbk", "cp949", "cp950"]
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


def read_text(path: PathLike) -> str:
    """Return a file's text, whatever its encoding, with every line ending as a line feed."""
    try:
        text, code_page = decode(read_bytes(path))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if code_page:
        log.warning("%s: encoding taken to be %s", path, code_page)
    return text


def read_bytes(path: PathLike) -> bytes:
    path = Path(path)
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a folder; give the name of a file")
    if not path.exists():
        raise FileNotFoundError(f"{path}: no such file")
    check_size("the file", path.stat().st_size)
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)  # A pipe reports no size.
    check_size("the file", len(data))
    return data


def check_size(what: str, size: int, limit: int | None = None) -> None:
    limit = limit or MAX_BYTES
    if size > limit:
        raise ValueError(f"{what} is {size / 2**20:,.1f} MiB, past the limit of {limit // 2**20} MiB")


def end_of_line(text: str, index: int) -> int:
    """Return where the line that holds `index` ends, just past its line feed."""
    feed = text.find("\n", index)
    return len(text) if feed < 0 else feed + 1


def decode(data: bytes) -> tuple[str, str | None]:
    """Return the text, and its code page if that had to be guessed."""
    encoding = _unicode_encoding(data)
    code_page = None
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ValueError(f"the file is binary, or damaged {encoding.upper()} text") from None
        text, code_page = _decode_legacy(data.removeprefix(codecs.BOM_UTF8))
    start = text[:4096]
    if len(_CONTROL.findall(start)) > len(start) / 25:
        raise ValueError("the file is binary, not text")
    if "\r" in text:
        text = re.sub(r"\r+\n", "\n", text) if "\r\r\n" in start else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text.lstrip("\ufeff").removesuffix("\x1a"), code_page


def _unicode_encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows as a zero in every other byte.
    start = data[:4096]
    for offset, encoding in enumerate(["utf-16-be", "utf-16-le"]):
        if start[offset::2].count(0) > len(start) / 4:
            return encoding
    return "utf-8"


def _decode_legacy(data: bytes) -> tuple[str, str]:
    text = data.decode("utf-8", errors="surrogateescape")
    start = text[: 2**20]
    strays = len(_STRAY_BYTE.findall(start))
    beyond_ascii = len(start) - len(start.encode("ascii", errors="ignore"))
    if beyond_ascii > 3 * strays:  # UTF-8, edited by an old program
        text = _STRAY_BYTE.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), text)
        return text, "UTF-8 mixed with cp1252"
    code_page = _code_page(data)
    return data.decode(code_page, errors="replace"), code_page


def _code_page(data: bytes) -> str:
    from charset_normalizer import from_bytes

    telling = [line for line in data[: 2**20].splitlines() if not line.isascii()]
    matches = list(from_bytes(b"\n".join(telling[:200]), cp_isolation=_CODE_PAGES))
    # A few accents fit many code pages equally well; the Western one is the likeliest.
    for match in matches:
        if "cp1252" in match.could_be_from_charset and match.chaos <= matches[0].chaos:
            return "cp1252"
    return matches[0].encoding if matches else "cp1252"
