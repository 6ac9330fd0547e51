"""Timing work beside a peer in the same run."""

import time
from collections.abc import Callable

import numpy as np


def seconds(*calls: Callable[[], object], repeats: int = 7) -> np.ndarray:
    """The median time of each call. They take turns, so that a busy spell slows them alike."""
    times = np.empty((repeats, len(calls)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        calls[index]()
        times[repeat, index] = time.perf_counter() - start
    return np.median(times, axis=0)


def report(work: str, ours: str, peer: str, ratio: float) -> None:
    print(f"{work:44}{ours:>14}   {peer:42}{ratio:10,.2f}×", flush=True)
