"""One's own parts as plain data: the class by "module:name", and its constructor's arguments."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..code_names import code_name, import_named
from ..problem.part import Part, arguments_of, as_data


def part_as_table(part: Part) -> dict[str, Any]:
    kind = type(part)
    defaults = arguments_of(part, defaults=True)

    def refuse(cause: str) -> ValueError:
        return ValueError(f"{part!r} cannot be saved: {cause}")

    def no_data(value: object) -> None:
        raise refuse(f"its arguments must be numbers, text, lists or arrays, not {value!r:.60}")

    if code_name(kind) is None:
        raise refuse("make it a class at the top of a module")
    # TOML has no None. Where it is not the default, the copy below differs.
    given = {name: value for name, value in arguments_of(part).items() if value is not None}
    arguments = as_data(given, no_data)
    try:
        copy = kind(**_with_arrays(arguments))
    except TypeError as error:
        raise refuse(f"it cannot be made again from its arguments by name ({error})") from None
    for name, value in (defaults | vars(part)).items():
        again = getattr(copy, name, None) if name in vars(part) else arguments_of(copy, defaults=True)[name]
        if not name.startswith("_") and as_data(value, type) != as_data(again, type):
            raise refuse(f"made again from its arguments, it has another {name}. Give that as an argument")
    return {"class": code_name(kind)} | ({"arguments": arguments} if arguments else {})


def part_from_table(setting: str, table: Mapping[str, Any], folder: Path) -> Part:
    checks.keywords(f"key in [{setting}]", table, ["class", "arguments"])
    name, arguments = table.get("class"), table.get("arguments", {})
    if not isinstance(name, str) or not isinstance(arguments, Mapping):
        raise ValueError(f'[{setting}] needs class = "module:name", and may have a table of arguments')
    found = import_named(f"{setting} class", name, str(folder.absolute()), also=Part)
    if isinstance(found, Part) and not arguments:
        return found
    if not (isinstance(found, type) and issubclass(found, Part)):
        raise ValueError(
            f"{setting}={name} must name a subclass of Objective, EpisodeObjective, ChannelModel, "
            "Process or Control"
        )
    try:
        return found(**_with_arrays(arguments))
    except Exception as error:
        raise ValueError(f"cannot make {name} from {dict(arguments)!r:.80}: {error}") from error


def _with_arrays(data: Any) -> Any:
    if isinstance(data, Mapping):
        if set(data) == {"array"}:
            return np.array(data["array"])
        return {name: _with_arrays(value) for name, value in data.items()}
    return [_with_arrays(value) for value in data] if isinstance(data, list) else data
