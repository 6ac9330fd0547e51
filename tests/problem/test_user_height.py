"""Users above the ground have the links of a world in which all else is so much lower."""

import gymnasium as gym
import numpy as np
import pytest
import shapely
from hills import Hills

from dronecell_env import Buildings, Masts, PowerLaw, Scenario, place

USERS = np.random.default_rng(0).normal(0, 150, (15, 2))
CORNERS = np.random.default_rng(1).uniform(-250, 250, (25, 2))
SHAPES, HEIGHTS = shapely.box(*CORNERS.T, *(CORNERS + 30).T), np.random.default_rng(2).uniform(5, 90, 25)


def world(kind, lower):
    return {
        "the paper's": {},
        "sum rate": {"objective": "sum-rate"},
        "a beam": {"path_loss": PowerLaw(2.4, beamwidth=100)},
        "own": {"path_loss": Hills()},
        "city": {"buildings": Buildings(SHAPES, np.maximum(HEIGHTS - lower, 0))},
        "mast": {"masts": Masts([(100, 0, 40 - lower)], 95, 2e6), "objective": "throughput"},
    }[kind] | {
        "users": USERS,
        "max_path_loss": 88,
        "altitude": (60 - lower, 300 - lower),
        "area": ((-400, 400),) * 2,
    }


@pytest.mark.parametrize("kind", ["the paper's", "sum rate", "a beam", "own", "city", "mast"])
def test_raised_users_are_as_a_lowered_world(kind):
    raised, lowered = Scenario(**world(kind, 0), user_height=20), Scenario(**world(kind, 20))
    drones = raised.airspace.random_places(np.random.default_rng(0), 300)
    assert raised.radio.losses(drones, USERS) == pytest.approx(
        lowered.radio.losses(drones - (0, 0, 20), USERS)
    )
    best, expected = place(USERS, raised), place(USERS, lowered)
    assert best.optimal and best.revenue == pytest.approx(expected.revenue, rel=1e-3) and best.revenue > 0
    env = gym.make("DroneCell-v0", scenario=raised).unwrapped
    env.reset(options={"drone": best.position})
    assert env.revenue == pytest.approx(best.revenue)


def test_a_wall_lower_than_the_users_blocks_nothing():
    settings = {"buildings": Buildings([shapely.box(1, -5, 2, 5)], [1.4])}
    ground, raised = (
        Scenario(**settings, user_height=height)
        .radio.losses(np.array([(300, 0, 20.0)]), np.zeros((1, 2)))
        .item()
        for height in (0, 1.5)
    )
    assert ground - raised == pytest.approx(19, abs=0.01)


def test_a_drone_cannot_fly_below_the_users():
    with pytest.raises(ValueError, match="must not be below user_height"):
        Scenario(user_height=15)
