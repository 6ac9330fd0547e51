"""A user's own hyperparameters: checked, kept as plain data, and laid over a recipe."""

import inspect
import numbers
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.preprocessing import is_image_space

from dronecell_env import checks
from dronecell_env.code_names import code_name, import_named, is_code_name

from ..sources import EnvSource
from .layer_policy import LayerPolicy
from .mission_policy import MissionPolicy
from .policies import ProbePolicy, UserSetPolicy
from .recipes import OWN_POLICIES, Recipe, algorithm_class, own_policy_for, recipe_for

# train() decides these itself, and a policy gets the last three from its algorithm.
_RESERVED = {"env", "seed", "device", "verbose", "tensorboard_log", "_init_setup_model"}
_RESERVED |= {"observation_space", "action_space", "lr_schedule"}
# The pointer networks have a fixed shape, so they would ignore the other keywords of a policy.
_POINTER_KEYWORDS = {"log_std_init", "optimizer_class", "optimizer_kwargs"}


def as_data(given: Mapping[str, Any]) -> dict[str, Any]:
    """Convert hyperparameters to plain data for run.json.

    "policy_kwargs.net_arch" becomes nested, and a class or a function becomes its "module:name".
    """
    if not isinstance(given, Mapping):
        raise ValueError(f"hyperparameters must be a dictionary, not {given!r:.60}")
    data: dict[str, Any] = {}
    for name, value in given.items():
        first, _, rest = str(name).partition(".")
        data = _merged(data, {first: as_data({rest: value}) if rest else _plain(first, value)})
    return data


def as_objects(value: Any) -> Any:
    """Convert stored hyperparameters back to objects. It is the reverse of `as_data`."""
    if isinstance(value, dict):
        return {name: as_objects(inner) for name, inner in value.items()}
    return import_named("hyperparameter", value) if is_code_name(value) else value


def recipe_with(algorithm: str, source: EnvSource, given: dict[str, Any], is_drawn: bool = False) -> Recipe:
    """Return the recipe for this environment, changed by the hyperparameters that were `given` as data."""
    kind, settings = algorithm_class(algorithm), dict(given)
    n_envs = settings.pop("n_envs", None)
    policy = settings.pop("policy", None)
    _check("hyperparameter", settings, kind, also=("n_envs",))
    network = settings.get("policy_kwargs", {})
    if not isinstance(network, dict):
        raise ValueError(f"policy_kwargs must be a dictionary, not {network!r:.60}")
    with source.make() as env:
        _check_actions(algorithm, env.action_space, source)
        stock = _stock_policy(algorithm, env.observation_space)
    own_policy = own_policy_for(algorithm, source)
    reshaping = sorted(set(network) - _POINTER_KEYWORDS)
    # LayerPolicy reads probes too, and in units that mean the same in every scenario.
    if own_policy == "ProbePolicy" and (policy == "LayerPolicy" or (is_drawn and policy is None)):
        own_policy = "LayerPolicy"
    if own_policy == "MissionPolicy" and (
        policy == "UserSetPolicy" or is_drawn
    ):  # it is made for one scenario
        own_policy = "UserSetPolicy"
    if policy in OWN_POLICIES.values() and policy != own_policy:
        raise ValueError(
            f"{policy} needs ppo or a2c, velocity actions, its own kind of observation, "
            "and wrappers that change neither observations nor actions"
        )
    if policy in OWN_POLICIES.values() and reshaping:
        raise ValueError(f"{policy} has a fixed network, so policy_kwargs.{reshaping[0]} cannot apply")
    chosen = policy or (own_policy if own_policy and not reshaping else stock)
    if not is_code_name(chosen):
        checks.choice("policy", chosen, [*kind.policy_aliases, *OWN_POLICIES.values()])  # type: ignore[attr-defined]
    _check("name in policy_kwargs", network, policy_class(kind, chosen))
    if policy is None and own_policy and reshaping:
        checks.mention(f"{own_policy} has a fixed network, so {stock} is trained, with your policy_kwargs")
    recipe = recipe_for(algorithm, chosen, source)
    return replace(
        recipe,
        n_envs=recipe.n_envs if n_envs is None else checks.integer("n_envs", n_envs, 1),
        settings=_merged(recipe.settings, settings),
        hyperparameters=given,
    )


def policy_class(algorithm: Any, name: str) -> type:
    if name in OWN_POLICIES.values():
        return {kind.__name__: kind for kind in (ProbePolicy, UserSetPolicy, LayerPolicy, MissionPolicy)}[
            name
        ]
    return algorithm.policy_aliases.get(name) or as_objects(name)


def _stock_policy(algorithm: str, observations: spaces.Space) -> str:
    if is_image_space(observations):
        network = "Cnn"
    else:
        network = "MultiInput" if isinstance(observations, spaces.Dict) else "Mlp"
    return f"{network}LstmPolicy" if algorithm == "recurrent-ppo" else f"{network}Policy"


def _check_actions(algorithm: str, actions: spaces.Space, source: EnvSource) -> None:
    continuous = isinstance(actions, spaces.Box)
    if algorithm in ("sac", "td3") and not continuous:
        raise ValueError(f"{algorithm.upper()} needs continuous actions: use action 'velocity' or 'waypoint'")
    if algorithm == "dqn" and continuous:
        how = "--action discrete" if source.maker is None else f"let {source.name} make it so"
        raise ValueError(f"DQN needs action 'discrete' ({how}), not {source.scenario.action!r}")


def _check(what: str, given: Mapping[str, Any], kind: type, also: tuple[str, ...] = ()) -> None:
    """Refuse names that `kind` does not take, and values of a type that would fail only in training."""
    parameters = _keywords_of(kind)
    if reserved := _RESERVED & set(given):
        raise ValueError(f"{min(reserved)} is not a hyperparameter: train() sets it")
    checks.keywords(what, given, [name for name in (*parameters, *also) if name not in _RESERVED])
    for name, value in given.items():
        annotation = parameters[name].annotation
        if annotation is bool and not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}")
        if annotation is int:
            checks.integer(name, value, -1)
        elif re.match(r"(<class '|typing\.\w+\[)?float", str(annotation)) or name == "action_noise":
            is_schedule = is_code_name(value) and re.search("Callable|Schedule", str(annotation))
            is_left_out = value is None and re.search("None|Optional", str(annotation))
            if not (is_schedule or is_left_out):
                checks.number(name, value, least=0)


def _keywords_of(kind: type) -> dict[str, inspect.Parameter]:
    """List a constructor's keywords. A class with **kwargs takes its parent's keywords too."""
    keywords: dict[str, inspect.Parameter] = {}
    for base in kind.__mro__:
        parameters = inspect.signature(base).parameters.values()
        for parameter in parameters:
            if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                keywords.setdefault(parameter.name, parameter)
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            break
    return keywords


def _plain(name: str, value: Any) -> Any:
    if isinstance(value, Mapping):
        return as_data(value)
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(name, inner) for inner in value]
    if value is None or isinstance(value, str | numbers.Real | np.bool_):
        return value.item() if isinstance(value, np.generic) else value
    if stored := code_name(value):
        return stored
    advice = "plain data, or a class or function at the top of a module"
    if name == "action_noise":
        advice = "the standard deviation"
    raise ValueError(f"{name}={value!r:.60} cannot be stored with the run; give {advice}")


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    merged = base | changes
    for name, value in changes.items():
        if isinstance(value, dict) and isinstance(base.get(name), dict):
            merged[name] = _merged(base[name], value)
    return merged
