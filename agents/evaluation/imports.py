"""The user's own modules that some code imports, so that an edit to any of them is noticed."""

import ast
import importlib.util
import inspect
import sys
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path

from dronecell_env import checks

from ..own_code import file_digest, is_own

# For each file, the spec of its module and the digest that the file had when that spec was first met.
_LOADED: dict[Path, tuple[object, str]] = {}
_NOT_IMPORTED = object()  # in place of a spec; a function may import the module during a flight


def imported_digests(code: Iterable[object]) -> list[str]:
    """Return the digest of each own file that the modules of these functions or classes import, however deeply.

    The import statements are read, not run, so those inside functions count, and `importlib` calls do not.
    """
    modules = (inspect.getmodule(one) for one in code)
    roots = {file for module in modules if (file := _own_file(module))}
    found, waiting = set(roots), list(roots)
    while waiting:
        new = set(_imported_files(waiting.pop())) - found
        found |= new
        waiting += new
    outdated = _edited_since_import(found)
    # A comparison's keys hold the roots already.
    return sorted(
        uuid.uuid4().hex if file in outdated else file_digest(file) for file in found - roots | outdated
    )


def _own_file(module: object) -> Path | None:
    """Return the source file of a module, if it is the user's own."""
    attributes = getattr(module, "__dict__", {})  # getattr would wake a lazy module
    file = attributes.get("__file__")
    if isinstance(file, str) and file.endswith(".py") and is_own(attributes.get("__name__", ""), file):
        return Path(file).resolve() if Path(file).is_file() else None
    return None


def _edited_since_import(files: set[Path]) -> set[Path]:
    """Return the files whose old code may still run in this process, and give results of that code."""
    modules = sys.modules.copy().values() if files else ()
    specs = {file: vars(module).get("__spec__") for module in modules if (file := _own_file(module))}
    edited = set()
    for file in files:
        spec, now = specs.get(file, _NOT_IMPORTED), file_digest(file)
        known_spec, loaded = _LOADED.get(file, (spec, now))
        # Each import and reload makes a new spec.
        if spec is _NOT_IMPORTED or (known_spec is not spec and known_spec is not _NOT_IMPORTED):
            loaded = now
        _LOADED[file] = spec, loaded
        if loaded != now:
            checks.mention(f"{file} was edited, and its old code may still be loaded; restart Python")
            edited.add(file)
    return edited


def _imported_files(file: Path) -> Iterator[Path]:
    """Yield the own files that the import statements in this file name."""
    try:
        tree = ast.parse(file.read_bytes())
    except (SyntaxError, ValueError):  # it cannot be imported, so it imports nothing
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield from _files_of(alias.name.split("."))
        elif isinstance(node, ast.ImportFrom):
            package = node.module.split(".") if node.module else []
            for alias in node.names:  # each may be a submodule
                if not node.level:
                    yield from _files_of([*package, alias.name])
                elif node.level <= len(file.parents):
                    yield from _files_along(file.parents[node.level - 1], [*package, alias.name])


def _files_of(parts: list[str]) -> Iterator[Path]:
    """Yield the own files that an absolute import of this dotted name runs."""
    try:
        spec = importlib.util.find_spec(parts[0])
    except (ImportError, ValueError):
        return
    if spec is None:
        return
    for folder in spec.submodule_search_locations or ():
        if is_own(spec.name, folder):
            yield from _files_along(Path(folder).resolve(), parts[1:])
    if spec.origin and spec.origin.endswith(".py") and is_own(spec.name, spec.origin):
        yield from filter(Path.is_file, [Path(spec.origin).resolve()])


def _files_along(package: Path, parts: list[str]) -> Iterator[Path]:
    """Return the files of a package, and of the subpackages and the module that `parts` lead to."""
    files = [package / "__init__.py"]
    for part in parts:
        files += [package / f"{part}.py", package / part / "__init__.py"]
        package /= part
    return filter(Path.is_file, files)
