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
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .compiling import inline

_LINE = 16  # counters lie a cache line apart
_SPINS = 200_000  # about a tenth of a millisecond
_latest = np.zeros(_LINE, np.int64)  # the number of the newest job to have started
_numbers = itertools.count(1)
_inboxes: list[queue.SimpleQueue] = []
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_inboxes.clear)


def share(kernel: Callable[..., None], arguments: tuple[Any, ...], threads: int) -> None:
    """Run `kernel(*arguments, board, latest, thread)`, which must use `claim` and `finish`, on several threads.

    The board's first row holds the job's number and how many blocks are unfinished; each further row
    counts the blocks claimed from one thread's share.
    """
    board = np.zeros((threads + 1, _LINE), np.int64)
    board[0, 0] = next(_numbers)
    while len(_inboxes) < threads - 1:
        _inboxes.append(queue.SimpleQueue())
        threading.Thread(target=_help, args=(_inboxes[-1],), name="dronecell", daemon=True).start()
    for thread in range(1, threads):
        _inboxes[thread - 1].put((kernel, (*arguments, board, _latest, thread)))
    kernel(*arguments, board, _latest, 0)
    while board[0, 1]:  # a helper lost its core in the middle of a block
        time.sleep(1e-5)


def alone() -> tuple[np.ndarray, np.ndarray, int]:
    """The last three arguments of such a kernel, for one thread. They can be used again."""
    return np.zeros((2, _LINE), np.int64), np.zeros(_LINE, np.int64), 0


def _help(inbox: queue.SimpleQueue) -> None:
    while True:
        kernel, arguments = inbox.get()
        kernel(*arguments)
        del arguments


@intrinsic
def _fetch_add(_: Any, row: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(row)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    return types.int64(row, types.int64, types.int64), generate


@intrinsic
def _peek(_: Any, row: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(row)(context, builder, arguments[0]).data
        return builder.load_atomic(builder.gep(data, [arguments[1]]), "acquire", 8)

    return types.int64(row, types.int64), generate


@inline
def begin(board: np.ndarray, latest: np.ndarray, thread: int, blocks: int) -> None:
    if thread == 0:
        _fetch_add(board[0], 1, blocks)
        latest[0] = board[0, 0]  # the GIL is free now, so spinning helpers can fetch this job


@inline
def claim(board: np.ndarray, thread: int, blocks: int) -> int:
    """The next block, or -1. A thread starts with its own share, which is likely still in its cache."""
    threads = len(board) - 1
    for turn in range(threads):
        owner = (thread + turn) % threads
        block = owner * blocks // threads + _fetch_add(board[1 + owner], 0, 1)
        if block < (owner + 1) * blocks // threads:
            return block
    return -1


@inline
def finish(board: np.ndarray, latest: np.ndarray, thread: int, done: int) -> None:
    _fetch_add(board[0], 1, -done)
    if len(board) == 2:
        board[1, 0] = 0
    for _ in range(_SPINS):
        if _peek(latest, 0) > board[0, 0] if thread else _peek(board[0], 1) == 0:
            break
