"""Every setting of an environment or a placement, once, and its form as plain data."""

from .scenario import Scenario, ScenarioLike, area_for, in_projection_of, mention_outsiders
from .settings import ACTIONS, OBSERVATIONS, SETTINGS

__all__ = [
    "ACTIONS",
    "OBSERVATIONS",
    "SETTINGS",
    "Scenario",
    "ScenarioLike",
    "area_for",
    "in_projection_of",
    "mention_outsiders",
]
