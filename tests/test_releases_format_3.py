"""Scenarios of format 3 and a radio map of format 1, as release 0.3.0 wrote them."""

from pathlib import Path

import pytest
from fading_and_failure import Fading
from parts import small_map
from worst_rate import WorstRate

from dronecell_env import Scenario

RELEASED = Path(__file__).parent / "released/0.3.0"
SCENARIOS = {
    "offload": Scenario.of("DroneCellOffload-v0", max_path_loss=(94, 100), user_height=1.5),
    "swarm": Scenario.of("DroneCellSwarm-v0"),
    "parts": Scenario(objective=WorstRate(), processes=[Fading(sigma=3.0)], max_path_loss=125),
    "map": Scenario(path_loss=small_map()),
}


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_scenario_opens_whole(name):
    assert Scenario.load(RELEASED / f"scenario-{name}.toml") == SCENARIOS[name]
