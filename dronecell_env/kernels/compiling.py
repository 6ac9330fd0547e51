"""The decorators that compile a function, and the smallest helpers of compiled code.

Kernels allocate nothing. That lets Numba drop its reference counting, which would cost more than
a simulation step, and lets cached code load without Numba's runtime.
"""

import gc
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from ..checks import Unavailable
from ..waiting import is_watched
from . import cache

if numba.config.DISABLE_JIT:
    raise Unavailable(
        "dronecell cannot run with NUMBA_DISABLE_JIT=1, since its step uses vector instructions that Python "
        "lacks; unset it. Your own path loss, walk, wrappers and agents are plain Python, and need no flag"
    )

Function = TypeVar("Function", bound=Callable[..., Any])
# An item of a structured array. Compiled code reads and writes its fields as attributes.
Record = Any


class _WhileCompiling(event.Listener):
    """Compiling is many short waits, which together are a long one. So it is announced when it begins.

    The garbage collector rests meanwhile, since it would take a tenth of the time.
    """

    announced = False
    outermost: object = None

    def on_start(self, started: event.Event) -> None:
        if not started.data["dispatcher"].py_func.__module__.startswith("dronecell_env"):
            return
        if not self.announced and is_watched():
            print("compiling what this task needs, which is done only once", file=sys.stderr, flush=True)
        self.announced = True
        if gc.isenabled():
            self.outermost = started.data
            gc.disable()

    def on_end(self, ended: event.Event) -> None:
        if ended.data is self.outermost:
            self.outermost = None
            gc.enable()


event.register("numba:compile", _WhileCompiling())


def _compiler(*, cached: bool, **options: bool) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        compiled = numba.njit(_nrt=False, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
        if cached:
            cache.enable(compiled)
        return compiled

    return decorate


# Called from Python.
kernel = _compiler(cached=True, nogil=True)
# Called by a Pipeline, as stage(batch, first, last, thread), for the environments from first to last - 1.
stage = _compiler(cached=True, no_cpython_wrapper=True)
# Called from compiled code only. `inline` is for the small and the hot.
routine = _compiler(cached=False, no_cpython_wrapper=True)
inline = _compiler(cached=False, no_cpython_wrapper=True, forceinline=True)


@intrinsic
def fused(_: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a · b + c by one instruction. Unlike fastmath, it rounds the same way on every processor."""
    return a(a, a, a), lambda context, builder, signature, arguments: builder.fma(*arguments)


# Numba's min and max take three instructions, to handle NaN. These take one, and compile sooner.
@inline
def at_least(value: Any, low: Any) -> Any:
    return value if value > low else low


@inline
def at_most(value: Any, high: Any) -> Any:
    return value if value < high else high


@inline
def clip(value: float, low: float, high: float) -> float:
    return at_most(at_least(value, low), high)


@inline
def rank_of(ascending: np.ndarray, value: float) -> int:
    """Count the items below a value. The first guess is right if they are evenly spaced, as they mostly are."""
    count = len(ascending)
    if count == 0:
        return 0
    first, last = ascending[0], ascending[np.uint64(count - 1)]
    density = (count - 1) / at_least(last - first, 1e-300)
    rank = int(clip(1 + (value - first) * density, 0.0, float(count)))
    low, high = 0, count  # the answer lies between these
    if rank > 0 and ascending[np.uint64(rank - 1)] >= value:
        high = rank - 1
    elif rank < count and ascending[np.uint64(rank)] < value:
        low = rank + 1
    else:
        return rank
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low
