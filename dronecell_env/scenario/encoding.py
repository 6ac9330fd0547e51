"""Settings as plain data: the form that TOML files, run folders and Gymnasium's specs hold."""

import dataclasses
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import tomli_w

from ..code_names import code_name
from ..files import PathLike, write_text
from ..power import RotaryWing
from ..problem.channels import MODELS, Model
from ..problem.channels.radio_map import RadioMap
from ..problem.objectives.objective import EpisodeObjective
from ..problem.part import Part
from ..problem.stations import Backhaul, Masts
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from .settings import DEFAULTS, SETTINGS
from .stored_maps import map_as_table
from .stored_parts import part_as_table

FORMAT = 4
# The settings that each earlier format knows. A scenario is written in the oldest format that can hold it, without
# later settings that have their defaults. So its table never changes, and a stored comparison can resume.
_FORMAT_1 = SETTINGS[: SETTINGS.index("sinr_threshold") + 1]
_FORMAT_2 = SETTINGS[: SETTINGS.index("memory") + 1]
_FORMAT_3 = SETTINGS[: SETTINGS.index("comm_range") + 1]


def encoded(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings as a table of plain data, with its `format`."""
    table = {
        name: _as_plain_data(name, value)
        for name, value in settings.items()
        if value is not None and (name in _FORMAT_1 or value != DEFAULTS[name])
    }
    if "tx_power" in table:  # the link budget sets max_path_loss, so it is not stored
        del table["max_path_loss"]
    return {"format": _oldest_format(settings, table)} | table


def _oldest_format(settings: Mapping[str, Any], table: dict[str, Any]) -> int:
    """Return the oldest format that knows every setting in the table, and every kind of value."""
    objective = settings["objective"]
    if (
        not set(table) <= set(_FORMAT_3)
        or "reference_loss" in table.get("path_loss", ())
        or objective in ("max-min", "collect")
        or isinstance(objective, EpisodeObjective)
    ):
        return FORMAT
    if (
        not set(table) <= set(_FORMAT_2)
        or any(isinstance(value, Part) for value in settings.values())
        or isinstance(settings["max_path_loss"], tuple)
        or objective == "throughput"
        or "altitudes" in table.get("no_fly", ())
    ):
        return 3
    return 1 if set(table) <= set(_FORMAT_1) and isinstance(table["mobility"], str) else 2


def write_toml(path: PathLike, table: dict[str, Any]) -> None:
    write_text(path, tomli_w.dumps(table))


def _as_plain_data(name: str, value: Any) -> Any:
    """Return one setting as numbers, text, lists and tables, which TOML and JSON can hold."""
    if name in ("processes", "controls"):
        return [part if isinstance(part, str) else part_as_table(part) for part in value]
    if type(value) is RadioMap:
        return map_as_table(value)
    if isinstance(value, Part):
        return part_as_table(value)
    if isinstance(value, Masts):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return _without_none(fields | {"places": value.places.tolist()})
    if isinstance(value, Clustered | RotaryWing | Backhaul):
        return asdict(value)
    if isinstance(value, Model) and type(value) in MODELS.values():
        model = next(key for key, kind in MODELS.items() if kind is type(value))
        return {"model": model} | _without_none(vars(value))
    if isinstance(value, Trace):
        return {"times": value.times.tolist(), "ids": value.ids.tolist()} | _as_plain_data(
            name, value.sightings
        )
    if isinstance(value, Crowd):
        x, y = value.xy.T.tolist()
        return _without_none({"x": x, "y": y, "weights": value.weights.tolist(), "crs": value.crs or None})
    if name in ("buildings", "no_fly") and not isinstance(value, str):
        from ..city.polygons import exact_wkt

        # Zones outside the altitudes are stored too, since the file may be loaded with other altitudes.
        value = value.whole
        altitudes = None if value.altitudes is None else value.altitudes.tolist()
        heights = value.heights.tolist() if name == "buildings" else None
        table = {"wkt": exact_wkt(value.shapes), "altitudes": altitudes, "heights": heights}
        return _without_none(table | {"crs": value.crs or None})
    if callable(value) or isinstance(value, Model):
        if code_name(value) is None:
            raise ValueError(f"{name}={value!r} cannot be saved; make it a function at the top of a module")
        return {"function": code_name(value)}
    return value


def _without_none(table: dict[str, Any]) -> dict[str, Any]:
    """Drop the entries that are None, which TOML cannot hold."""
    return {key: value for key, value in table.items() if value is not None}
