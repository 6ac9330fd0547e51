"""Telling Gymnasium about the ids."""

import gymnasium

from ..ids import IDS

ENTRY_POINT = "dronecell_env.envs.single:DroneCellEnv"


def register() -> None:
    for env_id in IDS:
        if env_id not in gymnasium.registry:
            gymnasium.register(
                env_id,
                entry_point=ENTRY_POINT,
                vector_entry_point="dronecell_env.envs.vector:DroneCellVectorEnv",
                kwargs={"scenario": env_id},
            )
