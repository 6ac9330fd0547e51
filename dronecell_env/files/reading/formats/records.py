"""JSON: GeoJSON points, records, pairs, or a list for each column."""

import gc
import json
import re
from itertools import zip_longest
from typing import Any

from .... import checks
from ....users.crowd import MAX_USERS
from .. import headings
from ..cells import is_number, point_in
from ..table import SAMPLE_ROWS, Table
from ..text import check_size
from . import refused
from .nested import columns_of, flat, members
from .source import Source, Wanted

_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[{\]]|\[[-\d., ]+\])')
_SEPARATOR = "\x1e"  # begins each record of a sequence (RFC 8142)
MAX_JSON_BYTES = 128 * 2**20  # Parsed, it takes ten times as much memory.


def recognises(source: Source) -> bool:
    return bool(_START.match(source.text)) or source.suffix in (".json", ".geojson")


def read(source: Source) -> Table:
    check_size("the JSON", len(source.text), MAX_JSON_BYTES)
    collecting = gc.isenabled()
    gc.disable()  # It would walk millions of new lists again and again, for most of the time.
    try:
        return _table(_parse(source.text), source.wanted)
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a list of users") from None
    finally:
        if collecting:
            gc.enable()


def _parse(text: str) -> Any:
    if text.startswith(_SEPARATOR):
        text = "[" + ",".join(filter(str.strip, text.split(_SEPARATOR))) + "]"
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        if error.msg == "Extra data":  # JSON Lines
            try:
                return json.loads("[" + re.sub(r"\n\s*", ",", text.strip()) + "]")
            except json.JSONDecodeError:
                pass
        raise ValueError(f"line {error.lineno}, column {error.colno}: not valid JSON ({error.msg})") from None


def _table(document: Any, wanted: Wanted) -> Table:
    if isinstance(document, dict):
        refused.check_json(document, wanted)
        if "features" in document or _is_geojson(document):
            return _geojson(document)
        lists = {key: value for key, value in document.items() if isinstance(value, list)}
        if headings.names_a_position(list(lists)):
            return Table.of_rows(list(lists), list(enumerate(zip_longest(*lists.values()), 1)), "entry")
        nested = [key for key, value in lists.items() if value and isinstance(value[0], list | dict)]
        other_roles = (headings.interpret(key).role for key in lists.keys() - nested)
        if len(nested) == 1 and "weight" not in other_roles:
            table = _table(lists[nested[0]], wanted)
            table.notes.append(f"the list {nested[0]!r}")
            return table
        keyed = [key for key, value in document.items() if _is_keyed_by_id(value)]
        if _is_keyed_by_id(document):
            document = list(document.values())
        elif headings.names_a_position(list(document)):
            document = [document]
        else:
            document = list(document[keyed[0]].values()) if len(keyed) == 1 else None
    if document == []:
        raise ValueError("the list of users is empty")
    if not isinstance(document, list) or not any(isinstance(item, list | dict) for item in document):
        raise ValueError(
            'expected GeoJSON points, or one list of records {"x": …, "y": …} or of pairs [x, y]'
        )
    checks.integer("the number of rows", len(document), 0, MAX_USERS + 1)  # and a header
    if any(map(_is_geojson, document[:SAMPLE_ROWS])):
        return _geojson({"features": document})
    if any(isinstance(item, dict) for item in document[:SAMPLE_ROWS]):
        return Table.of_named(columns_of(document) or {"": [None] * len(document)}, "record")
    rows = [(n, item if isinstance(item, list) else []) for n, item in enumerate(document, 1)]
    _, first = rows[0]
    if first and all(isinstance(cell, str) and not is_number(cell) for cell in first):
        return Table.of_rows(first, rows[1:], "entry")
    width = max(len(cells) for _, cells in rows[:SAMPLE_ROWS])
    return Table.of_rows([""] * width, rows, "entry")


def _is_keyed_by_id(value: Any) -> bool:
    """Tell whether an object holds nothing but records, the first of which has a position."""
    records = list(members(value).values())
    if not records or not all(isinstance(record, dict) for record in records):
        return False
    first = flat(records[0])
    return headings.names_a_position(list(first)) or any(map(point_in, first.values()))


def _is_geojson(value: Any) -> bool:
    """Return whether a record is GeoJSON.

    An ED-269 zone counts too, and may have a restriction in the place of a type.
    """
    keys = {*members(value)}
    return bool(keys & {"type", "restriction"} and keys & {"geometry", "coordinates", "geometries"})


def _geojson(document: dict[str, Any]) -> Table:
    from .geojson import from_document

    return from_document(document)
