"""Settings from plain data, with the files and the code that it names."""

import functools
import inspect
import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..code_names import import_named, is_code_name
from ..files import PathLike
from ..power import RotaryWing
from ..problem.channels import MODELS, Model
from ..problem.channels.radio_map import RadioMap
from ..problem.part import Part
from ..problem.stations import Backhaul, Masts
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.projection import check_ground_metres, reference_system, to_local_plane
from ..users.trace import Trace
from .encoding import FORMAT
from .settings import LAYOUTS, PER_USER, SETTINGS
from .stored_maps import map_from_table
from .stored_parts import part_from_table

# The settings that take "module:name", and the key that it has in their tables.
_NAMING_CODE = {"users": "function", "mobility": "function", "path_loss": "function"}
_NAMING_CODE |= {"objective": "class", "processes": "class", "controls": "class"}
# Keys of a table that are settings too. Any other setting in a table was meant to stand above it.
_KEYS_LIKE_SETTINGS = (("masts", "max_path_loss"), ("backhaul", "bandwidth"))
# The key that marks each kind of [users] table, and the keys that may go with it.
_USER_TABLES = {
    "times": ("ids", "x", "y", "weights", "crs"),
    "x": ("y", "weights", "crs"),
    "clusters": ("sigma",),
    "sigma": (),
}


