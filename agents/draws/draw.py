"""Draw: where each episode's settings come from."""

import json
import numbers
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from dronecell_env import checks
from dronecell_env.code_names import import_named, short_name

from ..own_code import import_name
from ..sources import SETTINGS, EnvSource

DrawLike = Mapping[str, Any] | Callable[[np.random.Generator], Mapping[str, Any]] | str
_COUNTS = ("n_users", "n_drones", "n_nearest", "steps", "capacity", "clusters")
_SAMPLES, _SAMPLES_OF_A_FUNCTION = 16, 256


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    is_whole: bool

    def __call__(self, rng: np.random.Generator) -> float:
        if self.is_whole:
            return int(rng.integers(int(self.low), int(self.high), endpoint=True))
        return float(rng.uniform(self.low, self.high))

    @property
    def extremes(self) -> list[Any]:
        return [self.low, self.high]

    def record(self) -> dict[str, Any]:
        return {"range": self.extremes}


@dataclass(frozen=True)
class _Choices:
    extremes: list[Any]

    def __call__(self, rng: np.random.Generator) -> Any:
        return self.extremes[rng.integers(len(self.extremes))]

    def record(self) -> dict[str, Any]:
        try:
            return {"choices": json.loads(json.dumps(self.extremes))}
        except TypeError:
            return {"unsaved": [short_name(one) for one in self.extremes]}


@dataclass(frozen=True)
class _Function:
    function: Callable[[np.random.Generator], Any]
    extremes = ()

    def __call__(self, rng: np.random.Generator) -> Any:
        return self.function(rng)

    def record(self) -> dict[str, Any]:
        if name := import_name(self.function):
            return {"function": name}
        return {"unsaved": short_name(self.function)}


class Draw:
    """Either one function for all settings, or a range, a list or a function for each."""

    def __init__(self, given: DrawLike) -> None:
        if isinstance(given, str):
            given = import_named("draw", given)
        self._all: _Function | None = None
        self._each: dict[str, _Range | _Choices | _Function] = {}
        if callable(given):
            self._all = _Function(given)
        elif isinstance(given, Mapping) and given:
            self._each = {name: _values_of(name, given[name]) for name in sorted(given)}
        else:
            raise ValueError(
                f"draw must be a dictionary of settings or a function of (rng), not {given!r:.60}"
            )

    def settings(self, rng: np.random.Generator) -> dict[str, Any]:
        if self._all is None:
            return {name: values(rng) for name, values in self._each.items()}
        settings = self._all(rng)
        if not isinstance(settings, Mapping):
            raise ValueError(
                f"the function in draw must return a dictionary of settings, not {settings!r:.60}"
            )
        return dict(settings)

    def samples(self) -> list[dict[str, Any]]:
        """Return some draws, among them both ends of each range and all of each list."""
        rng = np.random.default_rng(0)
        has_function = self._all is not None or not all(values.extremes for values in self._each.values())
        count = _SAMPLES_OF_A_FUNCTION if has_function else _SAMPLES
        drawn = [self.settings(rng) for _ in range(count)]
        for name, values in self._each.items():
            drawn += [self.settings(rng) | {name: value} for value in values.extremes]
        return drawn

    def record(self) -> dict[str, Any]:
        """Describe the draw as plain data.

        A value that is no such data and cannot be imported is stored by its name.
        """
        if self._all is not None:
            return {"all": self._all.record()}
        return {"each": {name: values.record() for name, values in self._each.items()}}

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Draw":
        if "all" in record:
            return Draw(_restored(record["all"]))
        return Draw({name: _restored(values) for name, values in record["each"].items()})


@dataclass(frozen=True)
class ScenarioSampler:
    """Samples scenarios for domain randomisation: a base environment with some settings drawn at random."""

    draw: Draw
    base: EnvSource
    samples: list[EnvSource]

    @staticmethod
    def of(draw: Draw, base: EnvSource, fixed: Iterable[str] = ()) -> "ScenarioSampler":
        """Make a sampler, and check that its sample scenarios are valid.

        The settings in `fixed` were given too, so they must not be drawn.
        """
        samples = draw.samples()
        if twice := set(fixed).intersection(name for settings in samples for name in settings):
            raise ValueError(f"{min(twice)} is both drawn and given; leave out one of the two")
        return ScenarioSampler(draw, base, [source_with(base, settings) for settings in samples])

    @property
    def example(self) -> EnvSource:
        """What stands for all draws where one scenario is needed, as for the recipe."""
        return min(self.samples, key=lambda source: source.scenario.n_drones)

    def next_source(self, rng: np.random.Generator) -> EnvSource:
        return source_with(self.base, self.draw.settings(rng))


def source_with(base: EnvSource, settings: Mapping[str, Any]) -> EnvSource:
    try:
        return base.with_settings(settings)
    except ValueError as error:
        drawn = ", ".join(f"{name}={value!r:.60}" for name, value in settings.items())
        raise ValueError(f"draw gave {drawn}: {error}") from None


def _values_of(name: str, given: Any) -> _Range | _Choices | _Function:
    if callable(given):
        return _Function(given)
    if isinstance(given, tuple) and given and all(isinstance(end, numbers.Real) for end in given):
        return _range(name, given)
    if isinstance(given, list | tuple | range | np.ndarray) and len(given):
        return _Choices(given.tolist() if isinstance(given, np.ndarray) else list(given))
    raise ValueError(
        f"draw needs a range (low, high), a list of values or a function of (rng) for {name}, not {given!r:.60}"
    )


def _range(name: str, ends: tuple[Any, ...]) -> _Range:
    if name in ("altitude", "area"):
        raise ValueError(f"{name} is a pair of limits, so draw it from a list of such pairs or by a function")
    low, high = checks.limits(f"the range of {name}", ends)
    # Of a keyword of one's own function, only the ends tell whether it is a count.
    is_own = name not in (*SETTINGS, "sigma")
    if name in _COUNTS or (is_own and all(isinstance(end, numbers.Integral) for end in ends)):
        low, high = (checks.integer(f"each end of the range of {name}", end, -(1 << 62)) for end in ends)
        return _Range(low, high, is_whole=True)
    return _Range(low, high, is_whole=False)


def _restored(record: Mapping[str, Any]) -> Any:
    if "range" in record:
        return tuple(record["range"])
    if "choices" in record:
        return record["choices"]
    if "function" in record:
        return import_named("draw", record["function"])
    raise ValueError(f"its draw holds {record['unsaved']}, which could not be stored")
