"""One's own ChannelModel."""

import math

import gymnasium as gym
import numpy as np
import parts
import pytest
import reference
from hills import Hills

from dronecell_env import Channel, ChannelModel, Scenario, place, place_fleet

CROWD = np.random.default_rng(0).uniform(-1200, 1200, (40, 2))


class Papers(ChannelModel):
    def loss(self, drones, users):
        distances = np.linalg.norm(drones[..., None, :2] - users[..., None, :, :], axis=-1)
        return reference.path_loss(Scenario(), drones[..., 2:], distances)

    def least_loss(self, lows, highs, users):
        nearest = users.clip(lows[:, None, :2], highs[:, None, :2])
        return Channel().least_loss(np.linalg.norm(users - nearest, axis=2), lows[:, 2:], highs[:, 2:])


def test_the_papers_channel_as_ones_own_gives_its_rewards_and_its_optimum():
    own, paper = (gym.make("DroneCellClustered-v0", path_loss=one).unwrapped for one in (Papers(), None))
    for seed in range(3):
        own.reset(seed=seed), paper.reset(seed=seed)
        for action in np.random.default_rng(seed).uniform((-1, -1, 0), 1, (10, 3)):
            assert own.step(action)[1] == pytest.approx(paper.step(action)[1])
        assert own.optimum().optimal and own.optimum().bound == paper.optimum().revenue


def test_no_dense_search_beats_the_optimum_among_hills():
    scenario, rng = Scenario(path_loss=Hills(), max_path_loss=98), np.random.default_rng(0)

    def covered(places):
        return (Hills().loss(places, CROWD) <= 98).sum(axis=1)

    best, flat = place(CROWD, scenario), place(CROWD, scenario.replace(path_loss=Hills(peaks=())))
    assert best.optimal and best.revenue == covered(best.positions)[0] < flat.revenue
    assert reference.dense_search(covered, scenario.airspace.box, rng) == best.bound


def test_without_a_least_loss_nothing_is_proved():
    scenario = Scenario(path_loss=parts.Unbounded(), max_path_loss=98)
    for best in (place(CROWD[:15], scenario), place_fleet(CROWD[:15], scenario.replace(n_drones=2))):
        assert (best.optimal, best.bound, best.yardstick) == (False, math.inf, "best found")
    assert place(CROWD[:15], scenario).revenue == place(CROWD[:15], scenario.replace(path_loss=Hills())).bound


def faulty(**methods):
    return type("Faulty", (Hills,), methods)()


def from_the_middle(self, lows, highs, users):
    return Hills().loss((lows + highs) / 2, users)


@pytest.mark.parametrize(
    ("channel", "message"),
    [
        (
            faulty(least_loss=from_the_middle),
            "the least_loss of the channel Faulty is too high: it is .* but from",
        ),
        (faulty(loss=lambda self, drones, users: {}["terrain"]), "the channel Faulty raised KeyError"),
        (
            faulty(loss=lambda self, drones, users: users[..., 0]),
            "the loss of the channel Faulty must have the shape",
        ),
        (faulty(loss=lambda *given: Hills.loss(*given) * np.nan), "the loss of the channel Faulty holds NaN"),
        (faulty(loss=lambda *given: Hills.loss(*given) + np.random.default_rng().random()), "is random"),
    ],
)
def test_a_fault_names_the_channel(channel, message):
    with pytest.raises(ValueError, match=message):
        place(CROWD, Scenario(path_loss=channel))
    with pytest.raises(ValueError, match=message):
        gym.make("DroneCell-v0", path_loss=channel)


def test_an_open_top_is_refused_where_nothing_bounds_the_altitude():
    with pytest.raises(ValueError, match="highest altitude must be finite"):
        place(CROWD, Scenario(path_loss=Hills(), altitude=(10, math.inf)))


def test_a_loss_that_depends_on_the_other_users_is_refused():
    class EastIsWorse(Hills):
        def loss(self, drones, users):
            x = users[..., None, :, 0]
            return super().loss(drones, users) + 6 * (x > np.median(x, axis=-1, keepdims=True))

    with pytest.raises(ValueError, match="on the other users"):
        gym.make("DroneCell-v0", path_loss=EastIsWorse())
