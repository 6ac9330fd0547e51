"""How tall each building or mast is, from the properties that usually say so."""

import functools
import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from ... import checks
from ...city.polygons import MAX_HEIGHT
from ...users.projection import System
from .cells import as_text, is_number, number
from .formats.source import listed
from .headings import METRES, interpret
from .systems import reference_system
from .table import Column, Table

STOREY = 3.0  # metres

Source = tuple[int, str | None]  # a column of heights, and its unit if that is known

# In order of trust. A shapefile cuts names to ten letters.
_HEIGHTS = (  # noqa: SIM905
    "height measuredheight bldgmeasuredheight measuredhe buildingheight buildingh bldgheight hauteur hoehe "
    "höhe gebäudehöhe altura altezza hoogte 高さ 計測高さ 高度 renderheight estheight extrudedheight"
).split()
_STOREYS = (  # noqa: SIM905
    "buildinglevels buildingl levels floors numfloors storeys stories storeysaboveground nbetages"
).split()
# Other counts of the storeys above the ground, such as number_of_stories and floor_count.
_STOREY_COUNT = re.compile(
    r"(building|bldg)?(n|no|nb|nr|num|number|total|anzahl)?(of)?"
    r"(storeys|stories|floors|flrs|levels|[eé]tages|geschosse|(storey|story|floor|level)count)(aboveground|ag)?"
)
_ANTENNA_HEIGHTS = ("antennaheight", "mastheight", "height")
_ANY_HEIGHT = re.compile(r"height|hgt|h(oe|ö)he|hauteur|altura|altezza|hoogte|高さ|高度|agl$")
# Heights above the sea, those of what the mast stands on, and a height's uncertainty.
_NOT_THE_ANTENNA = re.compile(
    r"sea|[am]sl|elev|terrain|gelände|nh?n$|^(ground|site|base|building|roof|min)|accura|error|precis"
)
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
    columns: Sequence[Column] | Mapping[int, Column],
    rows: np.ndarray,
    sources: Sequence[Source],
    usual_unit: str | None,
) -> tuple[np.ndarray, list[str]]:
    """Return the height in metres in each of `rows`, or NaN for none, and where the heights came from.

    Each row takes the first of `sources` that has a usable height for it.
    """
    heights = np.full(len(rows), np.nan)
    used = []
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
    return heights, used


def no_heights(table: Table, sources: Sequence[Source]) -> ValueError:
    """Make the error for a file in which no row has a height."""
    labels = " or ".join(table.label(column) for column, _ in sources)
    cause = f"{labels} holds no height above 0 and up to {MAX_HEIGHT:g} m"
    return ValueError(
        f"{cause if sources else 'no property is named as a height'}; {_choices(table)}, "
        "or give --default-height METRES"
    )


def checked_default(height: float | None) -> float | None:
    """Check the option for a default height, in metres."""
    if height is not None and checks.number("--default-height", height, above=0) > MAX_HEIGHT:
        raise ValueError(f"--default-height is {height:g}, past the limit of {MAX_HEIGHT:g} m")
    return None if height is None else float(height)


def vertical_unit(given: System | None, declared: str | None) -> str | None:
    """Return "ft" if the reference system has an axis for heights that is in feet, and else None."""
    system = reference_system(given, declared)
    axes = system.axis_info[2:] if system else []
    return "ft" if any(abs(axis.unit_conversion_factor - METRES["ft"]) < 1e-4 for axis in axes) else None


def _names_storeys(key: str) -> bool:
    return key in _STOREYS or bool(_STOREY_WORDS.search(key) and not _LENGTH_WORDS.search(key))


def _may_count_storeys(heading: str, values: np.ndarray) -> bool:
    key = key_and_unit(heading)[0]
    if key in _HEIGHTS or _LENGTH_WORDS.search(key):
        return False
    return bool((values == values.round()).all() and np.median(values) <= 15)


def building_sources(table: Table, asked: str | None) -> list[Source]:
    """List the columns to try in turn for a building: its heights, and then its counts of storeys."""
    keys = [key_and_unit(heading)[0] for heading in table.header]
    counts = [*_ranked(table, _STOREYS), *(n for n, key in enumerate(keys) if _STOREY_COUNT.fullmatch(key))]
    storeys: list[Source] = [(n, "storeys") for n in dict.fromkeys(counts)]
    if asked is not None:
        return [named_source(table, asked), *storeys]
    return [*(source_at(table, n) for n in _ranked(table, _HEIGHTS)), *storeys]


def antenna_sources(table: Table) -> list[Source]:
    """List the columns to try in turn for the height of a mast's antenna above the ground."""
    keys = [key_and_unit(heading)[0] for heading in table.header]
    others = [n for n, key in enumerate(keys) if _ANY_HEIGHT.search(key) and not _NOT_THE_ANTENNA.search(key)]
    others = [n for n in others if any(_metres(cell, 1) > 0 for cell in table.sampled(n))]
    others.sort(key=lambda n: "ant" not in keys[n])
    # A bare z may be the ground's elevation, so it never fills a gap in a better column.
    found = [*_ranked(table, _ANTENNA_HEIGHTS), *others] or _ranked(table, ["h", "z"])[:1]
    return [source_at(table, n) for n in dict.fromkeys(found)]


def _ranked(table: Table, names: Sequence[str]) -> list[int]:
    """List the columns that have these keys, in the order of `names`, with nested properties last."""
    keys = [key_and_unit(heading)[0] for heading in table.header]
    outer_first = sorted(range(len(keys)), key=lambda n: "." in table.header[n])
    return [n for name in names for n in outer_first if keys[n] == name]


def source_at(table: Table, column: int) -> Source:
    """Pair a column with the unit that its heading states or implies."""
    key, unit = key_and_unit(table.header[column])
    if unit is None and (inner := interpret(table.header[column]).unit) in METRES:  # height_ft_agl
        unit = inner
    return column, unit or ("storeys" if _names_storeys(key) else None)


def named_source(table: Table, asked: str) -> Source:
    """Find the column that was asked for. A unit in brackets may follow its name."""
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
                return n, unit or source_at(table, n)[1]
    raise ValueError(f"--height-column: no property is named {asked!r:.40}; {_choices(table)}")


def key_and_unit(heading: str) -> tuple[str, str | None]:
    """Return a heading's name in bare lower-case letters and digits, and the unit at its end."""
    group, _, name = heading.rpartition(".")  # tags.height
    name = heading if _OTHER_THINGS.match(group) else name
    stated = _UNIT_AT_END.fullmatch(name)
    key = re.sub(r"[\W_]", "", stated[1] if stated else name).lower()
    return key, interpret(stated[2]).unit if stated else None


def _metres(cell: object, scale: float) -> float:
    """Parse a length into metres. `scale` is for a number that has no unit of its own."""
    if isinstance(cell, float):
        return cell * scale
    return _text_in_metres(as_text(cell), scale)


@functools.lru_cache(maxsize=4096)  # A large file repeats few heights.
def _text_in_metres(text: str, scale: float) -> float:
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


def _choices(table: Table) -> str:
    columns = table.stored[1] if table.stored else map(table.sampled, range(len(table.header)))
    numeric = [
        name
        for name, cells in zip(table.header, columns, strict=True)
        if name and any(is_number(cell) or _metres(cell, 1) > 0 for cell in cells[:: len(cells) // 1000 + 1])
    ]
    if not numeric:
        return "no property holds numbers, so add one named height, in metres"
    return f"the numeric properties are {listed(numeric)}; choose with --height-column"
