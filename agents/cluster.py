"""A Dask cluster whose workers run what the caller means: the same folder, code and version."""

import contextlib
import hashlib
import importlib
import logging
import queue
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from dronecell_env import checks

from .own_code import LIBRARIES, own_modules

_ANSWER_SECONDS = 10  # for a scheduler
_POLL_SECONDS = 2
# On a worker: the folder, the import path and torch's seed belong to the whole process, so tasks take turns.
_TURN = threading.Lock()
# On a worker: the digest that each own module had when it was imported.
_IMPORTED: dict[str, str] = {}


class Cluster(contextlib.ExitStack):
    def __init__(self, address: str) -> None:
        super().__init__()
        distributed, self.address = checks.import_extra("distributed", "cluster"), address
        logger = logging.getLogger("distributed.client")
        logger.addFilter(_has_no_traceback)
        self.callback(logger.removeFilter, _has_no_traceback)
        try:
            self.client = self.enter_context(
                distributed.Client(address, timeout=_ANSWER_SECONDS, set_as_default=False)
            )
        except OSError:
            raise ConnectionError(f"no Dask scheduler answers at {address}") from None

    def map_unordered(
        self, function: Callable[[bytes], bytes], calls: Sequence[bytes], while_waiting: Callable[[], None]
    ) -> Iterator[tuple[int, bytes | BaseException]]:
        caller, done = _Caller.here(), queue.SimpleQueue()  # type: ignore[var-annotated]
        self._check_alive()
        futures = {
            self.client.submit(caller.run, function, call, pure=False): index
            for index, call in enumerate(calls)
        }
        for future in futures:
            future.add_done_callback(done.put)
        while futures:
            try:
                future = done.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                while_waiting()
                self._check_alive()
                continue
            try:
                outcome = future.result()
            except CancelledError:
                raise self._lost() from None
            except Exception as error:
                self._check_alive()
                outcome = error
            yield futures.pop(future), outcome

    def _check_alive(self) -> None:
        if self.client.status != "running":
            raise self._lost()
        try:
            workers = self.client.sync(self.client.scheduler.ncores, callback_timeout=6 * _ANSWER_SECONDS)
        except (OSError, AttributeError, CancelledError):
            raise self._lost() from None
        if not workers:
            checks.mention(
                f"the Dask scheduler at {self.address} has no workers; waiting for one. "
                f"Start one with: dask worker {self.address} --nthreads 1"
            )

    def _lost(self) -> ConnectionError:
        return ConnectionError(
            f"lost the Dask scheduler at {self.address}; what was finished is kept in the output folder, if "
            "one was given"
        )


@dataclass(frozen=True)
class _Caller:
    """What decides the meaning of a relative path or of "module:name" where the work was asked for."""

    folder: str
    import_path: list[str]
    modules: dict[str, str]  # the digest of each own module
    version: str

    @staticmethod
    def here() -> "_Caller":
        path = [str(Path(entry).absolute()) for entry in sys.path if not str(entry).startswith(LIBRARIES)]
        modules = {name: _digest(file) for name, file in own_modules().items()}
        return _Caller(str(Path.cwd()), path, modules, version("dronecell"))

    def run(self, function: Callable[[bytes], bytes], call: bytes) -> bytes:
        """Run a call on a worker, in the caller's folder if it exists there.

        Refuse it if the worker's code differs.
        """
        if version("dronecell") != self.version:
            raise ValueError(f"a worker has dronecell {version('dronecell')}, not {self.version}")
        with _TURN, contextlib.chdir(self.folder if Path(self.folder).is_dir() else "."):
            before = sys.path.copy()
            sys.path[:0] = self.import_path
            importlib.invalidate_caches()
            if self._differing():  # imported for an earlier caller, and edited since
                for name in self.modules.keys() & _IMPORTED.keys():
                    del _IMPORTED[name]
                    sys.modules.pop(name, None)
            try:
                return function(call)
            finally:
                sys.path[:] = before
                if differing := self._differing():
                    name = differing[0]
                    raise ValueError(
                        f"the module {name} on a worker ({sys.modules[name].__file__}) differs from the one "
                        "here; copy it to the workers"
                    )

    def _differing(self) -> list[str]:
        loaded = {name: getattr(sys.modules.get(name), "__file__", None) for name in self.modules}
        for name, file in loaded.items():
            if file and name not in _IMPORTED:
                _IMPORTED[name] = _digest(Path(file))
        return [name for name, file in loaded.items() if file and _IMPORTED[name] != self.modules[name]]


def _has_no_traceback(record: logging.LogRecord) -> bool:
    """Filter out the traceback that Dask's client logs when its scheduler dies. Our own error is plainer."""
    return not record.exc_info


def _digest(file: Path) -> str:
    """Hash a file with its line ends normalised, since Git on Windows changes them."""
    return hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
