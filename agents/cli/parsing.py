"""From the text of a flag to plain data, as a TOML file would hold it."""

import ast
import os
import re
import tomllib
from contextlib import suppress
from typing import Any

_WORDS = {"True": True, "False": False, "none": None, "None": None}


def named_part(setting: str, text: str) -> str | dict[str, Any]:
    """Parse a model's name or a module:name, and any NAME=VALUE pairs after it."""
    if "=" not in text or text.lower().endswith(".npz"):
        return text
    name, *pairs = text.replace(",", " ").split()
    if not all(re.fullmatch(r"\w+=[^=]+", pair) for pair in pairs):
        raise ValueError(
            f"--{setting.replace('_', '-')} takes a name and then NAME=VALUE pairs, not {text!r}"
        )
    arguments = {key: listed_values(value)[0] for key, value in (pair.split("=") for pair in pairs)}
    return {"class": name, "arguments": arguments} if ":" in name else {"model": name} | arguments


def split_arguments(text: str) -> tuple[str, dict[str, Any]]:
    """Split a text into what stands before any NAME=VALUE pairs, and those pairs."""
    first, *rest = re.split(r"(?:^|[\s,]+)(\w+)=", text)
    names, texts = rest[::2], rest[1::2]
    return first.strip(), dict(zip(names, map(one_or_several, texts), strict=True))


def one_or_several(text: str) -> Any:
    values = listed_values(text)
    return values[0] if len(values) == 1 else values


def masts_table(text: str) -> dict[str, Any]:
    """Parse a file, or rows of numbers between semicolons, and the NAME=VALUE pairs after it."""
    where, table = (text, {}) if os.path.exists(text) else split_arguments(text)  # noqa: PTH110
    if re.fullmatch(r"[-+\d.eE;\s]*,[-+\d.eE,;\s]*", where):
        return {"places": listed_rows(where)} | table
    return {"file": where} | table


def varied(flags: list[str] | None) -> dict[str, list[Any]]:
    """Parse the values of each `--vary NAME=A,B,C`."""
    vary: dict[str, list[Any]] = {}
    for flag in flags or []:
        name, _, values = flag.partition("=")
        if not values:
            raise ValueError(f"--vary takes NAME=A,B,C, not {flag!r}")
        name = name.strip().replace("-", "_")
        vary.setdefault(name, []).extend(_values_of(name, values))
    return vary


def _values_of(setting: str, text: str) -> list[Any]:
    """Parse the values between commas. A channel or an objective is written as after its own flag."""
    if setting not in ("path_loss", "objective") or text.lstrip().startswith(("{", '"', "'")):
        return listed_values(text)
    parts = [part.strip() for part in re.split(r",(?!\s*\w+=)", text)]
    return [_WORDS[part] if part in _WORDS else named_part(setting, part) for part in parts]


def drawn(flags: list[str] | None) -> dict[str, Any] | str | None:
    """Parse the `draw` of each `--draw NAME=LOW..HIGH` or `NAME=A,B,C`, or of one module:function."""
    if not flags:
        return None
    if len(flags) == 1 and "=" not in flags[0] and ":" in flags[0]:
        return flags[0]
    draw: dict[str, Any] = {}
    for flag in flags:
        name, _, values = flag.partition("=")
        name = name.strip().replace("-", "_")
        if not values or name in draw:
            raise ValueError(f"--draw takes NAME=LOW..HIGH or NAME=A,B,C, once for each name; not {flag!r}")
        ends = re.fullmatch(r"([-+\d.eE]+?)\.\.([-+\d.eE]+)", values.strip())
        draw[name] = (*listed_values(ends[1]), *listed_values(ends[2])) if ends else listed_values(values)
    return draw


def listed_values(text: str) -> list[Any]:
    """Parse values between commas, written as in TOML. Words need no quotes."""
    try:
        return list(tomllib.loads(f"values = [{text}]")["values"])
    except tomllib.TOMLDecodeError:
        if "," not in text:
            return [_WORDS.get(text.strip(), text.strip())]
        return [value for item in text.split(",") for value in listed_values(item)]


def listed_rows(text: str) -> list[list[Any]]:
    """Parse rows between semicolons, each with values between commas."""
    return [listed_values(row) for row in text.split(";") if row.strip()]


def assignment(flag: str) -> tuple[str, object]:
    """Parse NAME=VALUE. The value may be written as in Python or in TOML, and a word needs no quotes."""
    name, _, text = (part.strip() for part in flag.partition("="))
    if not name or not text:
        raise ValueError(f"--set takes NAME=VALUE, not {flag!r}")
    name = name.replace("-", "_")
    with suppress(ValueError, SyntaxError):
        return name, ast.literal_eval(text)
    with suppress(tomllib.TOMLDecodeError):
        return name, tomllib.loads(f"value = {text}")["value"]
    return name, None if text == "none" else text
