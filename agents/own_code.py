"""Telling a user's own code from ours and from libraries, naming it, and noticing when it changes."""

import hashlib
import inspect
import json
import sys
import sysconfig
import traceback
import uuid
from pathlib import Path

from dronecell_env.code_names import code_name, short_name

LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def is_own(module: str, file: str) -> bool:
    installed = file.startswith(LIBRARIES) or "site-packages" in file or "dist-packages" in file
    return not installed and module.partition(".")[0] not in ("dronecell_env", "dronecell_agents")


def own_modules() -> dict[str, Path]:
    """Return the file of each of the user's modules that is imported now, apart from the main script."""
    files = {
        name: getattr(module, "__dict__", {}).get("__file__") for name, module in sys.modules.copy().items()
    }
    return {
        name: Path(file)
        for name, file in files.items()
        if isinstance(file, str) and file.endswith(".py") and is_own(name, file)
        if not name.startswith("__") and Path(file).is_file()
    }


def import_name(code: object) -> str | None:
    """Return the "module:name" by which a later process finds a function or a class, if there is one."""
    is_in_the_script = getattr(code, "__module__", None) in (None, "__main__", "__mp_main__")
    return None if is_in_the_script or inspect.ismethod(code) else code_name(code)


def fingerprint(code: object) -> list[str]:
    """Return a digest that changes when the file of a function or a class is edited.

    A lambda or a closure can hold anything, such as a model in training, so it is never the same twice.
    """
    file = getattr(inspect.getmodule(code), "__file__", None)
    if code_name(code) is None or file is None or not Path(file).is_file():
        return [uuid.uuid4().hex]
    return [short_name(code), file_digest(Path(file))]


def file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def digest(*values: object) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:20]


def place_in_own_code(error: Exception) -> str | None:
    """Return the innermost line of the traceback that is neither ours nor a library's."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file = frame.f_code.co_filename
        if not file.startswith("<frozen") and is_own(frame.f_globals.get("__name__", ""), file):
            return f"{file}:{line}"
    return None
