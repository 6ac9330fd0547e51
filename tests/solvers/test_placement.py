import math
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import reference
from helpers import FIGURE_4
from reference import ring, uniform_users

from dronecell_env import Crowd, Scenario, load_users, place, place_fleet

METHODS = ["geometric", "minlp"]
R = Scenario().widest.radius


def check(placement, users, scenario, weights=None):
    """What must hold for every placement."""
    weights = np.ones(len(users)) if weights is None else weights
    low, high = np.array([*scenario.area, scenario.altitude]).T
    assert ((low <= placement.position) & (placement.position <= high)).all()
    assert np.array_equal(placement.covered, reference.covered(scenario, placement.position, users))
    assert placement.revenue == pytest.approx(weights[placement.covered].sum())
    assert placement.optimal and placement.bound == placement.revenue
    if placement.revenue:
        worst = reference.losses(scenario, placement.position, users[placement.covered & (weights > 0)]).max()
        assert placement.margin_db == pytest.approx(scenario.max_path_loss - worst, abs=1e-7)


def random_case(seed, most):
    rng = np.random.default_rng(seed)
    count = rng.integers(1, most)
    users = [
        uniform_users(rng, count),
        uniform_users(rng, 3)[rng.integers(3, size=count)] + rng.normal(0, 200, (count, 2)),
        rng.integers(-4, 5, (count, 2)) * R / rng.choice([1, 2, 2.5]),  # duplicates, lines and exact tangents
        np.outer(rng.uniform(-2000, 2000, count), rng.normal(size=2)),
    ][seed % 4]
    scenario = Scenario(
        environment="urban" if seed % 4 == 2 else str(rng.choice(list(reference.PARAMETERS))),
        area=np.sort(uniform_users(rng, 2).T) if seed % 3 == 0 else Scenario().area,
        altitude=[(10, 1000), (10, 120), (150, math.inf)][0 if seed % 4 == 2 else seed % 5 % 3],
    )
    weights = [np.ones(count), rng.lognormal(0, 2, count), rng.integers(0, 4, count) * 1e-9][rng.integers(3)]
    return users, weights, scenario


@pytest.mark.parametrize(("method", "cases", "most"), [("geometric", 600, 45), ("minlp", 100, 25)])
def test_against_brute_force(method, cases, most):
    for seed in range(cases):
        users, weights, scenario = random_case(seed, most)
        placement = place(users, scenario, weights, method=method)
        check(placement, users, scenario, weights)
        best = reference.best_revenue(users, weights, scenario)
        assert placement.revenue == pytest.approx(best, rel=1e-9, abs=0), seed


@pytest.mark.parametrize("seed", range(3))
def test_hundreds_of_users_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    users = [uniform_users(rng, 300), ring(300, R + 0.3), ring(300, R) + rng.normal(0, 1e-3, (300, 2))][seed]
    scenario = Scenario()
    assert place(users, scenario).revenue == reference.best_revenue(users, np.ones(300), scenario)


def test_ties_go_to_the_smallest_circle():
    scenario = Scenario()
    for seed in range(40):
        users = uniform_users(np.random.default_rng(seed), 14)
        sets = reference.coverable_sets(users, scenario)
        best = sets[sets.sum(axis=1) == sets.sum(axis=1).max()]
        assert place(users, scenario).radius == pytest.approx(
            min(reference.smallest_radius(users[s]) for s in best)
        )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("users", "revenue"),
    [
        (np.empty((0, 2)), 0),
        ([(3, 4)], 1),
        ([(3, 4)] * 5 + [(1400, 1200)] * 4, 5),
        ([(x, 0) for x in range(-1400, 1401, 100)], 12),
        ([(x, y) for x in range(-800, 801, 400) for y in range(-800, 801, 400)], 7),
        (ring(12, R), 12),
        ([*ring(7, R, (200, -100)), (-1400, 1200)], 7),
        (ring(12, R + 1e-6), 6),
        ([(-R, 0), (R, 0)], 2),
        ([(1450 + R, 0)], 1),
        ([(1450 + R + 1e-6, 0)], 0),
    ],
)
def test_awkward_crowds(method, users, revenue):
    users = np.array(users, float)
    placement = place(users, Scenario(), method=method)
    assert placement.revenue == revenue
    check(placement, users, Scenario())


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("environment", ["urban", "high-rise"])
def test_utm_coordinates(method, environment):
    origin = np.array([320_000.0, 5_812_000.0])
    near = Scenario(environment=environment)
    far = near.replace(area=np.array(near.area) + origin[:, None])
    users = np.vstack([uniform_users(np.random.default_rng(0), 15), ring(9, near.widest.radius)])
    placement = place(users + origin, far, method=method)
    assert placement.revenue == place(users, near).revenue >= 9
    check(placement, users + origin, far)


