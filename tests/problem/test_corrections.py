"""A capacity with rates, and the quantile of shadowing, against brute force."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from dronecell_env import Buildings, Scenario, Shadowed
from dronecell_env.problem.state import state_of


def test_a_light_user_does_not_push_a_heavy_one_to_a_poor_link():
    scenario, drones = (
        Scenario(objective="sum-rate", capacity=1, n_drones=2),
        np.array([(0, 0, 100.0), (550, 0, 500)]),
    )
    both = state_of(np.array([(0, 0.0), (-200, 0)]), np.array([100.0, 1]), drones)
    assert scenario.problem.value(both) == scenario.problem.value(both.take_users(slice(1)))
    assert scenario.problem.value(both) == pytest.approx(620e6, rel=2e-3)


@pytest.mark.parametrize("interference", [False, True])
@pytest.mark.parametrize("capacity", [1, 2])
def test_a_full_fleet_takes_the_assignment_that_earns_most(capacity, interference):
    rng = np.random.default_rng(capacity)
    settings = {"objective": "sum-rate", "n_drones": 3, "interference": interference, "sinr_threshold": -8}
    problem = Scenario(capacity=capacity, **settings).problem
    batch = state_of(
        rng.normal(0, 250, (15, 5, 2)),
        rng.choice([1.0, 3, 50], (15, 5)),
        rng.uniform((-400, -400, 50), 400, (15, 3, 3)),
    )
    for users, weights, drones, value in zip(
        batch.users, batch.weights, batch.drones, problem.value(batch), strict=True
    ):
        snr = 10 ** ((92 - problem.radio.losses(drones, users)) / 10)
        sinr = snr / (1 + interference * (snr.sum(axis=0) - snr))
        rates = np.vstack([weights * 1e6 * np.log2(1 + sinr) * (sinr >= 10**-0.8), np.zeros(5)])
        best = max(
            rates[choice, range(5)].sum()
            for choice in itertools.product(range(4), repeat=5)
            if max(map(choice.count, range(3))) <= capacity
        )
        assert value == pytest.approx(best)


@pytest.mark.parametrize("reliability", [0.9, 0.99])
def test_shadowing_is_right_where_its_quantile_leaps(reliability):
    radio = Scenario(environment="dense-urban", path_loss=Shadowed(reliability)).radio
    leap = 12.08 - np.log((1 / reliability - 1) / 12.08) / 0.11
    for elevation in leap + np.append(np.linspace(-0.02, 0.02, 30), [-1e-5, 1e-5]):
        odds = 1 / (1 + 12.08 * np.exp(-0.11 * (elevation - 12.08)))
        clear, blocked = (
            norm(1.6, 8.965 * np.exp(-0.039 * elevation)),
            norm(23, 35.968 * np.exp(-0.0414 * elevation)),
        )
        excess = brentq(
            lambda x, p, one, other: p * one.cdf(x) + (1 - p) * other.cdf(x) - reliability,
            -50,
            99,
            (odds, clear, blocked),
        )
        drone = 500 * np.array([[np.cos(np.radians(elevation)), 0, np.sin(np.radians(elevation))]])
        free_space = 20 * np.log10(4 * np.pi * 2.5e9 * 500 / 299_792_458)
        assert radio.losses(drone, np.zeros((1, 2))).item() == pytest.approx(free_space + excess, abs=2e-3)


def test_a_saved_city_keeps_every_digit(tmp_path):
    corners = (
        np.random.default_rng(0).uniform(-1, 1, (50, 3, 2))
        * 10.0 ** np.arange(-1, 4).repeat(10)[:, None, None]
    )
    scenario = Scenario(buildings=Buildings(corners, np.full(50, 5)), no_fly=corners[:9])
    scenario.save(tmp_path / "city.toml")
    again = Scenario.load(tmp_path / "city.toml")
    assert np.array_equal([shape.exterior.coords[:3] for shape in again.buildings.shapes], corners)
    assert again == scenario and Buildings(corners + 1e-16, np.full(50, 5)) == scenario.buildings
