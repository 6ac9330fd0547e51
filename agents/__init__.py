"""Who flies a dronecell environment, and how well."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .agent import Agent
    from .draws.drawn_env import DrawnEnv
    from .evaluation.comparing import compare
    from .evaluation.comparison import Comparison
    from .evaluation.one_episode import Flights, play, run
    from .evaluation.optimum_info import OptimumInfo
    from .evaluation.paper import reproduce_paper
    from .learning.curves import plot_learning
    from .learning.layer_policy import LayerPolicy as LayerPolicy
    from .learning.mission_policy import MissionPolicy as MissionPolicy
    from .learning.policies import ProbePolicy as ProbePolicy
    from .learning.policies import UserSetPolicy as UserSetPolicy
    from .learning.train import train
    from .learning.vec_env import DroneCellVecEnv as DroneCellVecEnv
    from .registry import make_agent

# Each name is imported when first used: `dronecell --help` must not wait for Numba, nor anything else for torch.
_HOMES = {
    "Agent": "agent",
    "Comparison": "evaluation.comparison",
    "DrawnEnv": "draws.drawn_env",
    "Flights": "evaluation.one_episode",
    "OptimumInfo": "evaluation.optimum_info",
    "compare": "evaluation.comparing",
    "make_agent": "registry",
    "play": "evaluation.one_episode",
    "plot_learning": "learning.curves",
    "reproduce_paper": "evaluation.paper",
    "run": "evaluation.one_episode",
    "train": "learning.train",
}
_NEEDING_TORCH = {
    "DroneCellVecEnv": "learning.vec_env",
    "LayerPolicy": "learning.layer_policy",
    "MissionPolicy": "learning.mission_policy",
    "ProbePolicy": "learning.policies",
    "UserSetPolicy": "learning.policies",
}
__all__ = [
    "Agent",
    "Comparison",
    "DrawnEnv",
    "Flights",
    "OptimumInfo",
    "compare",
    "make_agent",
    "play",
    "plot_learning",
    "reproduce_paper",
    "run",
    "train",
]


def __getattr__(name: str) -> Any:
    if name in _NEEDING_TORCH:
        from dronecell_env.checks import import_extra

        import_extra("stable_baselines3", "train")
    elif name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{(_HOMES | _NEEDING_TORCH)[name]}", __name__), name)
