"""Numba kernels: how they are compiled and cached.

Kernels allocate nothing. That lets Numba drop its reference counting, which would cost more than
a simulation step, and lets cached code load without Numba's runtime.
"""

import functools
import getpass
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.extending import intrinsic

Function = TypeVar("Function", bound=Callable[..., Any])


@functools.cache
def _source_digest() -> str:
    """Numba watches only a kernel's own file, but a kernel also holds code from the others."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py")))
    return hashlib.sha256(b"".join(text for text in sources if b"compiling import" in text)).hexdigest()


class _Cache(FunctionCache):
    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _source_digest()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, and SciPy: half of our start-up time.
        try:
            return self._load_overload(sig, target_context)
        except OSError:
            return None


def _cache_for(function: Callable[..., Any]) -> _Cache | None:
    """Beside the source, else in the user's cache folder, else in a private temporary one."""
    try:
        return _Cache(function)
    except RuntimeError:
        pass
    configured = numba.config.CACHE_DIR
    try:
        user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
        folder = Path(tempfile.gettempdir()) / f"dronecell-cache-{user}"
        folder.mkdir(mode=0o700, exist_ok=True)
        if hasattr(os, "getuid") and folder.lstat().st_uid != user:
            return None  # never run code from a folder that someone else made
        numba.config.CACHE_DIR = str(folder)
        return _Cache(function)
    except (OSError, RuntimeError):
        return None
    finally:
        numba.config.CACHE_DIR = configured


def _compiler(*, cached: bool, **options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        compiled = numba.njit(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if cached and not numba.config.DISABLE_JIT and (cache := _cache_for(function)):
            compiled._cache = cache
        return compiled

    return decorate


# Called from Python.
kernel = _compiler(cached=True, nogil=True)
# Called from kernels only. `inline` is for the small and the hot.
routine = _compiler(cached=False, no_cpython_wrapper=True)
inline = _compiler(cached=False, no_cpython_wrapper=True, forceinline=True)


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c in one instruction. Unlike fastmath, it rounds the same way on every processor."""
    return a(a, a, a), lambda context, builder, signature, arguments: builder.fma(*arguments)


# Numba's min and max take three instructions, to handle NaN. These take one.
@inline
def at_least(value: float, low: float) -> float:
    return value if value > low else low


@inline
def clip(value: float, low: float, high: float) -> float:
    value = at_least(value, low)
    return value if value < high else high


def thread_count() -> int:
    """DRONECELL_THREADS, or else the cores that this process may use."""
    setting = os.environ.get("DRONECELL_THREADS")
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"DRONECELL_THREADS must be a whole number above 0, not {setting!r}")
    return int(setting)
