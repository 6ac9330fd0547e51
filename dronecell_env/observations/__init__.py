"""What does an agent know? Each kind of observation is one file, named in `OBSERVATIONS` of the settings."""

import importlib

from ..scenario import Scenario
from .observation import Observation


def observation_of(scenario: Scenario) -> Observation:
    """Make the scenario's observation: the class Users of users.py for observation="users", and so on."""
    module = importlib.import_module(f".{scenario.observation}", __name__)
    return getattr(module, scenario.observation.title())(scenario)
