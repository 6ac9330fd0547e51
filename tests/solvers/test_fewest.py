"""The fewest drones, against a search over all partitions of a small crowd."""

import functools
import itertools
import time

import numpy as np
import pytest
import shapely

from dronecell_env import Crowd, Masts, Scenario, fewest_drones, place

CROWD = np.random.default_rng(0).uniform(-1200, 1200, (40, 2))


def by_brute_force(fits, weights, share):
    """`fits` says whether one drone can serve some users."""

    @functools.cache
    def drones_for(users):
        if not users:
            return 0
        groups = (
            (users[0], *others)
            for size in range(len(users))
            for others in itertools.combinations(users[1:], size)
        )
        return 1 + min(
            drones_for(tuple(u for u in users if u not in group)) for group in groups if fits(group)
        )

    everybody = range(len(weights))
    chosen = (some for size in everybody for some in itertools.combinations(everybody, size + 1))
    return min(drones_for(some) for some in chosen if weights[list(some)].sum() >= share * weights.sum())


@pytest.mark.parametrize("share", [1, 0.7])
@pytest.mark.parametrize("seed", range(6))
def test_disks_against_brute_force(seed, share):
    rng, radius = np.random.default_rng(seed), Scenario().widest.radius
    users, weights = rng.uniform(-1200, 1200, (9, 2)), rng.choice([1.0, 2.3, 5], 9)
    fits = functools.cache(
        lambda some: shapely.minimum_bounding_radius(shapely.MultiPoint(users[list(some)])) <= radius
    )
    fewest = fewest_drones(Crowd(users, weights), Scenario(), share)
    assert fewest.optimal and fewest.count == fewest.lower_bound == by_brute_force(fits, weights, share)
    covered = Scenario().network.serving(fewest.positions, users) >= 0
    assert np.array_equal(covered, fewest.covered) and fewest.share == pytest.approx(
        weights @ covered / weights.sum()
    )
    assert fewest.share >= share - 1e-12


@pytest.mark.parametrize("share", [1, 0.6])
@pytest.mark.parametrize("capacity", [None, 2])
def test_other_coverage_against_brute_force(capacity, share):
    users, limits = CROWD[:6] * 0.6, np.array([92, 100] * 3)

    @functools.cache
    def fits(some):
        scenario = Scenario(max_path_loss=limits[list(some)], capacity=capacity)
        return place(users[list(some)], scenario).revenue == len(some)

    fewest = fewest_drones(users, Scenario(max_path_loss=limits, capacity=capacity), share)
    assert fewest.lower_bound <= by_brute_force(fits, np.ones(6), share) == fewest.count
    assert fewest.covered.mean() >= share and fewest.optimal == (fewest.count == fewest.lower_bound)


def test_throughput_needs_as_many_drones_as_their_backhaul_takes():
    users = np.random.default_rng(0).normal(0, 60, (20, 2))
    scenario = Scenario(objective="throughput", demand=1e6, backhaul=4.5e6)
    for masts, count in ((None, 5), (Masts([(0, 0, 30)], throughput=7e6), 3), (Masts([(0, 0, 30)]), 0)):
        fewest = fewest_drones(users, scenario.replace(masts=masts))
        assert (fewest.count, fewest.optimal) == (count, True) and fewest.share == pytest.approx(1)
    assert fewest_drones(users, scenario, share=0.4).count == 2


@pytest.mark.parametrize("settings", [{}, {"max_path_loss": (100, 99)}, {"objective": "throughput"}])
def test_users_whom_no_drone_can_serve_are_named(settings):
    users = [(0, 0), (3000, 0), (100, 0), (1900, 0), (0, -5000), (0, 5000)]
    fewest = fewest_drones(users, Scenario(masts=[(0, 5100, 30)], **settings))
    assert fewest.unservable.tolist() == [1, 4] and (fewest.count, fewest.optimal) == (2, True)
    assert fewest.share == pytest.approx(4 / 6)


def test_a_user_deep_in_a_zone_cannot_be_served():
    scenario = Scenario(no_fly=[shapely.box(-700, -700, 700, 700)])
    assert fewest_drones([(0, 0), (400, 0)], scenario).unservable.tolist() == [0]


@pytest.mark.parametrize("settings", [{}, {"max_path_loss": (97, 100)}])
def test_out_of_time_it_still_serves_everybody_with_a_true_bound(settings, monkeypatch):
    scenario, exact = Scenario(**settings), fewest_drones(CROWD, Scenario(**settings))
    clock = itertools.count(step=100)
    monkeypatch.setattr(time, "monotonic", lambda: next(clock))
    hurried = fewest_drones(CROWD, scenario, time_limit=1)
    assert exact.optimal and hurried.covered.all() and not hurried.optimal
    assert 1 <= hurried.lower_bound <= exact.count <= hurried.count


@pytest.mark.parametrize(
    ("settings", "share", "cause"),
    [
        ({}, 0, "share"),
        ({}, 95, "share"),
        ({"objective": "fair"}, 1, "coverage or throughput"),
        ({"interference": True}, 1, "interference"),
    ],
)
def test_what_has_no_fewest_is_refused(settings, share, cause):
    with pytest.raises(ValueError, match=cause):
        fewest_drones(CROWD, Scenario(**settings), share)
