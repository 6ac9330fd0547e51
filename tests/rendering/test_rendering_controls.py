"""Pictures show the controls' effect: the ground that is covered at these settings, and who is served now."""

import json

import numpy as np
import pytest
import shapely
from beamwidth import Beamwidth

from dronecell_env import Buildings, DroneCellEnv, Scenario, with_controls, write_placement
from dronecell_env.problem.state import state_of
from dronecell_env.rendering import style
from dronecell_env.rendering.content.coverage import Samples, covered_samples
from dronecell_env.rendering.content.situation import Situation
from dronecell_env.rendering.content.status import Status


def situation(scenario, drones, **settings):
    env = DroneCellEnv(scenario, render_mode="rgb_array")
    env.reset(seed=0, options={"drone": drones})
    env.step(with_controls(scenario, np.zeros((len(drones), 3)), settings).ravel())
    assert env.render().std() > 0
    return Situation(scenario.at(env.state), env.state.as_served(), env.links, env.revenue)


def test_a_footprint_is_that_of_the_present_power():
    scenario = Scenario(n_drones=3, controls=["power"])
    now = situation(scenario, [(0, 0, 300), (500, 0, 300), (0, 500, 300)], power=[1, 0.1, 0])
    by_limit = [Scenario(max_path_loss=limit).radio.footprint(300) for limit in (100, 90)]
    assert now.radii == pytest.approx([*by_limit, 0])
    assert now.settings_of(1) == ["power 0.1"]


@pytest.mark.parametrize("width", [40, 80])
def test_the_covered_ground_is_the_foot_of_the_beam(width):
    scenario = Scenario(controls=[Beamwidth()], max_path_loss=110)
    now = situation(scenario, [(0, 0, 600)], beamwidth=width)
    area = covered_samples(Samples.of_map(np.zeros(2), 2, 600, 600), scenario, now.state).sum() * 4.0
    assert area == pytest.approx(np.pi * (600 * np.tan(np.radians(width / 2))) ** 2, rel=0.02)


def test_the_covered_ground_of_a_city_is_that_of_the_present_power():
    scenario = Scenario(buildings="grid", controls=["power"])
    now, samples = situation(scenario, [(0, 0, 200)], power=0.2), Samples.of_map(np.zeros(2), 9.7, 90, 90)
    ground = samples.points().reshape(-1, 2)
    state = state_of(ground, np.ones(len(ground)), now.drones).with_controls(now.state.controls)
    reached = now.scenario.problem.losses(state)[0] <= 100
    is_open = samples.heights_of(now.scenario.airspace.buildings).ravel() == 0
    drawn = covered_samples(samples, now.scenario, now.state).ravel()
    assert reached.any() and np.mean(drawn[is_open] == reached[is_open]) > 0.995


def test_a_line_leads_to_each_user_who_is_served_now():
    scenario = Scenario(
        n_users=4, max_path_loss=140, objective="sum-rate", access="tdma", controls=["schedule"]
    )
    now = situation(scenario, [(0, 0, 300)], schedule=[0, 1, 0, 1])
    assert now.network_lines[style.ON_AIR][:, 1, :2] == pytest.approx(now.users[[1, 3]])


def test_a_written_placement_has_the_footprint_of_its_settings(tmp_path):
    scenario = Scenario(controls=[Beamwidth()], max_path_loss=110)
    write_placement(tmp_path / "p.json", [(0, 0), (700, 0)], (0, 0, 600), scenario, {"beamwidth": [60]})
    drone, footprint = json.loads((tmp_path / "p.json").read_text())["features"]
    assert (drone["properties"]["beamwidth"], drone["properties"]["covered"]) == (60, 1)
    assert shapely.geometry.shape(footprint["geometry"]).area == pytest.approx(np.pi * 600**2 / 3, rel=0.01)


@pytest.mark.parametrize(
    ("control", "settings"),
    [("power", {"power": 0.05}), ("power", {"power": 0}), (Beamwidth(), {"beamwidth": 100})],
)
def test_only_a_building_makes_a_user_blocked(control, settings):
    far_away = Buildings([[(1400, 1200), (1410, 1200), (1400, 1210)]], [5])
    scenario = Scenario(buildings=far_away, area=Scenario().area, n_users=200, controls=[control])
    now = situation(scenario, [(0, 0, 300)], **settings)
    assert not now.covered.all() and Status.BLOCKED not in now.status
