"""The reference system that a file declares. PROJ would open any grid or list that it names."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from ...users import projection
from ...users.projection import System

if TYPE_CHECKING:
    from pyproj import CRS

# A bare name, such as @null, is one of PROJ's own grids.
_PATH_IN_PROJ_STRING = re.compile(r"""(?:init|grids|file|model)\s*=\s*(?:"[^"]*|\S*)[/\\]""", re.IGNORECASE)
_FILE_KEYS = ("value", "geoid_model", "geoid_models")
_NAMES_A_FILE = "its reference system names another file, which is not opened; save it with an EPSG code"


def reference_system(given: System | None, declared: str | None) -> "CRS | None":
    """Return the caller's system, or else the file's."""
    if not given and not declared:
        return None
    if not given:
        check_declared(declared)
    try:
        return projection.reference_system(given or str(declared))
    except ValueError as error:
        raise ValueError(f"{error} with --crs") from None


def check_declared(crs: Any) -> None:
    """Refuse a reference system, as a data file or a scenario file gives it, that names another file."""
    # pyproj takes a table as the parameters of a PROJ string.
    parts = [f"{key}={value}" for key, value in crs.items()] if isinstance(crs, Mapping) else [str(crs)]
    check_before_parsing(" ".join(parts))
    try:
        system = projection.reference_system(crs)
    except ValueError:
        return  # Whoever uses the system reports that it is unknown, with advice that fits.
    if _names_a_path(system.to_json_dict()):
        raise ValueError(_NAMES_A_FILE)


def check_before_parsing(crs: str) -> None:
    """Refuse a PROJ string that names a file, which may be opened as soon as the string is parsed."""
    if _PATH_IN_PROJ_STRING.search(crs):
        raise ValueError(_NAMES_A_FILE)


def _names_a_path(part: object, is_file: bool = False) -> bool:
    """Return whether a part of PROJJSON names a file.

    In PROJJSON, a file is the text value of a parameter, a geoid model, or part of a PROJ string.
    """
    if isinstance(part, dict):
        file_keys = (*_FILE_KEYS, "name") if is_file else _FILE_KEYS
        return any(_names_a_path(inner, key in file_keys) for key, inner in part.items())
    if isinstance(part, list):
        return any(_names_a_path(inner, is_file) for inner in part)
    return isinstance(part, str) and bool(re.search(r"[/\\]" if is_file else _PATH_IN_PROJ_STRING, part))