def decoded(settings: Mapping[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Return the settings, with each table among them made into the object that it describes."""
    settings = {**settings, **_from_the_users_file(settings)}
    return {name: _decoded(name, value, folder) for name, value in settings.items()}


def named_columns(settings: Mapping[str, Any]) -> dict[str, str]:
    """Return the settings that are given as "column:NAME"."""
    return {
        name: value
        for name in PER_USER
        if isinstance(value := settings.get(name), str) and value.startswith("column:")
    }


def names_a_users_file(users: Any) -> bool:
    """Tell whether the setting `users` is a file, by itself or in a table with the reader's options."""
    users = _spelled_out("users", users)
    if isinstance(users, Mapping):
        return "file" in users
    return isinstance(users, os.PathLike) or (isinstance(users, str) and users not in LAYOUTS)


def _from_the_users_file(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Read the users together with the settings that are given as "column:NAME", so that their rows agree."""
    named = {name: value.removeprefix("column:") for name, value in named_columns(settings).items()}
    if not named:
        return {}
    from ..files.reading.users import load_users, read_users

    users: Any = settings.get("users")
    if not names_a_users_file(users):
        setting = min(named)
        raise ValueError(f"{setting}={settings[setting]!r} needs the users' file, given together with it")
    options = dict(users) if isinstance(users, Mapping) else {"file": users}
    path = Path(options.pop("file"))
    _check_keys(load_users, "users", options, positional=1)
    crowd, columns = read_users(path, named, **options)
    return {"users": crowd, **columns}


def _decoded(name: str, value: Any, folder: Path) -> Any:
    if name in ("processes", "controls") and isinstance(value, list | tuple):
        return [_decoded(name, process, folder) for process in value]
    value = _spelled_out(name, value)
    return _described_by(name, dict(value), folder) if isinstance(value, Mapping) else value


def _spelled_out(name: str, value: Any) -> Any:
    """Expand the short forms of flags: "module:name" for a function or a part, and a model's bare name."""
    if name == "path_loss" and isinstance(value, str | os.PathLike) and str(value).lower().endswith(".npz"):
        return {"file": value}
    if not isinstance(value, str):
        return value
    if value == "none" and name in ("path_loss", "end"):  # takes away what an id has set
        return None
    has_drive = value[1:2] == ":"  # C:crowd
    has_suffix = "." in value.partition(":")[2]  # 12:30.csv
    is_a_file = name == "users" and (has_drive or has_suffix)
    if name in _NAMING_CODE and is_code_name(value) and not is_a_file:
        return {_NAMING_CODE[name]: value}
    return {"model": value} if name == "path_loss" else value


def from_table(table: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """Turn a stored table into keywords for Scenario. Files that it names are looked for in `folder`."""
    settings = dict(table)
    checks.file_format("scenario", settings.pop("format", FORMAT), FORMAT)
    checks.keywords("setting", settings, SETTINGS)
    for name in ("users", "buildings", "no_fly", "masts"):
        value = _spelled_out(name, settings.get(name))
        if isinstance(value, str) and ("." in value or (folder / value).is_file()):
            settings[name] = folder / value
        elif isinstance(value, Mapping) and value.get("crs"):
            from ..files.reading.systems import check_declared

            check_declared(value["crs"])
    columns = named_columns(settings)
    if columns and isinstance(users := settings.get("users"), Mapping) and "file" in users:
        settings["users"] = {**users, "file": folder / users["file"]}
    # Scenario reads the columns itself, so that it can read them again for other users.
    unread = {name: settings.pop(name) for name in (*columns, "users") if columns and name in settings}
    return decoded(settings, folder) | unread


def read_toml(path: PathLike) -> dict[str, Any]:
    from ..files.reading import read_text

    text = read_text(path)
    if not text.strip():
        raise ValueError(f"{path} is empty")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    except RecursionError:
        raise ValueError(f"{path} is nested too deeply to be a scenario") from None


def _described_by(name: str, table: dict[str, Any], folder: Path) -> Any:
    for key in table:
        if key in SETTINGS and (name, key) not in _KEYS_LIKE_SETTINGS:
            raise ValueError(f"{key} stands under [{name}]; move it above the first table")
    if "function" in table:
        checks.keywords(f"key in [{name}]", table, ["function"])
        found = import_named(f"{name} function", table["function"], str(folder.absolute()), also=Part)
        if not (isinstance(found, type) and issubclass(found, Part)):
            return found
        table = {"class": table["function"]}
    if "class" in table or _NAMING_CODE.get(name) == "class":
        return part_from_table(name, table, folder)
    return _DECODERS[name](table, folder) if name in _DECODERS else table


def _check_keys(function: Callable[..., Any], name: str, table: dict[str, Any], positional: int) -> None:
    """Refuse a table whose keys are not the keywords of the function that takes it."""
    checks.keywords(f"key in [{name}]", table, list(inspect.signature(function).parameters)[positional:])


def _call(function: Callable[..., Any], name: str, table: dict[str, Any], *first: Any) -> Any:
    _check_keys(function, name, table, len(first))
    return function(*first, **table)


def _users(table: dict[str, Any], folder: Path) -> Any:
    if "file" in table or "trace" in table:
        from ..files.reading import load_trace, load_users

        key, load = ("file", load_users) if "file" in table else ("trace", load_trace)
        return _call(load, "users", table, folder / table.pop(key))
    kind = next((key for key in _USER_TABLES if key in table), None)
    known = (kind, *_USER_TABLES[kind]) if kind else ("file", "trace", "function", *_USER_TABLES)
    checks.keywords("key in [users]", table, known)
    if kind not in ("times", "x"):
        return Clustered(**table)
    if "x" not in table or "y" not in table or len(table["x"]) != len(table["y"]):
        raise ValueError("[users] needs lists x and y of the same length")
    xy = Crowd(list(zip(table["x"], table["y"], strict=True))).xy
    crowd = xy, table.get("weights"), _kept_crs(xy, table.get("crs"))
    return Trace(table["times"], table.get("ids"), *crowd) if kind == "times" else Crowd(*crowd)


def _kept_crs(xy: np.ndarray, crs: str | None) -> str | None:
    """Format 1 could hold a system whose unit is not a ground metre. Such a file keeps giving its episodes."""
    remedy = "its numbers are taken as plain x and y in metres. Crowd.from_crs converts them"
    try:
        check_ground_metres(xy, crs, remedy)
    except ValueError as error:
        checks.mention(str(error))
        return None
    return crs


def _path_loss(table: dict[str, Any], folder: Path) -> Model | RadioMap:
    if "file" in table or "npz" in table:
        return map_from_table(table, folder)
    model = checks.choice("path-loss model", table.pop("model", ""), MODELS)
    return _call(MODELS[model], "path_loss", table)


def _polygons(name: str, table: dict[str, Any], folder: Path) -> Any:
    import shapely

    from ..city.polygons import Buildings, Zones
    from ..files.reading.nesting import check_nesting

    if "file" in table:
        from ..files.reading import load_buildings, load_zones

        load = load_buildings if name == "buildings" else load_zones
        return _call(load, name, table, folder / table.pop("file"))
    if "wkt" not in table:
        raise ValueError(f"[{name}] needs a file, or a list wkt of polygons")
    check_nesting(np.array(table["wkt"], object).flat)
    try:
        shapes = shapely.from_wkt(table.pop("wkt"))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise ValueError(f"[{name}] holds a polygon that is not well-known text: {error}") from None
    return _call(Buildings if name == "buildings" else Zones, name, table, shapes)


def _masts(table: dict[str, Any], folder: Path) -> Masts:
    if "file" in table:
        from .mast_files import load_masts

        return _call(load_masts, "masts", table, folder / table.pop("file"))
    if "places" not in table:
        raise ValueError("[masts] needs a file, or a list places of (x, y, height)")
    if table.get("crs") and reference_system(table["crs"]).is_geographic:
        rows = Masts(table["places"]).places
        xy, plane = to_local_plane(rows[:, :2], table["crs"])
        table |= {"places": np.column_stack([xy, rows[:, 2]]), "crs": plane}
    return _call(Masts, "masts", table)


_DECODERS: dict[str, Callable[[dict[str, Any], Path], Any]] = {
    "users": _users,
    "path_loss": _path_loss,
    "buildings": functools.partial(_polygons, "buildings"),
    "no_fly": functools.partial(_polygons, "no_fly"),
    "masts": _masts,
    "backhaul": lambda table, _: _call(Backhaul, "backhaul", table),
    "power": lambda table, _: _call(RotaryWing, "power", table),
}
