"""What one cell holds: a number, a point, a shape or a user's name, however it is spelled."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from .headings import names_a_position

_MINUS_SIGNS = str.maketrans("−–—‐‑‒", "------")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: about one, or over a thousand
_GROUPED = re.compile(r"([-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d*)?")
_SHAPES = "(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION"
WKT_START = rf"(?:SRID=\d+;)?(?:{_SHAPES}) ?(?:ZM|Z|M)?\s*(?:\(|EMPTY)"
_WKT = re.compile(rf"\s*{WKT_START}((?<=EMPTY)|\D*\d.*\))\s*", re.IGNORECASE | re.DOTALL)
_DECIMAL = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_PAIR = re.compile(rf"[(\[]?\s*({_DECIMAL})(\s*[,;]\s*|\s+)({_DECIMAL})(?:\2({_DECIMAL}))?\s*[)\]]?")
_LONGEST_POINT = 200  # characters


def as_text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def number(cell: object, decimal_mark: str | None = None) -> float:
    """Parse a finite number. The file's `decimal_mark` decides only what the cell itself leaves open."""
    if isinstance(cell, float) and math.isfinite(cell):
        return cell
    text = as_text(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_MINUS_SIGNS)
    if ("," in text or decimal_mark == ",") and _EITHER_WAY.fullmatch(text):
        if decimal_mark is None:
            raise ValueError(f"is {text!r}, whose comma may mark decimals or thousands; use decimal points")
        if decimal_mark not in text:  # its one mark groups thousands
            text = text.replace(",", "").replace(".", "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
        if grouped := _GROUPED.fullmatch(text):
            whole, separator, fraction = grouped.groups("")
            value = float(whole.replace(separator, "") + fraction.replace(",", "."))
    if not math.isfinite(value) or "_" in text:
        raise ValueError(f"is {text[:40]!r}, not a finite number" if text else "is missing")
    return value


def number_or_nan(cell: object) -> float:
    """Parse a number, or return NaN. The decimal mark is a point where the cell leaves that open."""
    try:
        return number(cell, ".")
    except ValueError:
        return math.nan


def is_number(cell: object) -> bool:
    return not math.isnan(number_or_nan(cell))


def is_wkt(cell: object) -> bool:
    return isinstance(cell, str) and cell.count("(") == cell.count(")") and bool(_WKT.fullmatch(cell))


def point_in(cell: object) -> dict[Any, object] | None:
    """Return the coordinates in a cell under their names, or under 0, 1 and 2 if they have none; else None."""
    if isinstance(cell, str) and len(text := cell.strip().translate(_MINUS_SIGNS)) <= _LONGEST_POINT:
        if pair := _PAIR.fullmatch(text):
            # "10,5" may be one number with a decimal comma.
            cell = None if is_number(text) else [float(part) for part in pair.group(1, 3, 4) if part]
        elif text.startswith("{"):
            try:
                cell = json.loads(text.replace("'", '"'))  # pandas writes Python's quotes
            except ValueError:
                return None
    if isinstance(cell, dict):
        if cell.get("type") == "Point" and isinstance(degrees := cell.get("coordinates"), list):
            cell = dict(zip(("longitude", "latitude"), degrees, strict=False))
        named: dict[Any, object] = {str(key): value for key, value in cell.items()}
        return named if names_a_position(list(named)) else None
    if isinstance(cell, list | tuple) and len(cell) in (2, 3) and all(map(is_number, cell)):
        return dict(enumerate(cell))
    return None


def usual_decimal_mark(cells: Iterable[object], *, semicolons: bool) -> str | None:
    """Return the mark that most of the cells use, or None if they do not tell."""
    texts = [as_text(cell).translate(_MINUS_SIGNS) for cell in cells if is_number(cell)]
    commas = [text for text in texts if text.rfind(",") > text.rfind(".") and text.count(",") == 1]
    points = [text for text in texts if text.rfind(".") > text.rfind(",") and text.count(".") == 1]
    if len(commas) > len(points) and (semicolons or not all(map(_EITHER_WAY.fullmatch, commas))):
        return ","
    return "." if points else None


def may_group_thousands(cells: Iterable[object]) -> bool:
    """Return whether a column runs like 950, 1.000, 1.015, in which a point separates the thousands."""
    texts = [cell.strip() for cell in cells if isinstance(cell, str)]
    pointed = [text for text in texts if "." in text]
    hundreds = any(len(text) == 3 and text.isdecimal() for text in texts)
    return hundreds and bool(pointed) and all(map(_EITHER_WAY.fullmatch, pointed))


def user_name(text: str) -> str:
    """Return the one spelling of an id, or an empty one if it is missing."""
    name = unicodedata.normalize("NFC", text)
    whole, _, fraction = name.replace(",", ".").partition(".")
    if whole.isdecimal() and not fraction.strip("0"):
        return whole  # 7.0 is user 7
    return "" if name.lower() == "nan" else name