@pytest.mark.parametrize("method", METHODS)
def test_nobody_can_be_covered(method):
    placement = place([(0, 0)], Scenario(max_path_loss=90, altitude=(400, 1000)), method=method)
    assert (placement.revenue, placement.covered.tolist(), placement.optimal) == (0, [False], True)


def test_shrinks_as_the_paper_does():
    placement = place([(-100, 50), (100, 50), (0, 0)], Scenario())
    assert (*placement.position, placement.radius) == pytest.approx((0, 50, 91.436, 100), abs=1e-3)
    assert placement.margin_db == pytest.approx(20 * math.log10(R / 100))
    held_back = place([(1500, 0), (1700, 0)], Scenario(altitude=(300, 400)))
    assert (*held_back.position, held_back.radius) == pytest.approx((1450, 0, 300, 250), abs=1e-6)


def test_minlp_is_silent_and_honest_when_time_runs_out(capfd):
    users = uniform_users(np.random.default_rng(0), 300)
    placement = place(users, Scenario(), method="minlp", time_limit=0.3)
    assert not placement.optimal
    assert 0 < placement.revenue <= place(users, Scenario()).revenue <= placement.bound <= 300
    place(users[:40], Scenario(), method="minlp")
    assert capfd.readouterr() == ("", "")


def test_large_crowds_with_any_number_of_threads(monkeypatch):
    users = np.random.default_rng(0).integers(-150, 150, (60_000, 2)) * 8.0
    found = []
    for threads in "124":
        monkeypatch.setenv("DRONECELL_THREADS", threads)
        found.append(place(users, Scenario()))
    assert len({tuple(placement.position) for placement in found}) == 1
    # A mirror image is searched in another order, and shared among the threads in another way.
    assert place(-users[:, ::-1], Scenario()).revenue == found[0].revenue
    hurried = place(users, Scenario(), time_limit=1e-6)
    assert not hurried.optimal and hurried.revenue <= found[0].revenue <= hurried.bound


@pytest.mark.parametrize(
    ("users", "revenue"),
    [
        (np.ones((100_000, 2)), 100_000),
        (np.vstack([ring(100_000, R), [(1e6, 0), (-1400, 1200)]]), 100_000),
        # The best chord of a larger ring is the footprint's diameter.
        (ring(20_000, R + 100), math.floor(20_000 * math.asin(R / (R + 100)) / math.pi) + 1),
        (np.repeat([(-R, 0), (R + 1e-6, 0)], [50_001, 50_000], axis=0), 50_001),
    ],
)
def test_hard_crowds(users, revenue):
    assert place(users).revenue == revenue


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": [1, -1]}, "user 1 has weight -1"),
        ({"weights": [1]}, "one for each user"),
        ({"method": "minpl"}, "did you mean 'minlp'"),
        ({"time_limit": 0}, "time_limit"),
        ({"users": np.zeros((2001, 2)), "method": "minlp"}, "at most 2,000"),
        ({"users": [("a", "b")]}, "array of numbers"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        place(**{"users": [(0, 0), (1, 1)]} | arguments)


@pytest.mark.parametrize("environment", FIGURE_4)
def test_mean_optimum(environment):
    rng = np.random.default_rng(4)
    for limit, (mean, deviation) in zip((90, 100, 125), FIGURE_4[environment], strict=True):
        scenario = Scenario(environment=environment, max_path_loss=limit, altitude=(0, math.inf))
        revenues = [place(uniform_users(rng, 40), scenario).revenue for _ in range(500)]
        assert np.mean(revenues) == pytest.approx(mean, abs=3.5 * deviation / math.sqrt(500))


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("users-melbcbd-generated.csv", {}, [443, 229, 12]),
        ("site-optus-melbCBD.csv", {}, [78, 40, 5]),
        ("baltimore.geojson", {"units": "m"}, [211, 211, 199]),
    ],
)
def test_public_samples(samples, name, options, counts):
    crowd = load_users(samples / name, **options)
    environments = ("urban", "dense-urban", "high-rise")
    assert [place(crowd, Scenario(environment=one)).covered.sum() for one in environments] == counts


