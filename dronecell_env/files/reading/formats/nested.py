"""The members of JSON objects as columns, for plain records and for GeoJSON alike."""

from collections.abc import Sequence
from typing import Any

from ..table import by_key


def flat(record: Any) -> dict[str, Any]:
    """Flatten a record, so that {"position": {"x": 1}} becomes {"position.x": 1}."""
    cells: dict[str, Any] = {}
    for key, value in members(record).items():
        if isinstance(value, dict):
            cells |= {f"{key}.{inner}": value[inner] for inner in value}
        else:
            cells[key] = value
    return cells


def members(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def columns_of(records: Sequence[Any]) -> dict[str, list[object]]:
    return by_key([flat(record) for record in records])
