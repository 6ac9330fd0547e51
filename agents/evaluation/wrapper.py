"""The optimum in `info`, for one's own loops."""

from typing import Any

import gymnasium

from dronecell_env import Yardstick

from ..wrapping import core_of
from .scores import snapped


class OptimumInfo(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Adds "optimum", the most weight that can be covered now, and "regret", how much of it is not.

    "optimum_is_bound" is true where the optimum is only an upper bound, as with interference.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._yardstick = Yardstick(core_of(self).scenario)
        return observation, self._with_optimum(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._with_optimum(info)

    def _with_optimum(self, info: dict[str, Any]) -> dict[str, Any]:
        core = core_of(self)
        best = self._yardstick(core.state)
        return info | {
            "optimum": best.bound,
            "regret": best.bound - float(snapped(core.revenue, best.bound)),
            "optimum_is_bound": not best.optimal,
        }
