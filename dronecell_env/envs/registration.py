"""The environment ids. An id and a seed give the same episode in every release."""

from typing import TYPE_CHECKING, Any

import gymnasium

from .. import checks

if TYPE_CHECKING:
    from ..scenario import Scenario

IDS = ("DroneCell-v0", "DroneCellClustered-v0", "DroneCellMoving-v0", "DroneCellFleet-v0")


def register() -> None:
    for env_id in IDS:
        if env_id not in gymnasium.registry:
            gymnasium.register(
                env_id,
                entry_point="dronecell_env.envs.single:DroneCellEnv",
                vector_entry_point="dronecell_env.envs.vector:DroneCellVectorEnv",
                kwargs={"scenario": env_id},
            )


def scenario_of(source: Any = None, /, **changes: Any) -> "Scenario":
    """The Scenario of an environment id, a TOML file or a Scenario, with `changes` made."""
    from ..scenario import Scenario, as_scenario
    from ..users.layouts import Clustered

    if isinstance(source, str) and not source.lower().endswith(".toml"):
        env_id = checks.choice("environment id", source.removeprefix("dronecell_env:"), IDS)
        settings: tuple[dict[str, Any], ...] = (
            {},
            {"users": "clustered"},
            {"users": "clustered", "mobility": "groups"},
            {"users": Clustered(clusters=6), "n_users": 100, "n_drones": 3},
        )
        source = Scenario(**settings[IDS.index(env_id)])
    return as_scenario(source, **changes)


def parallel_env(
    scenario: Any = "DroneCellFleet-v0", reward: str = "team", render_mode: str | None = None, **settings: Any
) -> Any:
    """The fleet as a PettingZoo ParallelEnv. Other keywords are Scenario fields.

    `reward` is "team" (the joint reward, for every drone) or "marginal" (what would be lost without it).
    """
    checks.import_extra("pettingzoo", "multi")
    from .parallel import DroneCellParallelEnv

    return DroneCellParallelEnv(scenario, reward, render_mode, **settings)
