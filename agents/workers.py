"""Running tasks here, on local processes or on a Dask cluster."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack
from contextvars import ContextVar
from logging.handlers import BufferingHandler
from multiprocessing.connection import Connection
from typing import Any, Protocol, TypeVar

import cloudpickle  # type: ignore[import-untyped]

from dronecell_env import checks

Task = TypeVar("Task")
Result = TypeVar("Result")


_in_a_worker = ContextVar("in_a_worker", default=False)


def threads_here() -> int | None:
    """Return the `threads` for a batch: one in a worker, since other workers have the other cores, or else all."""
    return 1 if _in_a_worker.get() else None


class _Pool(Protocol):
    def map_unordered(
        self, function: Callable[[bytes], bytes], calls: Sequence[bytes], while_waiting: Callable[[], None]
    ) -> Iterator[tuple[int, bytes | BaseException]]:
        """Yield the index of each call with its outcome, as the calls finish."""


class Workers(ExitStack):
    """Processes are started, or the cluster is contacted, when the first task needs it."""

    def __init__(self, jobs: int, scheduler: str | None) -> None:
        super().__init__()
        self.jobs, self.scheduler = checks.integer("jobs", jobs, 1), scheduler
        self._pool: _Pool | None = None
        if jobs > 1 and scheduler:
            raise ValueError(
                "give jobs or a scheduler, not both: the cluster's workers decide how much runs at once"
            )

    @property
    def are_here(self) -> bool:
        """Whether tasks run in this process."""
        return self.jobs == 1 and not self.scheduler

    def run(
        self,
        function: Callable[[Task], Result],
        tasks: Sequence[Task],
        while_waiting: Callable[[], None] = lambda: None,
    ) -> Iterator[tuple[Task, Result | BaseException]]:
        """Yield each task with its result, or with the exception that it raised, as they finish.

        `while_waiting` is called every second or two while other processes work.
        """
        if not tasks or self.are_here:
            for task in tasks:
                yield task, _attempt(function, task)
            return
        try:
            # cloudpickle sends lambdas, and what a notebook or the main script defines, by value.
            calls = [cloudpickle.dumps((function, task)) for task in tasks]
        except (TypeError, pickle.PicklingError) as error:
            raise ValueError(
                f"the agent or the environment cannot be sent to other processes: {error}"
            ) from None
        for index, outcome in self._started().map_unordered(_serve, calls, while_waiting):
            if isinstance(outcome, BaseException):
                yield tasks[index], outcome
                continue
            result, messages = pickle.loads(outcome)
            for message in messages:
                checks.mention(message)
            yield tasks[index], result

    def _started(self) -> _Pool:
        if self._pool is None and self.scheduler:
            from .cluster import Cluster

            self._pool = self.enter_context(Cluster(self.scheduler))
        elif self._pool is None:
            self._pool = self.enter_context(_Processes(self.jobs))
        return self._pool


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | Exception:
    try:
        return function(task)
    except Exception as error:
        return error


def _serve(call: bytes) -> bytes:
    """Run a pickled call in a worker.

    Its warnings go back with the result, since nobody may read the worker's log.
    """
    logger, heard = logging.getLogger("dronecell"), BufferingHandler(10_000)
    checks.mention.cache_clear()
    logger.addHandler(heard)
    _in_a_worker.set(True)
    try:
        function, task = pickle.loads(call)
        result = _attempt(function, task)
    finally:
        logger.removeHandler(heard)
    return cloudpickle.dumps((result, [record.getMessage() for record in heard.buffer]))


class _Processes(ThreadPoolExecutor):
    """Each thread feeds a process of its own. In one shared pool, a killed process would fail every task."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = self._context.Pipe(duplex=False)

    def map_unordered(
        self, function: Callable[[bytes], bytes], calls: Sequence[bytes], while_waiting: Callable[[], None]
    ) -> Iterator[tuple[int, bytes | BaseException]]:
        futures: dict[Future[bytes], int] = {
            self.submit(self._run, function, call): index for index, call in enumerate(calls)
        }
        while futures:
            for future in wait(futures, timeout=1, return_when=FIRST_COMPLETED).done:
                yield futures.pop(future), future.exception() or future.result()
            while_waiting()

    def _run(self, function: Callable[[bytes], bytes], call: bytes) -> bytes:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = ProcessPoolExecutor(1, self._context, _start_worker, (self._lifeline,))
        try:
            return self._pools[thread].submit(function, call).result()
        except BrokenProcessPool:
            del self._pools[thread]
            raise

    def __exit__(self, kind: Any, *_: Any) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        if kind is not None:
            self._held.close()  # stops the tasks that are running
        self.shutdown()
        for pool in self._pools.values():
            pool.shutdown()
        self._held.close()
        self._lifeline.close()


def _start_worker(lifeline: Connection) -> None:
    """Set up a worker process. It leaves Ctrl-C to its parent, and ends as soon as the parent lets go or dies."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("DRONECELL_THREADS", "1")
    threading.Thread(target=watch, daemon=True).start()
