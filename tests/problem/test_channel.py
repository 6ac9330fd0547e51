import math

import numpy as np
import pytest
import reference

from dronecell_env import Channel, RotaryWing, Scenario
from dronecell_env.problem.channels.paper import turning_points

# L(100, 0), L(100, 500), L(500, 500), θ*, α*, R and h at 100 dB, R at 120 m.
VALUES = {
    "suburban": (80.5066, 99.5699, 97.4963, 20.34, 0.37068, 871.24, 322.95, 573.42),
    "urban": (81.4071, 112.2731, 99.0101, 42.44, 0.91436, 565.24, 516.83, 268.20),
    "dense-urban": (82.0555, 116.0437, 104.2227, 54.62, 1.40813, 358.46, 504.76, 179.83),
    "high-rise": (87.5320, 128.2339, 127.2094, 75.52, 3.87194, 48.53, 187.92, 44.53),
}


@pytest.mark.parametrize("environment", VALUES)
def test_reference_values(environment):
    *losses, degrees, alpha, radius, altitude, at_120 = VALUES[environment]
    channel = Channel(environment, frequency=2.5e9)
    assert channel.path_loss([100, 100, 500], [0, 500, 500]) == pytest.approx(losses, abs=5e-5)
    assert channel.algorithm_1() == pytest.approx(alpha, abs=2e-5)
    assert math.degrees(math.atan(channel.algorithm_1())) == pytest.approx(degrees, abs=5e-3)
    assert channel.widest_footprint(100) == pytest.approx((radius, altitude), abs=5e-3)
    assert math.sqrt(channel.gamma(alpha)) == pytest.approx(radius, abs=5e-3)
    assert channel.footprint(120) == pytest.approx(at_120, abs=5e-3)


@pytest.mark.parametrize("environment", VALUES)
def test_derivative_matches_differences(environment):
    channel, alpha = Channel(environment), np.linspace(0.01, 9, 200)
    differences = (channel.gamma(alpha + 1e-6) - channel.gamma(alpha - 1e-6)) / 2e-6
    assert channel.gamma_derivative(alpha) == pytest.approx(differences, rel=1e-5, abs=1e-2)


def test_high_rise_has_two_maxima():
    channel = Channel("high-rise")
    assert np.degrees(np.arctan(turning_points(channel))) == pytest.approx([6.67, 23.73, 75.52], abs=5e-3)
    assert math.degrees(math.atan(channel.algorithm_1(0, 0.3))) == pytest.approx(6.67, abs=5e-3)


@pytest.mark.parametrize(
    ("environment", "limit", "altitude", "best"),
    [
        ("urban", 100, (10, 120), (268.20, 120)),
        ("urban", 100, (800, 1000), (285.51, 800)),
        ("urban", 125, (10, 1000), (3045.33, 1000)),
        ("high-rise", 125, (10, 120), (345.05, 40.35)),
        ("urban", 90, (400, 1000), None),
    ],
)
def test_widest_footprint_within_limits(environment, limit, altitude, best):
    assert Channel(environment).widest_footprint(limit, altitude) == pytest.approx(best, abs=5e-3)


@pytest.mark.parametrize("seed", range(30))
def test_own_parameters_against_a_scan(seed):
    rng = np.random.default_rng(seed)
    own = (rng.uniform(1, 40), 10 ** rng.uniform(-1.5, 0.5), 1.0, 1.0 + rng.choice([0, 3, 20, 40]))
    low = rng.uniform(1, 60)
    scenario = Scenario(environment=own, max_path_loss=120, altitude=(low, low + 10 ** rng.uniform(1, 4)))
    heights = np.linspace(*scenario.altitude, 2000)
    radii = scenario.channel.footprint(heights, 120)
    assert reference.path_loss(scenario, heights, radii)[radii > 0] == pytest.approx(120, abs=1e-8)
    assert radii.max() * (1 - 1e-12) <= scenario.widest.radius <= radii.max() * 1.01
    r = scenario.widest.radius * rng.random()
    best = scenario.channel.best_altitude(r, scenario.altitude)
    assert reference.path_loss(scenario, best, r) <= reference.path_loss(scenario, heights, r).min() + 1e-9


def test_broadcasting():
    assert Channel().path_loss(np.ones((3, 1)), np.ones(4)).shape == (3, 4)
    assert isinstance(Channel().path_loss(100, 0), float)
    assert Channel().footprint(5000) == 0


def test_rotary_wing_power():
    wing = RotaryWing()
    assert [wing.watts(v) for v in (0, 10, 20, 30)] == pytest.approx(
        [168.49, 126.03, 178.30, 356.29], abs=5e-3
    )
    assert wing.watts(0, 5) == pytest.approx(268.49)
    assert wing.watts(0, -5) == wing.watts(0)
