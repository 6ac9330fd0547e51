"""Running a list of stages."""

import functools
import itertools
from collections.abc import Callable, Sequence

from ..kernels.pipeline import Pipeline, is_compiled
from .state import Batch
from .world import World


class Program:
    """Joins neighbouring compiled stages into one call. They are compiled, or loaded, at the first run."""

    def __init__(self, stages: Sequence[Callable[..., None]]) -> None:
        self._stages = stages
        self._calls: list[Callable[..., None]] = []

    def __call__(self, world: World, batch: Batch, threads: int) -> None:
        for call in self._calls or self._prepare(batch):
            if type(call) is Pipeline:
                call(batch, len(batch.orders), threads)
            else:
                call(world, batch)

    def _prepare(self, example: Batch) -> list[Callable[..., None]]:
        calls: list[Callable[..., None]] = []
        for compiled, group in itertools.groupby(self._stages, is_compiled):
            stages = list(group)
            calls += [Pipeline(stages, example)] if compiled else stages
        self._calls = calls
        return calls


@functools.cache
def program_of(*stages: Callable[..., None]) -> Program:
    """Every batch has the same types, so simulations with the same stages share one Program."""
    return Program(stages)