@pytest.mark.parametrize(
    "call",
    [
        "place(ring)",
        "place(users[:400], method='minlp')",
        "place_fleet(users, Scenario(n_drones=12, max_path_loss=94))",
    ],
)
@pytest.mark.slow
def test_ctrl_c_stops_a_long_solve_quietly(python, call):
    """Each call would run for minutes. Another thread must go on meanwhile, or it could not send the signal."""
    done = python(
        f"""
import os, signal, threading, time
import gymnasium as gym
import numpy as np
import reference
from dronecell_env import Crowd, Scenario, place, place_fleet
signal.signal(signal.SIGINT, signal.default_int_handler)
users = np.random.default_rng(0).uniform(0, 3000, (3000, 2))
ring = reference.ring(1_000_000, Scenario().widest.radius + 1e-6)
place(users[:50]), place(users[:9], method="minlp"), place_fleet(users[:50], Scenario(n_drones=2))
threading.Timer(2, os.kill, (os.getpid(), signal.SIGINT)).start()
started = time.monotonic()
try:
    {call}
except KeyboardInterrupt:
    print(time.monotonic() - started)
""",
        PYTHONPATH=str(Path(__file__).parents[1]),
    )
    assert 2 <= float(done.stdout) < 20 and not done.stderr


@pytest.mark.parametrize("base", [1e7, 1e9, 0.1])
@pytest.mark.slow
def test_weights_that_scip_cannot_tell_apart(base):
    rng, proved = np.random.default_rng(0), 0
    for _ in range(12):
        users, weights = (
            reference.uniform_users(rng, 16),
            base + rng.integers(0, 5, 16) * (1 if base > 1 else 1e-9),
        )
        for drones in (1, 3):
            scenario = Scenario(n_drones=drones)
            most = reference.best_revenue(users, weights, scenario)
            best = (
                place(users, scenario, weights, "minlp")
                if drones == 1
                else place_fleet(users, scenario, weights)
            )
            assert best.bound >= most * (1 - 1e-12)
            assert not best.optimal or best.revenue == pytest.approx(most, rel=1e-12)
            proved += best.optimal
    assert proved >= 20


def test_a_forgotten_area_is_mentioned(caplog):
    users = [(5e5, 4e6), (5e5, 4e6 + 9)]
    assert place(users).revenue == 2 and not caplog.text
    assert place(users, Scenario(area=((0, 77), (0, 77)))).revenue == 0
    assert "no user can be reached" in caplog.text
    Scenario(users=users, area=((0, 77), (0, 77)))
    assert "2 of 2 users stand outside" in caplog.text


@pytest.mark.parametrize("layout", ["uniform", "clustered"])
def test_the_first_guess_for_a_huge_crowd_is_near_the_optimum_and_does_not_change_it(layout, monkeypatch):
    from dronecell_env.solvers.disks import geometric
    from dronecell_env.solvers.disks.plane import plane_of

    env = gym.make("DroneCell-v0", users=layout, n_users=60_000).unwrapped
    env.reset(seed=1)
    crowd = Crowd(env.state.users, np.random.default_rng(0).integers(1, 4, 60_000))
    best = place(crowd, env.scenario)
    problem = plane_of(Scenario(area=crowd.extent).problem, env.state.replace(weights=crowd.weights))
    assert best.optimal
    assert (
        0.99 * best.revenue
        < problem.weights @ problem.under(*geometric.guess_centre(problem))
        <= best.revenue
    )
    monkeypatch.setattr(geometric, "FEWEST_USERS", np.inf)
    assert place(crowd, env.scenario).revenue == best.revenue


@pytest.mark.parametrize(
    "settings", [{}, {"environment": "high-rise"}, {"altitude": (10, 90), "users": "clustered"}]
)
def test_many_crowds_in_one_call_are_solved_as_each_alone(settings):
    from dronecell_env.solvers.disks.many import best_weights

    batch = gym.make_vec("DroneCell-v0", 60, **settings)
    batch.reset(seed=0)
    scenario, users, weights = batch.scenario, batch.state.users, np.random.default_rng(0).random((60, 40))
    alone = [place(one, scenario, weights=worth).revenue for one, worth in zip(users, weights, strict=True)]
    assert best_weights(users, weights, scenario.radio, scenario.area) == pytest.approx(alone, rel=1e-12)
