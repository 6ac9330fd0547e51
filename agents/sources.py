"""Where environments come from: a scenario, or a maker, which is one's own function or registered id."""

import dataclasses
import inspect
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator
from gymnasium.vector import SyncVectorEnv, VectorEnv

from dronecell_env import DroneCellEnv, DroneCellVectorEnv, Scenario, checks
from dronecell_env.code_names import import_named, imported, is_code_name, short_name
from dronecell_env.files import PathLike

from . import own_code
from .workers import threads_here
from .wrapping import Wrapping, core_of, probe, wrapper_classes

Maker = Callable[..., gymnasium.Env] | EnvSpec
EnvLike = Scenario | PathLike | Mapping[str, Any] | Maker | None
SETTINGS = tuple(setting.name for setting in dataclasses.fields(Scenario))


@dataclass(frozen=True)
class EnvSource:
    """Makes environments of one scenario. cloudpickle can send it to another process."""

    scenario: Scenario
    maker: Maker | None = None
    keywords: Mapping[str, Any] = field(default_factory=dict)  # for the maker
    import_name: str | None = None  # by which a later process finds the maker
    wrapping: Wrapping = field(default_factory=Wrapping)
    code: tuple[object, ...] = ()  # the user's own functions and classes that make the environment
    registered: EnvSpec | None = None  # an id that the maker uses, and that another process may not know

    @staticmethod
    def of(env: EnvLike, /, **settings: Any) -> "EnvSource":
        """Make a source from an id, a scenario or a function.

        `settings` change a scenario, or are the function's keywords.
        """
        return EnvSource.each(env, settings, [{}])[0]

    @staticmethod
    def each(env: EnvLike, settings: Mapping[str, Any], changes: list[dict[str, Any]]) -> list["EnvSource"]:
        """Return a source for each of the `changes` to the settings."""
        maker = _maker_of(env)
        if maker is None:
            scenario = Scenario.of(env, **settings)  # type: ignore[arg-type]
            return [EnvSource(scenario.replace(**change)) for change in changes]
        name = env if isinstance(env, str) else own_code.import_name(maker)
        return [_examined(maker, {**settings, **change}, name) for change in changes]

    @staticmethod
    def is_maker(env: EnvLike) -> bool:
        return _maker_of(env) is not None

    @property
    def name(self) -> str | None:
        """What to call the maker in messages and files."""
        return None if self.maker is None else self.import_name or _name_of(self.maker)

    @property
    def reward_note(self) -> str:
        """What every table and picture must say if the reward is more than the objective, or else ""."""
        shares = f"Shares are of the scenario's objective ({self.scenario.problem.objective.label})"
        if self.wrapping.reward:
            return f"{shares}, not of the wrapper's reward."
        return f"{shares}, without the cost of energy." if self.scenario.energy_weight else ""

    def with_settings(self, settings: Mapping[str, Any]) -> "EnvSource":
        """Return a source with other settings.

        It is quicker than `of`, since the wrappers are not examined again.
        """
        if self.maker is None:
            return EnvSource(self.scenario.replace(**settings))
        return _examined(self.maker, {**self.keywords, **settings}, self.import_name, self.wrapping)

    def make(self) -> gymnasium.Env:
        if self.maker is None:
            return DroneCellEnv(self.scenario)
        if self.registered is not None:
            gymnasium.registry[self.registered.id] = self.registered
        env = _call(self.maker, self.keywords)
        if changed := differing_settings(self.scenario, core_of(env).scenario):
            raise ValueError(
                f"{self.name} must give the same scenario at every call, but its {changed[0]} changed. "
                "To train on many, use train(draw=...)"
            )
        return env

    def make_batch(self, size: int) -> VectorEnv:
        """Make a vector environment. Without wrappers, it is the compiled batch."""
        if self.wrapping.wrappers:
            return SyncVectorEnv([self.make] * size)
        return DroneCellVectorEnv(size, self.scenario, threads=threads_here())


