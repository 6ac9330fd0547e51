"""Telling a person at a terminal what is taking so long. Standard output stays clean."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_FIRST_NOTICE, _BETWEEN_NOTICES = 2.0, 20.0  # seconds
_outermost = threading.Lock()


def is_watched() -> bool:
    return (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules


@contextmanager
def doing(what: str) -> Iterator[None]:
    """Say on standard error what the block does, if it takes more than two seconds, and again now and then."""
    if not is_watched() or not _outermost.acquire(blocking=False):
        yield
        return
    done, started = threading.Event(), time.monotonic()

    def tell() -> None:
        pause = _FIRST_NOTICE
        while not done.wait(pause):
            print(f"{what} ({time.monotonic() - started:.0f} s so far)", file=sys.stderr, flush=True)
            pause = _BETWEEN_NOTICES

    threading.Thread(target=tell, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        _outermost.release()
