"""What one cell holds: a number, a time or a user's name, however it is spelled."""

import math
import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime

_MINUS_SIGNS = str.maketrans("−–—‐‑‒", "------")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: about one, or over a thousand
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")
_SHAPES = "(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION"
WKT_START = rf"(?:SRID=\d+;)?(?:{_SHAPES}) ?(?:ZM|Z|M)?\s*(?:\(|EMPTY)"
_WKT = re.compile(rf"\s*{WKT_START}((?<=EMPTY)|\D*\d.*\))\s*", re.IGNORECASE | re.DOTALL)


def as_text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def number(cell: object, decimal_mark: str | None = None) -> float:
    """A finite number. The file's `decimal_mark` decides only what the cell itself leaves open."""
    text = as_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS)
    if ("," in text or decimal_mark == ",") and _EITHER_WAY.fullmatch(text):
        if decimal_mark is None:
            raise ValueError(f"is {text!r}, whose comma may mark decimals or thousands; use decimal points")
        text = text if decimal_mark in text else text[:-4] + text[-3:]
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        grouped = _GROUPED.fullmatch(text)
        whole, separator, fraction = grouped.groups("") if grouped else ("nan", " ", "")
        value = float(whole.replace(separator, "") + fraction.replace(",", "."))
    if not math.isfinite(value) or "_" in text:
        raise ValueError(f"is {text[:40]!r}, not a finite number" if text else "is missing")
    return value


def is_number(cell: object) -> bool:
    try:
        number(cell, ".")
    except ValueError:
        return False
    return True


def is_wkt(cell: object) -> bool:
    return isinstance(cell, str) and cell.count("(") == cell.count(")") and bool(_WKT.fullmatch(cell))


def usual_decimal_mark(cells: Iterable[object], *, semicolons: bool) -> str | None:
    """The mark that most of the cells use, or None if they do not tell."""
    texts = [as_text(cell).translate(_MINUS_SIGNS) for cell in cells if is_number(cell)]
    commas = [text for text in texts if text.rfind(",") > text.rfind(".") and text.count(",") == 1]
    points = [text for text in texts if text.rfind(".") > text.rfind(",") and text.count(".") == 1]
    if len(commas) > len(points) and (semicolons or not all(map(_EITHER_WAY.fullmatch, commas))):
        return ","
    return "." if points else None


class Clock:
    """Reads a column of numbers, or of ISO timestamps as seconds after the first."""

    def __init__(self, decimal_mark: str | None) -> None:
        self.decimal_mark = decimal_mark
        self.first: datetime | None = None
        self.kind: str | None = None

    def __call__(self, cell: object) -> float:
        text = as_text(cell)
        if not text or is_number(text):
            value = number(text, self.decimal_mark)
            self._expect("a number", text)
            return value
        try:
            stamp = datetime.fromisoformat(
                f"2000-01-01T{text}" if text[2:3] == ":" else text.replace("/", "-")
            )
        except ValueError:
            raise ValueError(f"is {text[:40]!r}, not seconds or a time like 2024-01-31T09:30:00") from None
        self._expect("a time with a zone" if stamp.tzinfo else "a time with no zone", text)
        self.first = self.first or stamp
        return (stamp - self.first).total_seconds()

    def _expect(self, kind: str, text: str) -> None:
        self.kind = self.kind or kind
        if kind != self.kind:
            raise ValueError(f"is {text!r}, {kind}, but the first row has {self.kind}")


class Roster:
    """Reads a column of users' ids, numbering them in order of appearance."""

    def __init__(self) -> None:
        self.names: dict[str, int] = {}

    def __call__(self, cell: object) -> float:
        name = unicodedata.normalize("NFC", as_text(cell))
        if name.lower() in ("", "nan"):
            raise ValueError("is missing")
        whole, _, fraction = name.replace(",", ".").partition(".")
        if whole.isdecimal() and not fraction.strip("0"):
            name = whole  # 7.0 is user 7
        return self.names.setdefault(name, len(self.names))
