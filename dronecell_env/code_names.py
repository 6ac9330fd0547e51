"""One's own functions and classes by "module:name", as flags and stored files give them."""

import pkgutil
import re
import sys
from typing import Any


def is_code_name(value: object) -> bool:
    return isinstance(value, str) and re.fullmatch(r"[\w.]+:[\w.]+", value) is not None


def code_name(code: object) -> str | None:
    """Return the "module:name" of a function or a class.

    It is None for a lambda, an instance, or anything that is defined inside a function.
    """
    name = getattr(code, "__qualname__", "<")
    return None if "<" in name else f"{code.__module__}:{name}"


def short_name(code: object) -> str:
    """Return the name of a function or a class without its module, or else that of the value's class."""
    return getattr(code, "__qualname__", type(code).__qualname__)


def imported(kind: str, name: str, folder: str = "") -> Any:
    """Import what a "module:name" stands for, or with "module:" the module. Errors call it a `kind`."""
    if folder not in sys.path:  # unlike `python`, a console script does not look in the current folder
        sys.path.append(folder)
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise ValueError(f"cannot import the {kind} {name}: {error}") from None


def import_named(kind: str, name: str, folder: str = "", also: type | tuple[()] = ()) -> Any:
    """Import a "module:name" that must be callable, or an instance of `also`."""
    found = imported(kind, name, folder)
    if not (callable(found) or isinstance(found, also)):
        raise ValueError(f"the {kind} {name} must be a class or a function")
    return found
