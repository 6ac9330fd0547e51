"""Running several compiled stages in one call from Python.

Each stage is compiled and cached by itself, and called by its address. So a scenario compiles only the
stages that it uses, and a new mix of known stages compiles nothing.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, cast

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from . import threads
from .compiling import at_most, kernel

_BLOCK = 64  # environments


def is_compiled(stage: Callable[..., None]) -> bool:
    return numba.extending.is_jitted(stage)


class Pipeline:
    """Stages for batches whose arrays have the types of `example`. It lives in one process: do not pickle it."""

    def __init__(self, stages: Sequence[Any], example: tuple) -> None:
        self._kind = numba.typeof(example)
        self._addresses = np.array([_address(stage, self._kind) for stage in stages], np.int64)

    def __call__(self, batch: tuple, size: int, thread_count: int) -> None:
        if thread_count > 1:
            threads.share(self._shared, (batch, self._addresses, size), thread_count)
        else:
            self._alone(batch, self._addresses, size)

    # Calling the compiled entry itself skips a check of every array's type, a fifth of a single step.
    @functools.cached_property
    def _alone(self) -> Callable[..., None]:
        return cast(Any, _run).compile((self._kind, types.int64[::1], types.int64))

    @functools.cached_property
    def _shared(self) -> Callable[..., None]:
        return cast(Any, _run_shared).compile((self._kind, types.int64[::1], types.int64, *threads.SHARED))


def _arguments(batch: types.Type) -> tuple[types.Type, ...]:
    return batch, types.int64, types.int64, types.int64


def _address(stage: Any, batch: types.Type) -> int:
    stage.compile(_arguments(batch))
    compiled = stage.overloads[_arguments(batch)]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def _call_stage(_: Any, address: Any, batch: Any, first: Any, last: Any, thread: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, _arguments(batch)
        function = builder.inttoptr(values[0], convention.get_function_type(types.none, kinds).as_pointer())
        convention.call_function(builder, function, types.none, kinds, values[1:])

    return types.void(types.int64, *_arguments(batch)), generate


@kernel
def _run(batch: tuple, addresses: np.ndarray, size: int) -> None:
    """Run the stages over one block of environments at a time, so that the users stay in the cache."""
    for first in range(0, size, _BLOCK):
        for address in addresses:
            _call_stage(address, batch, first, at_most(first + _BLOCK, size), 0)


@kernel
def _run_shared(
    batch: tuple, addresses: np.ndarray, size: int, counters: np.ndarray, latest: np.ndarray, thread: int
) -> None:
    # Some blocks for each thread, so that they all finish at about the same time.
    width = max(min(size // (4 * len(counters)), _BLOCK), 1)
    blocks = (size + width - 1) // width
    done = 0
    threads.begin(counters, latest, thread, blocks)
    while True:
        first = threads.claim(counters, thread, blocks) * width
        if first < 0:
            break
        done += 1
        for address in addresses:
            _call_stage(address, batch, first, min(first + width, size), thread)
    threads.finish(counters, latest, thread, done)
