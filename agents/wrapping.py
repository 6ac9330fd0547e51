"""What the wrappers around an environment really change."""

import copy
import sys
from dataclasses import dataclass
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import wrappers

from dronecell_env import DroneCellEnv

USE_PROCESSES = "No score would be true. To change users or drones during an episode, use processes=[...]"
SWAPPED = (
    f"a wrapper swapped the environment inside it for another. {USE_PROCESSES}; "
    "to give each episode its own settings, use train(draw=...) or compare(vary=...)"
)
_PROBE_EPISODES, _PROBE_STEPS = 6, 100
# gymnasium.make adds these to every environment.
_CHECKERS = (wrappers.PassiveEnvChecker, wrappers.OrderEnforcing)


@dataclass(frozen=True)
class Wrapping:
    """Whether an agent gets other observations, actions or rewards than those of the bare environment."""

    wrappers: tuple[str, ...] = ()  # the names of their classes, outermost first
    observation: bool = False
    action: bool = False
    reward: bool = False

    @property
    def listed(self) -> str:
        return ", ".join(self.wrappers) or "no wrapper"


def core_of(env: gymnasium.Env) -> DroneCellEnv:
    return cast(DroneCellEnv, env.unwrapped)


def wrapper_classes(env: gymnasium.Env) -> list[type]:
    """List an environment's wrappers, the outermost first. A subclass of DroneCellEnv counts as one."""
    classes = []
    while isinstance(env, gymnasium.Wrapper):
        classes.append(type(env))
        env = env.env
    return [kind for kind in (*classes, type(env)) if kind not in (*_CHECKERS, DroneCellEnv)]


def step_limit(env: Any) -> int:
    """Return the limit of any TimeLimit around an environment, or around those of a batch."""
    env, limit = getattr(env, "envs", [env])[0], sys.maxsize
    while isinstance(env, gymnasium.Wrapper):
        if isinstance(env, wrappers.TimeLimit):
            limit = min(limit, env._max_episode_steps)
        env = env.env
    return limit


def probe(env: gymnasium.Env) -> Wrapping:
    """Fly `env` a little, and compare what passes its wrappers with what the bare environment has.

    Equal spaces prove nothing, and a plain Wrapper can change anything. A flight can miss a rare change,
    so wrappers that are declared to change something are believed too. `env` is of no use afterwards.
    """
    classes, core = wrapper_classes(env), core_of(env)
    if not classes:
        return Wrapping()
    bare = DroneCellEnv(core.scenario)
    observation = env.observation_space != bare.observation_space
    action, reward = env.action_space != bare.action_space, False
    inner: list[tuple[Any, float]] = []

    def watched_step(given: Any) -> Any:
        outcome = DroneCellEnv.step(core, given)
        inner.append((np.copy(given), outcome[1]))
        return outcome

    if type(core).step is DroneCellEnv.step:
        vars(core)["step"] = watched_step
    env.action_space.seed(0)
    for seed in range(_PROBE_EPISODES):
        seen = env.reset(seed=seed)[0]
        if core_of(env) is not core:
            raise ValueError(SWAPPED)
        bare.reset(seed=seed)
        observation |= not _same(seen, core.observe())
        for step in range(_PROBE_STEPS):
            if seed % 2 or not step:  # every other episode holds one action, and so reaches the limits
                chosen = env.action_space.sample()
            inner.clear()
            seen, paid, terminated, truncated, _ = env.step(copy.deepcopy(chosen))
            if "step" not in vars(core) and not action:  # a subclass's step cannot be watched from outside
                bare_reward = bare.step(chosen)[1]
                if np.array_equal(bare.state.drones, core.state.drones):
                    inner.append((chosen, bare_reward))
            observation |= not _same(seen, core.observe())
            action |= not inner or not all(_same(chosen, given) for given, _ in inner)
            rewards = np.asarray(paid)
            if rewards.size != 1:
                raise ValueError(
                    f"the reward has {rewards.size} numbers, and agents are trained and scored on one. Add its "
                    "parts up, put each into info, and report them with compare(metrics=[...])"
                )
            reward |= rewards.item() != sum(earned for _, earned in inner)
            if terminated or truncated:
                break

    def declared(kind: type) -> bool:
        return any(issubclass(one, kind) for one in classes)

    return Wrapping(
        tuple(kind.__name__ for kind in classes),
        bool(observation or declared(gymnasium.ObservationWrapper)),
        bool(action or declared(gymnasium.ActionWrapper)),
        bool(reward or declared(gymnasium.RewardWrapper)),
    )


def _same(outer: Any, inner: Any) -> bool:
    return not isinstance(outer, dict | tuple) and np.array_equal(outer, inner)
