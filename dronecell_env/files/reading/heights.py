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
_UNIT_AT_END = re.compile(r"(.+?)[\s_(\[]+(m|metres?|meters?|ft|feet|cm)[)\]]?", re.IGNORECASE)
_FEET_AND_INCHES = re.compile(r"""(\d+\.?\d*)\s*['′’](?:\s*(\d+\.?\d*)\s*(?:["″”]|''))?""")
_WITH_UNIT = re.compile(r"([\d.,]+)\s*([^\W\d]+)\.?")


def find_heights(
    table: Table, columns: Sequence[Column], rows: np.ndarray, asked: str | None
) -> tuple[np.ndarray, str]:
    """The height in metres in each of `rows`, or NaN where it has none, and a description."""
    heights, used = np.full(len(rows), np.nan), list[str]()
    sources = _sources(table, columns, asked)
    for column, unit in sources:
        missing = np.flatnonzero(np.isnan(heights))
        scale = STOREY if unit == "storeys" else METRES[unit or "m"]
        found = np.array([_metres(columns[column][row], scale) for row in rows[missing]])
        usable = (found > 0) & (found <= MAX_HEIGHT)  # 0, -1 and -9999 stand for "unknown".
        heights[missing[usable]] = found[usable]
        if usable.any():
            how = (
                f"at {STOREY:g} m a storey (guessed)" if unit == "storeys" else f"in {unit or 'm (assumed)'}"
            )
            used.append(f"{usable.sum():,} from {table.label(column)} {how}")
    if not used:
        labels = " or ".join(table.label(column) for column, _ in sources)
        cause = f"{labels} holds no height above 0 and up to {MAX_HEIGHT:g} m"
        raise ValueError(
            f"{cause if sources else 'no property is named as a height'}; {_choices(table, columns)}"
        )
    return heights, "heights " + ", ".join(used)


def _sources(table: Table, columns: Sequence[Column], asked: str | None) -> list[tuple[int, str | None]]:
    """The columns to try in turn, each with its unit."""
    keys, units = zip(*map(key_and_unit, table.header), strict=True)
    storeys = [(n, "storeys") for name in _STOREYS for n, key in enumerate(keys) if key == name]
    if asked is None:
        return [*((n, units[n]) for name in _HEIGHTS for n, key in enumerate(keys) if key == name), *storeys]
    if not isinstance(asked, str):
        raise ValueError(f"--height-column takes the name of a property, not {asked!r:.40}")
    stated = _UNIT_AT_END.fullmatch(asked)
    for name, unit in [(asked, None), *([(stated[1], interpret(stated[2]).unit)] if stated else [])]:
        for spelled in (table.header, [heading.casefold() for heading in table.header]):
            if name in spelled or name.casefold() in spelled:
                n = spelled.index(name if name in spelled else name.casefold())
                return [(n, unit or ("storeys" if keys[n] in _STOREYS else units[n])), *storeys]
    raise ValueError(f"--height-column: no property is named {asked!r:.40}; {_choices(table, columns)}")


def key_and_unit(heading: str) -> tuple[str, str | None]:
    name = heading.rpartition(".")[2]  # tags.height
    stated = _UNIT_AT_END.fullmatch(name)
    key = re.sub(r"[\W_]", "", stated[1] if stated else name).lower()
    return key, interpret(stated[2]).unit if stated else None


def _metres(cell: object, scale: float) -> float:
    """`scale` is for a number that has no unit of its own."""
    if isinstance(cell, float):
        return cell * scale
    text = as_text(cell)
    if feet := _FEET_AND_INCHES.fullmatch(text):
        return (float(feet[1]) + float(feet[2] or 0) / 12) * METRES["ft"]
    if (stated := _WITH_UNIT.fullmatch(text)) and (unit := interpret(stated[2]).unit) in METRES:
        text, scale = stated[1], METRES[unit]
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
