"""Policies as PettingZoo users write them, flown in the joint environment."""

import inspect
import re
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .agent import Policy


def is_for_drones(given: object) -> bool:
    """Return whether it is a dictionary with a policy for each drone, or a function of observations."""
    if isinstance(given, Mapping):
        return bool(given) and all(re.fullmatch(r"drone_\d+", str(name)) for name in given)
    return any(name.startswith("obs") for name in _required(given))


def _required(function: Any) -> list[str]:
    if inspect.isclass(function) or not callable(function):
        return []
    try:
        parameters = inspect.signature(getattr(function, "forward", function)).parameters.values()
    except (TypeError, ValueError):
        return []
    by_place = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    return [one.name for one in parameters if one.default is one.empty and one.kind in by_place]


class PerDrone(Policy):
    """Each drone's policy gets only that drone's observation."""

    trained_with = None  # nothing is known of its wrappers

    def __init__(self, given: Any, env: Any) -> None:
        super().__init__(env)
        self._given = given
        self._names = [f"drone_{k}" for k in range(self.scenario.n_drones)]
        if isinstance(given, Mapping) and set(given) != set(self._names):
            raise ValueError(f"give a policy for each of {self._names}, not for {list(given)}")
        self._parameters = _required(given)

    def _decide(self, observation: Any) -> np.ndarray:
        actions = []
        for fleet in self._by_drone(observation).reshape(-1, len(self._names), *self._seen_shape):
            chosen = self._ask(dict(zip(self._names, fleet, strict=True)))
            if not isinstance(chosen, Mapping) or set(chosen) != set(self._names):
                raise ValueError(
                    f"a function of `observations` must return an action for each of {self._names}, "
                    f"not {chosen!r:.60}. If it is for one drone, name its parameter `observation`"
                )
            actions += [_as_array(chosen[name]) for name in self._names]
        return np.array(actions)

    def _ask(self, observations: dict[str, np.ndarray]) -> Mapping[str, Any]:
        given, parameters = self._given, self._parameters
        if isinstance(given, Mapping):
            return {name: _action_of(given[name], seen) for name, seen in observations.items()}
        if len(parameters) == 2 and parameters[0].startswith("obs"):
            return {name: given(seen, name) for name, seen in observations.items()}
        if len(parameters) == 2:
            return {name: given(name, seen) for name, seen in observations.items()}
        if parameters[0] in ("obs", "observation"):
            return {name: _action_of(given, seen) for name, seen in observations.items()}
        return given(observations)


def _action_of(policy: Any, observation: np.ndarray) -> Any:
    """Return the action of an SB3 model, a torch module or a function."""
    if hasattr(policy, "predict"):
        return policy.predict(observation, deterministic=True)[0]
    torch = sys.modules.get("torch")
    if torch and isinstance(policy, torch.nn.Module):
        return policy(torch.as_tensor(observation))
    return policy(observation)


def _as_array(action: Any) -> np.ndarray:
    """Convert an action to an array. It may be a tensor, or a batch of one."""
    return np.squeeze(action.detach().cpu().numpy() if hasattr(action, "detach") else action)