def differing_settings(one: Scenario, other: Scenario) -> list[str]:
    """List the settings in which two scenarios differ.

    Functions count as equal if their names are, since a maker may define them anew at each call.
    """

    def value(scenario: Scenario, setting: str) -> object:
        found = getattr(scenario, setting)
        if callable(found) and type(found).__eq__ is object.__eq__:
            return short_name(found)
        return getattr(found, "__qualname__", found)

    return [setting for setting in SETTINGS if value(one, setting) != value(other, setting)]


def _maker_of(env: object) -> Maker | None:
    if isinstance(env, gymnasium.Env | VectorEnv):
        raise ValueError(
            "give a function that makes the environment, not the environment: each flight needs its own"
        )
    if isinstance(env, EnvSpec) or callable(env):
        return env
    if not isinstance(env, str) or env.lower().endswith(".toml") or os.path.isfile(env):  # noqa: PTH113
        return None
    module, _, name = env.rpartition(":")
    if module and not re.fullmatch(r"[\w.]+", module):
        return None
    if module and module != "dronecell_env":
        if is_code_name(env):
            return import_named("environment", env)
        imported("environment", f"{module}:")
        checks.choice("environment id", name, list(gymnasium.registry))
    spec = gymnasium.registry.get(name)
    if spec is None or _is_ours(spec):
        return None
    if str(spec.entry_point).startswith(("gymnasium.", "<function _raise")):
        raise ValueError(f"the environment id {name!r} is Gymnasium's own, and not a dronecell environment")
    return spec


def _is_ours(spec: EnvSpec) -> bool:
    return str(spec.entry_point).startswith("dronecell_env") and spec.kwargs == {"scenario": spec.id}


def _name_of(maker: Maker) -> str:
    return maker.id if isinstance(maker, EnvSpec) else short_name(maker)


def _call(maker: Maker, keywords: Mapping[str, Any]) -> gymnasium.Env:
    env = gymnasium.make(maker, **keywords) if isinstance(maker, EnvSpec) else maker(**keywords)
    if not isinstance(env, gymnasium.Env) or not isinstance(env.unwrapped, DroneCellEnv):
        raise ValueError(
            f"{_name_of(maker)} must give one dronecell environment, with any wrappers; not {env!r:.60}"
        )
    return env


def _examined(
    maker: Maker, keywords: Mapping[str, Any], import_name: str | None, wrapping: Wrapping | None = None
) -> EnvSource:
    """Make one environment, to learn its scenario and, unless `wrapping` says so, what its wrappers do."""
    name = import_name or _name_of(maker)
    function: Any = maker.entry_point if isinstance(maker, EnvSpec) else maker
    function = load_env_creator(function) if isinstance(function, str) else function
    signature = inspect.signature(function)
    try:
        signature.bind(**{**(maker.kwargs if isinstance(maker, EnvSpec) else {}), **keywords})
    except TypeError as error:
        raise ValueError(
            f"cannot call {name}{signature}: {error}. Settings are passed to it as keywords, "
            "so let it take them: def make(**settings): ... gym.make(ID, **settings)"
        ) from None
    with _call(maker, keywords) as env:
        scenario, spec = core_of(env).scenario, env.unwrapped.spec
        passed_on = {
            key: value
            for key, value in keywords.items()
            if key in (*SETTINGS, "clusters", "sigma") and key not in signature.parameters
        }
        if ignored := differing_settings(scenario, scenario.replace(**passed_on)):
            raise ValueError(
                f"{name} takes the setting {ignored[0]}, but does not pass it on to the environment"
            )
        registered = gymnasium.registry.get(spec.id) if spec else None
        code = [kind for kind in wrapper_classes(env) if _is_own(kind)]
        if function is not DroneCellEnv:
            code.insert(0, function)
        source = EnvSource(
            scenario,
            maker,
            dict(keywords),
            import_name,
            wrapping or probe(env),
            tuple(code),
            None if registered is None or _is_ours(registered) else registered,
        )
    for wrapper in {"NormalizeObservation", "NormalizeReward"} & set(source.wrapping.wrappers):
        checks.mention(
            f"{wrapper} starts its statistics anew in each environment, and they are not saved: "
            "training and scoring will see different scales. Scale by fixed numbers instead"
        )
    return source


def _is_own(kind: type) -> bool:
    file = getattr(inspect.getmodule(kind), "__file__", None)
    return file is None or own_code.is_own(kind.__module__, file)
