"""Scenarios as TOML."""

import tomllib
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import tomli_w

from . import checks
from .files import PathLike, write_text
from .power import RotaryWing
from .scenario import SETTINGS, Scenario
from .users.crowd import Crowd
from .users.layouts import Clustered
from .users.reading import load_trace, load_users, read_text
from .users.trace import Trace

FORMAT = 1
_READING = ("columns", "units", "crs", "sheet", "skip_bad_rows")
# The key that marks each kind of [users] table, and the keys that may go with it.
_USER_TABLES = {
    "file": _READING,
    "trace": ("frame_rate", *_READING),
    "function": (),
    "times": ("ids", "x", "y", "weights", "crs"),
    "x": ("y", "weights", "crs"),
    "clusters": ("sigma",),
    "sigma": (),
}


def to_table(scenario: Scenario) -> dict[str, Any]:
    """Every setting as plain data. Users from a file are written out, so that the table stands alone."""
    table = {"format": FORMAT} | {name: getattr(scenario, name) for name in SETTINGS}
    table.update(users=_users_table(scenario.users), power=asdict(scenario.power))
    return {name: value for name, value in table.items() if value is not None}


def from_table(table: dict[str, Any], folder: Path = Path()) -> dict[str, Any]:
    """Keywords for Scenario. Files that the table names are looked for in `folder`."""
    settings = dict(table)
    checks.file_format("scenario", settings.pop("format", FORMAT), FORMAT)
    checks.keywords("setting", settings, SETTINGS)
    if isinstance(power := settings.get("power"), dict):
        checks.keywords("key in [power]", power, [field.name for field in fields(RotaryWing)])
        settings["power"] = RotaryWing(**power)
    if isinstance(users := settings.get("users"), dict):
        settings["users"] = _users_from(users, folder)
    elif isinstance(users, str) and ("." in users or (folder / users).is_file()):
        settings["users"] = folder / users
    return settings


def save(scenario: Scenario, path: PathLike) -> None:
    write_text(path, tomli_w.dumps(to_table(scenario)))


def read_settings(path: PathLike) -> dict[str, Any]:
    text = read_text(path)
    if not text.strip():
        raise ValueError(f"{path} is empty")
    try:
        return from_table(tomllib.loads(text), Path(path).parent)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _users_table(users: Any) -> Any:
    if isinstance(users, str):
        return users
    if isinstance(users, Clustered):
        return asdict(users)
    if isinstance(users, Trace):
        return {"times": users.times.tolist(), "ids": users.ids.tolist()} | _users_table(users.sightings)
    if isinstance(users, Crowd):
        x, y = users.xy.T.tolist()
        return {"x": x, "y": y, "weights": users.weights.tolist()} | ({"crs": users.crs} if users.crs else {})
    name = f"{getattr(users, '__module__', '')}:{getattr(users, '__qualname__', '<object>')}"
    if "<" in name:
        raise ValueError(f"the layout {users!r} cannot be saved; make it a function at the top of a module")
    return {"function": name}


def _users_from(table: dict[str, Any], folder: Path) -> Any:
    kind = next((key for key in _USER_TABLES if key in table), None)
    for name in table:
        if name in SETTINGS:
            raise ValueError(f"{name} stands under [users]; move it above the first table")
    checks.keywords("key in [users]", table, (kind, *_USER_TABLES[kind]) if kind else _USER_TABLES)
    options = {name: value for name, value in table.items() if name != kind}
    if kind == "file":
        return load_users(folder / table[kind], **options)
    if kind == "trace":
        return load_trace(folder / table[kind], **options)
    if kind == "function":
        return checks.import_named("layout", table[kind], str(folder.absolute()))
    if kind not in ("times", "x"):
        return Clustered(**table)
    if "x" not in table or "y" not in table or len(table["x"]) != len(table["y"]):
        raise ValueError("[users] needs lists x and y of the same length")
    crowd = list(zip(table["x"], table["y"], strict=True)), table.get("weights"), table.get("crs")
    return Trace(table["times"], table.get("ids"), *crowd) if kind == "times" else Crowd(*crowd)
