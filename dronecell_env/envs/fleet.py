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
    """Make the fleet's PettingZoo parallel environment, with an agent for each drone. It needs the extra `multi`.

    Args:
        scenario: a Scenario, a TOML file or an id to start from.
        reward: "team" gives every drone the joint reward, and "marginal" what would be lost without it.
        render_mode: None, "rgb_array" or "human".
        **settings: the fields of Scenario that are to differ.

    Returns:
        A ParallelEnv.
    """
    checks.import_extra("pettingzoo", "multi")
    from .parallel import DroneCellParallelEnv

    return DroneCellParallelEnv(scenario, reward, render_mode, **settings)
