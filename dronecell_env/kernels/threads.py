"""Helper threads for a step that lasts less than a sleeping thread takes to wake.

Threads claim blocks of environments from shared counters, so the caller never waits for a helper that
is late. A helper that has finished spins for a moment, in case another step follows at once. They are
plain threads, made anew in a forked child: Numba's OpenMP pool would abort there.
"""

import itertools
import os
import queue
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compiling import inline
from .simd import address_of

_LINE = 16  # counters lie a cache line apart
_JOB, _UNFINISHED = 0, 1
# About a third of a millisecond. A helper that falls asleep between two calls of one step often misses the next.
_SPINS = 700_000
# The types of the arguments that `share` adds.
SHARED = types.int64[:, ::1], types.int64[::1], types.int64

_latest = np.zeros(_LINE, np.int64)  # the number of the newest job to have started
_numbers = itertools.count(1)
_inboxes: list[queue.SimpleQueue] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_inboxes.clear)


def thread_count() -> int:
    """Return DRONECELL_THREADS, or else the cores that this process may use."""
    setting = os.environ.get("DRONECELL_THREADS")
    if not setting:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if not setting.isdecimal() or int(setting) < 1:
        raise ValueError(f"DRONECELL_THREADS must be a whole number above 0, not {setting!r}")
    return int(setting)


def for_each(work: Callable[[Any], None], items: Sequence[Any], threads: int) -> None:
    """Call `work` on each item, on up to so many threads.

    This is for NumPy and kernels on large arrays, which release the GIL.
    """
    helpers = max(min(threads, len(items)) - 1, 0)
    waiting = iter(items)  # shared by the threads

    def work_through() -> None:
        for item in waiting:
            work(item)

    def help_unless_late(future: Future) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work_through())  # type: ignore[func-returns-value]
            except BaseException as error:
                future.set_exception(error)

    futures: list[Future] = [Future() for _ in range(helpers)]
    for inbox, future in zip(_helpers(helpers), futures, strict=True):
        inbox.put((help_unless_late, (future,)))
    _latest[0] = next(_numbers)  # which ends their spinning
    try:
        work_through()
    finally:
        for future in futures:
            if not future.cancel():
                future.result()


def _helpers(count: int) -> list[queue.SimpleQueue]:
    """Return the inboxes of so many helper threads, and start any that are missing."""
    while len(_inboxes) < count:
        _inboxes.append(queue.SimpleQueue())
        threading.Thread(target=_help, args=(_inboxes[-1],), name="dronecell", daemon=True).start()
    return _inboxes[:count]


def share(kernel: Callable[..., None], arguments: tuple[Any, ...], threads: int) -> None:
    """Run `kernel(*arguments, counters, latest, thread)` on several threads. It must `claim` and `finish`.

    The first row of `counters` holds the job's number and how many blocks are unfinished. Each further
    row counts the blocks claimed from one thread's share.
    """
    counters = np.zeros((threads + 1, _LINE), np.int64)
    counters[0, _JOB] = next(_numbers)
    for thread, inbox in enumerate(_helpers(threads - 1), 1):
        inbox.put((kernel, (*arguments, counters, _latest, thread)))
    kernel(*arguments, counters, _latest, 0)
    while counters[0, _UNFINISHED]:  # a helper lost its core in the middle of a block
        time.sleep(1e-5)


def _help(inbox: queue.SimpleQueue) -> None:
    while True:
        kernel, arguments = inbox.get()
        kernel(*arguments)
        del arguments


@intrinsic
def _fetch_add(_: Any, row: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.atomic_rmw(
            "add", address_of(context, builder, row, *arguments[:2]), arguments[2], "seq_cst"
        )

    return types.int64(row, types.int64, types.int64), generate


@intrinsic
def _peek(_: Any, row: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load_atomic(address_of(context, builder, row, *arguments), "acquire", 8)

    return types.int64(row, types.int64), generate


@inline
def begin(counters: np.ndarray, latest: np.ndarray, thread: int, blocks: int) -> None:
    if thread == 0:
        _fetch_add(counters[0], _UNFINISHED, blocks)
        latest[0] = counters[0, _JOB]  # the GIL is free now, so spinning helpers can fetch this job


@inline
def claim(counters: np.ndarray, thread: int, blocks: int) -> int:
    """Claim the next block, or return -1.

    A thread starts with its own share, which is likely still in its cache.
    """
    threads = len(counters) - 1
    for turn in range(threads):
        owner = (thread + turn) % threads
        block = owner * blocks // threads + _fetch_add(counters[1 + owner], 0, 1)
        if block < (owner + 1) * blocks // threads:
            return block
    return -1


@inline
def finish(counters: np.ndarray, latest: np.ndarray, thread: int, done: int) -> None:
    """Mark blocks as done. The caller then spins until all are finished, and a helper until the next job starts."""
    _fetch_add(counters[0], _UNFINISHED, -done)
    for _ in range(_SPINS):
        if thread == 0:
            if _peek(counters[0], _UNFINISHED) == 0:
                break
        elif _peek(latest, 0) > counters[0, _JOB]:
            break
