"""Masts, the backhaul and classes of users in the pictures."""

import gymnasium as gym
import numpy as np
import pytest

from dronecell_env import Scenario, plot_placement
from dronecell_env.rendering import style


def pixels_of(colour, env_id, view, **settings):
    env = gym.make(env_id, render_mode="rgb_array", view=view, **settings)
    env.reset(seed=2, options={"drone": (600, 300, 300)})
    picture = env.render()[60:530, : 550 if view == "flat" else 960]  # without the legend and the charts
    return np.count_nonzero(abs(picture - np.array(colour)).max(axis=2) < 12)


@pytest.mark.parametrize("view", ["flat", "3d"])
def test_both_views_show_masts_their_users_and_the_backhaul(view):
    without, masts, backhaul = (
        pixels_of(style.MAST, "DroneCellOffload-v0", view, **settings)
        for settings in ({"masts": None, "backhaul": None}, {"backhaul": None}, {})
    )
    assert without == 0 and masts > 300 and backhaul > masts + 50


@pytest.mark.parametrize("view", ["flat", "3d"])
def test_both_views_show_a_stricter_class(view):
    alike, classes = (
        pixels_of(style.CLASSES[0], "DroneCell-v0", view, max_path_loss=limit) for limit in (100, (94, 100))
    )
    assert alike == 0 and classes > 300


def test_a_figure_has_each_classs_disk_and_the_load():
    scenario = Scenario.of("DroneCellOffload-v0", max_path_loss=(94, 100), backhaul=1.5e6)
    axes = plot_placement(None, [(900, 0), (1200, 0)], (900, 0, 300), scenario).axes[0]
    radii = {round(patch.radius) for patch in axes.patches if hasattr(patch, "radius")}
    assert radii == {round(scenario.channel.footprint(300, limit)) for limit in (94, 100)}
    assert [text.get_text() for text in axes.texts] == ["1.5 of 1.5 Mbit/s"]
