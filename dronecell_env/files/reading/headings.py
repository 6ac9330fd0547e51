"""What a column's heading says: the part that the column plays, and its unit."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from ... import checks

METRES = {"m": 1.0, "km": 1000.0, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "yd": 0.9144, "mi": 1609.344}
SECONDS = {"s": 1.0, "ms": 0.001, "min": 60.0, "h": 3600.0}


def _by_spelling(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in spellings.items() for word in [meaning, *words.split()]}


_UNITS = _by_spelling(
    m="metre metres meter meters",
    km="kilometre kilometres kilometer kilometers",
    cm="centimetre centimetres centimeter centimeters",
    mm="millimetre millimetres millimeter millimeters",
    ft="foot feet",
    yd="yard yards",
    mi="mile miles",
    degrees="degree deg degs dd °",
    s="sec secs second seconds",
    ms="millis milliseconds",
    min="minute minutes",
    h="hour hours",
)
_ROLES = _by_spelling(
    x="east easting eastings xcoord xpos posx",
    y="north northing northings ycoord ypos posy",
    longitude="lon long lng longitud longitudine längengrad долгота 经度 経度",
    latitude="lat latitud latitudine breitengrad широта 纬度 緯度",
    weight="weights w wt demand population pop revenue users people",
    time="t timestamp datetime stamp",
    frame="frames",
    date="datum fecha",
    id="uid userid user ue ped pedestrian person agent track device node vehicle",
)
TIMES = ("time", "frame", "date")  # the roles that tell the time, best first
# Words for what moves, which name the user only when no surer column does.
_MOVERS = {"trajectory", "traj", "trip", "taxi", "cab", "car", "bus", "veh", "driver", "object"}
_MOVERS |= {"mmsi", "imsi", "individual", "participant", "subscriber"}
_MOVERS |= {f"{word}id" for word in (*_MOVERS, "track", "device", "node", "vehicle", "person", "agent", "ue")}
_FILLER = {"coord", "coords", "coordinate", "pos", "position", "point", "location", "loc", "user", "ue"}
_FILLER |= {"in", "decimal", "gps", "wgs", "84", "utm", "utc", "n", "e", "no", "number", "total"}
_CAMEL_CASE_GAP = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]|[A-Z]$)")
_BIT_RATE = re.compile(
    r"(?<![a-z])(?P<prefix>k|m|g|kilo|mega|giga|)[ _-]?(?P<data>bit|byte|b)s?"
    r"(?:ps|[ _]?(?:/|per|_)[ _]?s(?:ec(?:ond)?)?)(?![a-z])",
    re.IGNORECASE,
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}
_LABELS = {"id", "index", "idx", "key", "code", "name", "type", "class"}  # as in demand_id
_YEAR = re.compile(r"(19|20)?\d\d")


class Heading(NamedTuple):
    role: str | None
    unit: str | None
    sure: bool = True  # An unsure heading counts only where no sure one has its role.


def interpret(name: str) -> Heading:
    spaced = _CAMEL_CASE_GAP.sub(" ", unicodedata.normalize("NFKC", name[:200]))
    words = re.findall(r"[^\W\d_]+|\d+|°", spaced.lower())
    unit = next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)
    telling = [word for word in words if word not in _UNITS and word not in _FILLER] or words
    roles = [_ROLES.get(word) for word in telling]
    if (len(set(roles)) == 1 and roles[0]) or roles == ["frame", "id"]:
        return Heading(roles[0], unit)
    if telling == words[:1] and unit in SECONDS and not any(_UNITS.get(word) in METRES for word in words):
        return Heading("time", unit)  # elapsed (s), but not speed (m/s)
    is_demand = telling[:1] == ["demand"] and telling[-1] not in _LABELS and roles[-1] in (None, "weight")
    if is_demand or (roles and roles[0] == "weight" and re.search(r"[(\[]", name)):
        return Heading("weight", unit)  # demand (Mbit/s)
    if roles and roles[-1] in ("latitude", "longitude", "time"):
        return Heading(roles[-1], unit)  # pickup_latitude
    if all(word in _MOVERS or role == "id" for word, role in zip(telling, roles, strict=True)) and roles:
        return Heading("id", unit, sure=False)  # trajectory_id
    if len(roles) == 2 and roles[0] == "weight" and _YEAR.fullmatch(telling[1]) and telling[0] != "w":
        return Heading("weight", unit, sure=False)  # POP2020
    if len(roles) == 2 and roles[1] in ("x", "y") and (roles[0] == "id" or "." in name):
        return Heading(roles[1], unit, sure=False)  # vehicle_x, users.x
    return Heading(None, unit)


def names_a_position(header: Sequence[str]) -> bool:
    roles = {interpret(name).role for name in header}
    return roles >= {"x", "y"} or roles >= {"longitude", "latitude"}


def names_a_shape(header: Sequence[str]) -> bool:
    return any(re.fullmatch(r"(the_)?(geom|geometry|wkt)(_wkt)?", name, re.IGNORECASE) for name in header)


def is_unit(text: str) -> bool:
    bare = text.strip("()[] ")
    return bare.lower() in _UNITS or bool(_BIT_RATE.fullmatch(bare))


def without_unit(heading: str) -> str:
    """Remove the brackets at a heading's end, and what they hold."""
    return re.sub(r"[(\[].*[)\]]$", "", heading[:200]).strip()


def bit_rate_unit(heading: str) -> float | None:
    """Return the unit of data rate that a heading names, in bit/s, or None if it names none."""
    found = _BIT_RATE.search(_CAMEL_CASE_GAP.sub(" ", heading[:200]))
    if not found:
        return None
    # MB/s and MBps are bytes, but capitals throughout, as in MBPS, say nothing.
    in_bytes = found["data"].lower() == "byte" or (found["data"] == "B" and not found[0].isupper())
    return _PREFIXES[found["prefix"][:1].lower()] * (8 if in_bytes else 1)


def position_unit(spelling: object) -> str | None:
    """Return the short name of a unit of position, after its scale if it has one: "km", "100 m"."""
    if spelling is None:
        return None
    scale, word = re.findall(r"(\d*\.?\d+(?:e[-+]?\d+)?)?\s*(.*)", str(spelling).strip().lower())[0]
    if not scale:
        return checks.choice("--units", _UNITS.get(word, spelling), [*METRES, "degrees"])
    if _UNITS.get(word) not in METRES or not 1e-9 <= float(scale) <= 1e9:
        raise ValueError(f"--units takes a scale above 0 and a length, such as 100m, not {spelling!r}")
    return f"{scale} {_UNITS[word]}"


def metres(unit: str | None) -> float | None:
    """Return the length of a `position_unit`, or None if it has none."""
    scale, _, name = (unit or "").rpartition(" ")
    return float(scale or 1) * METRES[name] if name in METRES else None
