"""The optimum in `info`, for one's own loops."""

from typing import Any

import gymnasium

from dronecell_env import Yardstick

from ..wrapping import SWAPPED, core_of
from .scores import tied_to_optimum


class OptimumInfo(gymnasium.Wrapper, gymnasium.utils.RecordConstructorArgs):
    """Adds "optimum", the most that a step can earn now, and "regret", how much of it is not earned.

    "yardstick" says what that "optimum" is, and "optimum_is_bound" whether it is only an upper bound. Without a
    yardstick both numbers are NaN. For fair service, they are about the utility of the whole episode.

    Args:
        env: a single dronecell environment, with any wrappers.
    """

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        gymnasium.Wrapper.__init__(self, env)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._yardstick = Yardstick(core_of(self).scenario, core_of(self).future())
        return observation, self._with_optimum(info)

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward, terminated, truncated, self._with_optimum(info)

    def _with_optimum(self, info: dict[str, Any]) -> dict[str, Any]:
        state, yardstick = core_of(self).state, self._yardstick
        if yardstick.scenario is not core_of(self).scenario:
            raise ValueError(SWAPPED)
        achieved = yardstick.revenue(state) if yardstick.cumulative else core_of(self).revenue
        possible, name = yardstick.target(state)
        regret = possible - float(tied_to_optimum(achieved, possible))
        return info | {
            "optimum": possible,
            "regret": regret,
            "optimum_is_bound": name == "bound",
            "yardstick": name,
        }
