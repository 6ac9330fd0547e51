"""Pictures ask the problem."""

import re

import numpy as np
import parts
import pytest
from age_of_information import Age, Freshness
from bits_per_joule import BitsPerJoule
from hills import Hills
from PIL import Image
from test_rendering_objectives import flight, last_moment
from worst_rate import WorstRate

from dronecell_env import DroneCellEnv, Scenario, plot_flight, plot_placement, show
from dronecell_env.problem.state import state_of
from dronecell_env.rendering.content.coverage import Samples, covered_samples
from dronecell_env.rendering.content.scores import score_of
from dronecell_env.rendering.frames import heading

SETTINGS = {"users": [(0, 0), (300, 100), (-200, 50)], "steps": 3}


@pytest.mark.parametrize(
    ("settings", "achieved", "possible"),
    [
        ({"objective": WorstRate()}, r"worst rate [\d.]+ Mbit/s", r"best [\d.]+ Mbit/s"),
        ({"objective": BitsPerJoule()}, r"efficiency [\d.]+ kbit/J", r"best found [\d.]+ kbit/J"),
        ({"objective": parts.WorstLoss()}, r"worst gain -[\d.]+ dB", r"best -[\d.]+ dB"),
        ({"objective": Freshness(), "processes": [Age()]}, "freshness 1", "no optimum"),
        ({"path_loss": Hills(), "processes": [parts.Blinking()]}, "covered 2 of 3", "best 3"),
    ],
)
def test_a_picture_uses_the_objectives_words_and_names_the_yardstick(settings, achieved, possible, tmp_path):
    env = DroneCellEnv(**SETTINGS, **settings)
    states = flight(env, [(0, 0, 0)] * 2, drone=(0, 0, 400))[0]
    moment = last_moment(env.scenario, states)
    words = heading.score_words(moment, score_of(env.scenario))
    assert re.fullmatch(achieved, words[0]) and re.fullmatch(possible, words[1])
    assert moment.revenue == pytest.approx(env.revenue)
    for view in ("flat", "3d"):
        show(env.scenario, {"one": states}, video=tmp_path / f"{view}.png", view=view, note="A note")
        assert Image.open(tmp_path / f"{view}.png").size == (960, 624)
    score = plot_flight(None, env.scenario, {"one": states}).axes[2]
    low, high = score.get_ylim()
    assert low <= score.lines[0].get_ydata()[-1] <= high


def test_a_drone_that_is_off_has_no_footprint():
    env = DroneCellEnv(**SETTINGS | {"steps": 4}, processes=[parts.Blinking()])
    moment = last_moment(env.scenario, flight(env, [(0, 0, 0)] * 4, drone=(0, 0, 400))[0])
    assert moment.radii == 0 and moment.name_of(0) == "off" and not moment.covered.any()


def test_the_covered_ground_is_that_of_the_channel():
    scenario, drone = Scenario(path_loss=Hills(), max_path_loss=98), np.array([[0.0, 0, 200]])
    samples = Samples.of_map(np.zeros(2), 3.0, 600, 600)
    true = Hills().loss(drone, samples.points().reshape(-1, 2))[0] <= 98
    disk = Hills(peaks=()).loss(drone, samples.points().reshape(-1, 2))[0] <= 98
    drawn = covered_samples(samples, scenario, state_of(np.zeros((1, 2)), np.ones(1), drone)).ravel()
    assert (drawn != true).mean() < 0.005 < 0.1 < (disk != true).mean()
    labels = [text.get_text() for text in plot_placement(None, [(0, 0)], drone, scenario).legends[0].texts]
    assert "covered ground" in labels and "footprint" not in labels
