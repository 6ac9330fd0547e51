"""Where compiled code is kept, and when it is out of date."""

import functools
import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

# The private parts of Numba's cache that ours builds on.
_HOOKS = ("_index_key", "_load_overload", "flush")


def enable(dispatcher: Any) -> None:
    """Cache a Numba function: beside the source, else in the user's cache folder, else in a temporary one."""
    try:
        _enable_here(dispatcher)
        return
    except RuntimeError:
        pass
    configured = numba.config.CACHE_DIR
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"dronecell-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        if not hasattr(os, "getuid") or folder.lstat().st_uid == user:  # never run someone else's code
            numba.config.CACHE_DIR = str(folder)
            _enable_here(dispatcher)
    except (OSError, RuntimeError):
        pass  # it is then compiled in each process
    finally:
        numba.config.CACHE_DIR = configured


def _enable_here(dispatcher: Any) -> None:
    own = _own_cache()
    if own is not None and hasattr(dispatcher, "_cache"):
        dispatcher._cache = own(dispatcher.py_func)
        return
    # Numba's public cache names its files after the function, so the name carries the digest.
    function = dispatcher.py_func
    function.__qualname__ = f"{function.__name__}_{_source_digest()[:12]}"
    dispatcher.enable_caching()


@functools.cache
def _own_cache() -> Callable[..., Any] | None:
    """Return a cache that loads twice as fast as Numba's, or None if this Numba lacks what it needs."""
    base: Any = getattr(caching, "FunctionCache", None)
    if not all(hasattr(base, hook) for hook in _HOOKS):
        return None

    class Cache(base):
        def _index_key(self, sig: Any, codegen: Any) -> Any:
            return super()._index_key(sig, codegen), _source_digest()

        def load_overload(self, sig: Any, target_context: Any) -> Any:
            # Numba would first import its whole compiler, and SciPy.
            try:
                return self._load_overload(sig, target_context)
            except OSError:
                return None
            except (ImportError, AttributeError):  # an earlier release's index names types that have moved
                self.flush()
                return None

    return Cache


@functools.cache
def _source_digest() -> str:
    """Hash all source files.

    Numba watches only a kernel's own file, but a kernel holds code and constants from any other.
    """
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
