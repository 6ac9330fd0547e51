"""Every setting of an environment or a placement, once, and its form as plain data."""

from .scenario import Scenario, ScenarioLike, area_for, mention_outsiders, on_plane_of
from .settings import ACTIONS, OBSERVATIONS, SETTINGS

__all__ = [
    "ACTIONS",
    "OBSERVATIONS",
    "SETTINGS",
    "Scenario",
    "ScenarioLike",
    "area_for",
    "mention_outsiders",
    "on_plane_of",
]
