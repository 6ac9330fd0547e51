"""Sweeps: the cases that they span, and running their parts here, on local processes or on Dask."""

import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from dronecell_env import Scenario, checks

MAX_SEED = 2**32 - 1
Progress = Callable[[int, int], None]  # called with (done, in all)


@dataclass(frozen=True)
class Case:
    settings: dict[str, Any]  # those that the sweep varies
    scenario: Scenario

    @property
    def label(self) -> str:
        return " ".join(f"{name}={value}" for name, value in self.settings.items())


@dataclass(frozen=True)
class Failure:
    part: str
    error: str
    bad_input: bool

    @staticmethod
    def of(part: str, error: BaseException) -> "Failure":
        bad_input = isinstance(error, ValueError | OSError | checks.MissingExtra)
        return Failure(part, str(error) if bad_input else f"{type(error).__name__}: {error}", bad_input)


def cases_of(scenario: Scenario, vary: Mapping[str, Sequence[Any]] | None) -> list[Case]:
    """Every combination of the values in `vary`."""
    vary = vary or {}
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable) or not len(values):
            raise ValueError(f"vary needs a list of values for {name}, not {values!r}")
    vary = {
        name: values.tolist() if isinstance(values, np.ndarray) else values for name, values in vary.items()
    }
    combinations = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    cases = [Case(settings, scenario.replace(**settings)) for settings in combinations]
    return list({case.label: case for case in cases}.values())


def seeds_of(seed: int | Iterable[int]) -> list[int]:
    seeds = [
        checks.integer("seed", one, 0, MAX_SEED) for one in (seed if isinstance(seed, Iterable) else [seed])
    ]
    if not seeds:
        raise ValueError("give at least one seed")
    return list(dict.fromkeys(seeds))


def run_parts(
    function: Callable[[Any], Any], parts: Sequence[Any], jobs: int, scheduler: str | None
) -> Iterator[tuple[Any, Any]]:
    """Yield each part with its result, or with the exception that it raised, as they finish."""
    checks.integer("jobs", jobs, 1)
    if jobs > 1 and scheduler:
        raise ValueError(
            "give jobs or a scheduler, not both: the cluster's workers decide how much runs at once"
        )
    if not parts or (jobs == 1 and not scheduler):
        for part in parts:
            try:
                result = function(part)
            except Exception as error:
                result = error
            yield part, result
        return
    with _dask(scheduler) if scheduler else _Processes(jobs) as executor:
        futures = {executor.submit(function, part): part for part in parts}
        for future in as_completed(futures):
            yield futures[future], future.exception() or future.result()


@contextmanager
def _dask(address: str) -> Iterator[Executor]:
    distributed = checks.import_extra("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except OSError:
        raise ConnectionError(f"no Dask scheduler answers at {address}") from None
    with client:
        yield client.get_executor(pure=False)


class _Processes(ThreadPoolExecutor):
    """Each thread feeds a process of its own. In one shared pool, a killed process would fail every part."""

    def __init__(self, jobs: int) -> None:
        super().__init__(jobs)
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._context = multiprocessing.get_context("spawn")
        self._lifeline, self._held = self._context.Pipe(duplex=False)

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return super().submit(self._run, function, *args, **kwargs)

    def _run(self, function: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = ProcessPoolExecutor(1, self._context, _start_worker, (self._lifeline,))
        try:
            return self._pools[thread].submit(function, *args, **kwargs).result()
        except BrokenProcessPool:
            del self._pools[thread]
            raise

    def __exit__(self, kind: Any, *_: Any) -> None:
        self.shutdown(wait=False, cancel_futures=True)
        if kind is not None:
            self._held.close()  # stops the parts that are running
        self.shutdown()
        for pool in self._pools.values():
            pool.shutdown()
        self._held.close()
        self._lifeline.close()


def _start_worker(lifeline: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and ends as soon as the parent lets go or dies."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.setdefault("DRONECELL_THREADS", "1")
    threading.Thread(target=watch, daemon=True).start()
