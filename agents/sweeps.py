"""Sweeps: the cases and the seeds that they span, and how a failure in one is reported."""

import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from dronecell_env import Scenario, checks

from .sources import EnvLike, EnvSource

MAX_SEED = 2**32 - 1
Progress = Callable[[int, int], None]  # called with (done, in all)
Vary = Mapping[str, Sequence[Any]] | None


@dataclass(frozen=True)
class Case:
    settings: dict[str, Any]  # those that the sweep varies
    source: EnvSource

    @property
    def scenario(self) -> Scenario:
        return self.source.scenario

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
        bad_input = isinstance(error, ValueError | OSError | checks.Unavailable)
        return Failure(part, str(error) if bad_input else f"{type(error).__name__}: {error}", bad_input)


def cases_of(env: EnvLike, settings: Mapping[str, Any], vary: Vary) -> list[Case]:
    """Return every combination of the values in `vary`."""
    vary = vary or {}
    for name, values in vary.items():
        if isinstance(values, str) or not isinstance(values, Iterable) or not len(values):
            raise ValueError(f"vary needs a list of values for {name}, not {values!r}")
    vary = {
        name: values.tolist() if isinstance(values, np.ndarray) else values for name, values in vary.items()
    }
    combinations = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    cases = map(Case, combinations, EnvSource.each(env, settings, combinations))
    return list({case.label: case for case in cases}.values())


def seeds_of(seed: int | Iterable[int]) -> list[int]:
    seeds = [
        checks.integer("seed", one, 0, MAX_SEED) for one in (seed if isinstance(seed, Iterable) else [seed])
    ]
    if not seeds:
        raise ValueError("give at least one seed")
    return list(dict.fromkeys(seeds))
