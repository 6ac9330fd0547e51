"""parallel_env(), which can be imported without PettingZoo."""

from typing import TYPE_CHECKING, Any

from .. import checks
from ..scenario import ScenarioLike

if TYPE_CHECKING:
    from .parallel import DroneCellParallelEnv


def parallel_env(
    scenario: ScenarioLike = "DroneCellFleet-v0",
    reward: str = "team",
    render_mode: str | None = None,
    **settings: Any,
) -> "DroneCellParallelEnv":
    """The fleet as a PettingZoo ParallelEnv. Other keywords are Scenario fields.

    `reward` is "team" (the joint reward, for every drone) or "marginal" (what would be lost without it).
    """
    checks.import_extra("pettingzoo", "multi")
    from .parallel import DroneCellParallelEnv

    return DroneCellParallelEnv(scenario, reward, render_mode, **settings)
