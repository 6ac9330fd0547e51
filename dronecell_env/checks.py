"""Checks on what people pass in, each with a message that names the cause."""

import difflib
import functools
import importlib
import logging
import math
import numbers
from collections.abc import Collection
from types import ModuleType
from typing import Any

import numpy as np

# Beyond this, a double no longer resolves the edge of a footprint.
MAX_COORDINATE = 1e8


class UnknownKeyword(TypeError, ValueError):
    """A mistyped keyword: a TypeError in a call, and bad input in a file."""


class Unavailable(ImportError):
    """Something cannot run as this machine is set up. The message says what to change."""


class MissingExtra(Unavailable):
    """An optional dependency is not installed."""


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise MissingExtra(
            f"{error.name} is missing; install the extra {extra!r}. In a clone, run: pip install '.[{extra}]'. "
            f"Without one, run: pip install 'dronecell[{extra}] @ git+URL', with the repository's address"
        ) from None


@functools.lru_cache(maxsize=256)
def mention(message: str) -> None:
    """Say something on standard error, once."""
    logging.getLogger("dronecell").warning("%s", message)


def unknown(kind: str, name: object, known: Collection[str]) -> str:
    """Return the message for a name that is not among `known`, with the nearest that is."""
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1, cutoff=0.55)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(known)}"
    return f"unknown {kind} {name!r}; {hint}"


def keywords(kind: str, given: Collection[str], known: Collection[str]) -> None:
    """Raise UnknownKeyword for the first name in `given` that is not among `known`."""
    for name in given:
        if name not in known:
            # Libraries such as TorchRL look for Python's own words, and then try again without the keyword.
            raise UnknownKeyword(f"{unknown(kind, name, known)} (unexpected keyword argument {name!r})")


def choice(name: str, value: Any, known: Collection[str]) -> str:
    """Return `value` if it is among `known`. Otherwise raise a ValueError that suggests the nearest choice."""
    if not isinstance(value, str) or value not in known:
        raise ValueError(unknown(name, value, known))
    return value


def number(
    name: str, value: Any, *, above: float = -math.inf, least: float = -math.inf, below: float = math.inf
) -> float:
    """Return `value` as a float. Raise a ValueError that names it unless it is finite and within the limits."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if value <= above:
        raise ValueError(f"{name} must be above {above:g}, not {value}")
    if value < least:
        raise ValueError(f"{name} must be at least {least:g}, not {value}")
    if float(value) >= below:
        raise ValueError(f"{name} must be below {below:g}, not {value}")
    return float(value)


def integer(name: str, value: Any, least: int, most: float = math.inf) -> int:
    """Return `value` as an int. Raise a ValueError that names it unless it is whole and from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least:,}, not {value}")
    if int(value) > most:
        raise ValueError(f"{name} is {int(value):,}, past the limit of {most:,}")
    return int(value)


def limits(name: str, value: Any, *, open_top: bool = False) -> tuple[float, float]:
    try:
        low, high = value
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be a pair (low, high), not {value!r}") from None
    low = number(name, low)
    high = math.inf if open_top and high == math.inf else number(name, high)
    if low > high:
        raise ValueError(f"{name} limits are reversed: ({low:g}, {high:g}) must be (low, high)")
    return low, high


def floats(name: str, value: Any) -> np.ndarray:
    """Return `value` as a new array of doubles, or raise a ValueError that names it."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "biufO" and value is not None:
            return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name} must be an array of numbers, not {value!r:.60}")


def file_format(kind: str, found: Any, newest: int) -> None:
    if integer(f"the {kind}'s format", found, 1) > newest:
        raise ValueError(
            f"this {kind} has format {found}, from a newer dronecell; this one reads up to {newest}"
        )
