"""Drawn scenarios in one's own loop."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from ..agent import DRAWN_MARK
from ..sources import EnvLike, EnvSource
from .draw import Draw, DrawLike, ScenarioSampler, source_with
from .reported import ReportedSettings


class DrawnEnv(gymnasium.Wrapper):
    """An environment that draws its settings anew at each reset. The reset's `info["settings"]` holds them.

    The same seed gives the same settings and episodes. All draws must give the same spaces.

    Args:
        draw: as for `train`.
        env: an id, a Scenario, a TOML file, or a function that makes the environment from keywords.
        **settings: those that are the same in every episode.
    """

    def __init__(self, draw: DrawLike, env: EnvLike = "DroneCell-v0", **settings: Any) -> None:
        self._draw, self._base = Draw(draw), EnvSource.of(env, **settings)
        self._rng = np.random.default_rng()
        self._reported = ReportedSettings(self._draw.samples())
        first, *others = ScenarioSampler.of(self._draw, self._base, fixed=settings).samples
        super().__init__(_marked(first.make()))
        for source in others:
            with source.make() as other:
                require_same_spaces(self, other)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Draw the settings, and begin an episode with them."""
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        settings = self._draw.settings(self._rng)
        env = source_with(self._base, settings).make()
        require_same_spaces(self, env)
        self.env.close()
        self.env = _marked(env)
        episode_seed = int(self._rng.integers(1 << 63)) if seed is None else seed
        observation, info = env.reset(seed=episode_seed, options=options)
        return observation, info | {"settings": self._reported(settings)}


def require_same_spaces(one: Any, other: Any) -> None:
    for name in ("observation_space", "action_space"):
        if getattr(one, name) != getattr(other, name):
            raise ValueError(
                f"draw gives environments with different spaces: {getattr(one, name)} and {getattr(other, name)}. "
                "Keep what sets their size fixed. With observation='probes', n_users may vary"
            )


def _marked(env: gymnasium.Env) -> gymnasium.Env:
    """Mark an environment as drawn. The mark is on the bare environment, which every kind of batch can reach."""
    vars(env.unwrapped)[DRAWN_MARK] = True
    return env


def draws_settings(env: object) -> bool:
    return isinstance(env, gymnasium.Env) and hasattr(env.unwrapped, DRAWN_MARK)


class RenewedAgent:
    """An agent reads its scenario when it is made, so in a DrawnEnv it is made anew for each episode."""

    def __init__(self, make: Callable[[], Any], env: gymnasium.Env) -> None:
        self._make, self._env = make, env
        self._agent, self._made_for = make(), env.unwrapped

    def predict(self, observation: Any, *arguments: Any, **keywords: Any) -> tuple[Any, Any]:
        if self._env.unwrapped is not self._made_for:
            self._agent, self._made_for = self._make(), self._env.unwrapped
        return self._agent.predict(observation, *arguments, **keywords)
