"""Running a list of stages."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

from ..arrays import Batch
from ..kernels.pipeline import Pipeline, is_compiled
from .world import World


class Program:
    """Joins neighbouring compiled stages into one call. They are compiled, or loaded, at the first run."""

    def __init__(self, stages: Sequence[Callable[..., None]]) -> None:
        self._stages = stages
        self._calls: list[tuple[Any, Callable[..., None]]] = []

    def __call__(self, world: World, batch: Batch, threads: int) -> None:
        for kind, call in self._calls or self._prepare(world, batch):
            if kind is None:
                call(world, batch)
            else:
                call(batch if kind is Batch else kind.of(world, batch), len(batch.orders), threads)

    def _prepare(self, world: World, batch: Batch) -> list[tuple[Any, Callable[..., None]]]:
        calls: list[tuple[Any, Callable[..., None]]] = []
        for kind, stages in itertools.groupby(self._stages, _argument_of):
            if kind is None:
                calls += [(None, stage) for stage in stages]
            else:
                example = batch if kind is Batch else kind.of(world, batch)
                calls.append((kind, Pipeline(list(stages), example)))
        self._calls = calls
        return calls


def _argument_of(stage: Callable[..., None]) -> Any:
    """Return the type of a compiled stage's first parameter, or None for a plain stage.

    A stage that needs more than the Batch takes a named tuple with a method `of(world, batch)`. Every array in
    the Batch slows the paper's step a little, so it holds only what most scenarios use.
    """
    return next(iter(stage.__annotations__.values())) if is_compiled(stage) else None


@functools.cache
def program_of(*stages: Callable[..., None]) -> Program:
    """Return the Program of these stages.

    Every batch has the same types, so simulations with the same stages share one Program.
    """
    return Program(stages)
