"""How tall each building is, from the properties that usually say so."""

import math
import re
from collections.abc import Sequence

import numpy as np

from ...city.polygons import MAX_HEIGHT
from .cells import as_text, is_number, number
from .formats.source import listed
from .headings import METRES, interpret
from .table import Column, Table

STOREY = 3.0  # metres

# In order of trust. A shapefile cuts names to ten letters.
_HEIGHTS = (  # noqa: SIM905
    "height measuredheight bldgmeasuredheight measuredhe buildingheight buildingh bldgheight hauteur hoehe "
    "höhe gebäudehöhe altura altezza hoogte 高さ 計測高さ 高度 renderheight estheight extrudedheight"
).split()
_STOREYS = (  # noqa: SIM905
    "buildinglevels buildingl levels floors numfloors storeys stories storeysaboveground nbetages"
).split()
_STOREY_WORDS = re.compile(
    r"stor(e?y|ies)|floors|flrs|levels|(n|no|num|of)floor|floorc|[eé]tage|geschoss|階数|层数"
)
_LENGTH_WORDS = re.compile(r"height|h(oe|ö)he|hauteur|elev")
# The groups whose height is not the building's, as in roof.height.
_OTHER_THINGS = re.compile(r"roof|dach|toit|min|floor|ceiling|door|window|source", re.IGNORECASE)
_IN_STOREYS = re.compile(r"(.+?)\s*[(\[](?:storeys|stories|floors|levels)[)\]]", re.IGNORECASE)
_THOUSANDS = re.compile(r"^(\d{1,2}),(?=\d{3}(?!\d))")
_UNIT_AT_END = re.compile(r"(.+?)[\s_(\[]+(m|metres?|meters?|ft|feet|cm)[)\]]?", re.IGNORECASE)
_FEET_AND_INCHES = re.compile(r"""(\d+\.?\d*)\s*['′’](?:\s*(\d+\.?\d*)\s*(?:["″”]|''))?""")
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([^\W\d]+)\.?")


def find_heights(
    table: Table,
    columns: Sequence[Column],
    rows: np.ndarray,
    asked: str | None,
    usual_unit: str | None,
    *,
    required: bool,
) -> tuple[np.ndarray, list[str]]:
    """The height in metres in each of `rows`, or NaN where it has none, and where the heights came from."""
    heights = np.full(len(rows), np.nan)
    used = []
    sources = _sources(table, columns, asked)
    for column, stated in sources:
        unit = stated or usual_unit
        missing = np.flatnonzero(np.isnan(heights))
        scale = STOREY if unit == "storeys" else METRES[unit or "m"]
        found = np.array([_metres(columns[column][row], scale) for row in rows[missing]])
        usable = (found > 0) & (found <= MAX_HEIGHT)  # 0, -1 and -9999 stand for "unknown".
        heights[missing[usable]] = found[usable]
        if not usable.any():
            continue
        how = f"at {STOREY:g} m a storey (guessed)" if unit == "storeys" else f"in {unit or 'm (assumed)'}"
        used.append(f"{usable.sum():,} from {table.label(column)} {how}")
        if not stated and _may_count_storeys(table.header[column], found[usable] / scale):
            table.doubts.append(
                f"{table.label(column)} holds small whole numbers; if they count storeys, "
                f"give --height-column '{table.header[column]:.40} (storeys)'"
            )
    if required and not used:
        labels = " or ".join(table.label(column) for column, _ in sources)
        cause = f"{labels} holds no height above 0 and up to {MAX_HEIGHT:g} m"
        raise ValueError(
            f"{cause if sources else 'no property is named as a height'}; {_choices(table, columns)}, "
            "or give --default-height METRES"
        )
    return heights, used


def _names_storeys(key: str) -> bool:
    return key in _STOREYS or bool(_STOREY_WORDS.search(key) and not _LENGTH_WORDS.search(key))


def _may_count_storeys(heading: str, values: np.ndarray) -> bool:
    key = key_and_unit(heading)[0]
    if key in _HEIGHTS or _LENGTH_WORDS.search(key):
        return False
    return bool((values == values.round()).all() and np.median(values) <= 15)


def _sources(table: Table, columns: Sequence[Column], asked: str | None) -> list[tuple[int, str | None]]:
    """The columns to try in turn, each with its unit."""
    keys, units = zip(*map(key_and_unit, table.header), strict=True)
    outer_first = sorted(range(len(keys)), key=lambda n: "." in table.header[n])
    storeys = [(n, "storeys") for name in _STOREYS for n in outer_first if keys[n] == name]
    if asked is None:
        return [*((n, units[n]) for name in _HEIGHTS for n in outer_first if keys[n] == name), *storeys]
    if not isinstance(asked, str):
        raise ValueError(f"--height-column takes the name of a property, not {asked!r:.40}")
    readings: list[tuple[str, str | None]] = [(asked, None)]
    if stated := _UNIT_AT_END.fullmatch(asked):
        readings.append((stated[1], interpret(stated[2]).unit))
    elif stated := _IN_STOREYS.fullmatch(asked):
        readings.append((stated[1], "storeys"))
    for name, unit in readings:
        for spelled in (table.header, [heading.casefold() for heading in table.header]):
            if name in spelled or name.casefold() in spelled:
                n = spelled.index(name if name in spelled else name.casefold())
                implied = "storeys" if _names_storeys(keys[n]) else None
                return [(n, unit or units[n] or implied), *storeys]
    raise ValueError(f"--height-column: no property is named {asked!r:.40}; {_choices(table, columns)}")


def key_and_unit(heading: str) -> tuple[str, str | None]:
    """A heading's name in bare lower-case letters and digits, and the unit at its end."""
    group, _, name = heading.rpartition(".")  # tags.height
    name = heading if _OTHER_THINGS.match(group) else name
    stated = _UNIT_AT_END.fullmatch(name)
    key = re.sub(r"[\W_]", "", stated[1] if stated else name).lower()
    return key, interpret(stated[2]).unit if stated else None


def _metres(cell: object, scale: float) -> float:
    """`scale` is for a number that has no unit of its own."""
    if isinstance(cell, float):
        return cell * scale
    text = as_text(cell)
    if ";" in text:  # OpenStreetMap lists the values of a building's parts.
        parts = (_metres(part, scale) for part in text.split(";")[:100])
        return max((height for height in parts if height > 0), default=math.nan)
    if feet := _FEET_AND_INCHES.fullmatch(_THOUSANDS.sub(r"\1", text)):
        return (float(feet[1]) + float(feet[2] or 0) / 12) * METRES["ft"]
    if (stated := _WITH_UNIT.fullmatch(text)) and (unit := interpret(stated[2]).unit) in METRES:
        text, scale = stated[1], METRES[unit]
    if scale < 1:  # A building may be 1,250 ft tall, and none is 1.25 ft.
        text = _THOUSANDS.sub(r"\1", text)
    try:
        return number(text, "," if "," in text else ".") * scale  # No building is 1,234 m tall.
    except ValueError:
        return math.nan


def _choices(table: Table, columns: Sequence[Column]) -> str:
    numeric = [
        name
        for name, cells in zip(table.header, columns, strict=True)
        if name and any(is_number(cell) or _metres(cell, 1) > 0 for cell in cells[:: len(cells) // 1000 + 1])
    ]
    if not numeric:
        return "no property holds numbers, so add one named height, in metres"
    return f"the numeric properties are {listed(numeric)}; choose with --height-column"
