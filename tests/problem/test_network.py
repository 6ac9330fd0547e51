"""A limit for each user, masts, demand and backhaul, against formulas, a linear program and brute force."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
import reference
from scipy.optimize import linprog

from dronecell_agents import compare
from dronecell_env import Backhaul, Masts, Objective, Scenario, place, place_fleet
from dronecell_env.problem.cuts import added_flow
from dronecell_env.problem.flow import MastLinks, max_flow
from dronecell_env.problem.state import state_of

CROWD = np.random.default_rng(0).uniform(-1200, 1200, (40, 2))
OFFLOAD = Scenario.of("DroneCellOffload-v0")


def by_linear_program(links, limits, demand):
    stations, users = links.shape
    rows = np.vstack([np.kron(np.eye(stations), np.ones(users)), np.tile(np.eye(users), stations)])
    most = np.minimum(np.append(limits, demand), 1e6)
    return -linprog(-np.ones(links.size), rows, most, bounds=[(0, link) for link in links.ravel()]).fun


def delivered(scenario, users, weights, drones):
    """In Mbit/s, by the formulas of the manual: the flow with the drones, and that of the masts alone."""
    masts = scenario.masts.places
    to_users = np.linalg.norm(masts[:, None] - np.pad(users, ((0, 0), (0, 1))), axis=2)
    spare = np.vstack(
        [
            scenario.masts.max_path_loss - 128.1 - 37.6 * np.log10(to_users / 1000),
            np.resize(scenario.max_path_loss, len(users)) - reference.losses(Scenario(), drones, users),
        ]
    )
    links = weights * (spare >= 0) * np.log2(1 + 10 ** ((spare + scenario.sinr_threshold) / 10))
    to_mast = np.linalg.norm(drones[:, None] - masts, axis=2).min(axis=1)
    backhaul = 20 * np.log2(1 + 1e10 / (4 * np.pi * 2.5e9 * to_mast / 299_792_458) ** 2)
    limits = np.append(np.full(len(masts), scenario.masts.throughput / 1e6), backhaul)
    demand = weights * np.resize(scenario.demand, len(users)) / 1e6
    alone = slice(len(masts))
    return by_linear_program(links, limits, demand), by_linear_program(links[alone], limits[alone], demand)


@pytest.mark.parametrize("seed", range(30))
def test_the_flow_is_that_of_a_linear_program(seed):
    rng, stations = np.random.default_rng(seed), 1 + seed % 6
    links = rng.uniform(0, 4, (stations, 12)) * (rng.random((stations, 12)) < 0.4)
    limits, demand = rng.choice([0, 2, 5, 9, np.inf], stations), rng.choice([0, 1, 1, 4], 12)
    masts, mast_limit = seed % 4 % stations, limits[0]
    limits[:masts] = mast_limit
    user, mast = links[:masts].T.nonzero()
    of_masts = MastLinks(user, mast, links[mast, user])
    twice = [np.stack([array[masts:]] * 2) for array in (links, limits)]  # the second row starts anew
    received, load = max_flow(of_masts, mast_limit, *twice, demand[None].astype(float))
    assert np.array_equal(received[0], received[1]) and np.array_equal(load[0], load[1])
    assert (received >= -1e-12).all() and (received <= np.minimum(demand, links.sum(axis=0)) + 1e-12).all()
    totals = [0] + [by_linear_program(links[:n], limits[:n], demand) for n in range(1, stations + 1)]
    assert received[0].sum() == pytest.approx(totals[-1])
    # Each station's load is what it adds to those before it.
    assert load[0] == pytest.approx(np.diff(totals)[masts:], abs=1e-9)
    by_cuts = added_flow(links[:-1], limits[:-1], links[-1], limits[-1], demand, np.ones(12))
    assert by_cuts == pytest.approx(totals[-1] - totals[-2], abs=1e-9)


@pytest.mark.parametrize("drones", [1, 3])
@pytest.mark.parametrize("masts", [[(0, 0, 30)], [(-300, 0, 30), (400, 200, 12)]])
def test_a_step_earns_what_the_drones_add_to_the_masts(drones, masts):
    rng, limits = np.random.default_rng(drones), (97, 101) if len(masts) > 1 else 100
    settings = {
        "masts": Masts(masts, 118, 15e6),
        "n_drones": drones,
        "max_path_loss": limits,
        "sinr_threshold": 2,
    }
    env = gym.make("DroneCellOffload-v0", **settings).unwrapped
    for _ in range(5):
        users, weights = rng.normal(0, 450, (40, 2)), rng.choice([0, 1, 2.5], 40)
        places = rng.uniform((-900, -900, 100), (900, 900, 500), (drones, 3))
        env.reset(options={"users": users, "weights": weights, "drone": places})
        reward, links = env.step(np.zeros(3 * drones))[1], env.links
        with_drones, alone = delivered(env.scenario, users, weights, places)
        demand = np.resize([1, 4], 40)
        assert env.revenue / 1e6 == pytest.approx(with_drones - alone) == links.load.sum() / 1e6
        assert reward == pytest.approx((with_drones - alone) / (weights @ demand))
        assert weights @ links.received / 1e6 == pytest.approx(with_drones)
        assert (links.received <= 1.000001e6 * demand).all() and (
            links.load <= 1.000001 * links.backhaul
        ).all()


def test_the_reference_values_of_the_test_crowd():
    limited, best = place(CROWD, Scenario(max_path_loss=(94, 100))), place(CROWD, OFFLOAD)
    assert (limited.revenue, limited.yardstick) == (9, "optimum")
    assert best.optimal and best.revenue <= 12.8115e6 and 12.8105e6 <= best.bound <= 1.001 * best.revenue
    papers = OFFLOAD.network.revenue(place(CROWD, Scenario()).positions, CROWD, np.ones(40))
    assert papers == pytest.approx(10.839e6, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_no_place_beats_the_optimum_with_a_limit_for_each_user(seed):
    rng = np.random.default_rng(seed)
    users, limits = rng.normal(0, 400, (25, 2)), rng.uniform(88, 104, 25)
    best = place(users, Scenario(max_path_loss=limits))
    places = rng.uniform((-500, -500, 10), (500, 500, 800), (20_000, 3))
    assert (reference.losses(Scenario(), places, users) <= limits).sum(axis=1).max() <= best.bound
    assert np.array_equal(
        best.covered, reference.losses(Scenario(), best.positions, users)[0] <= limits + 1e-9
    )
    assert best.optimal and best.revenue == best.covered.sum()


def test_the_best_place_may_lie_towards_a_mast_outside_the_crowd():
    scenario = OFFLOAD.replace(demand=1e7, masts=[(-1400, 0, 30)])
    users = np.random.default_rng(1).normal((900, 0), 20, (30, 2))
    best = place(users, scenario)
    places = np.array(list(itertools.product(range(200, 1000, 10), [0], range(50, 600, 10))), float)
    values = scenario.network.revenue(places[:, None], users, np.ones(30))
    assert best.position[0] < 600 and 0.999 * values.max() <= best.revenue and values.max() <= best.bound


@pytest.mark.parametrize(
    "settings", [{}, {"interference": True}, {"objective": "coverage", "max_path_loss": (94, 100)}]
)
def test_a_fleets_bound_holds_against_every_pair_of_a_lattice(settings):
    scenario, users = OFFLOAD.replace(n_drones=2, **settings), CROWD[:16]
    fleet = place_fleet(users, scenario)
    axis = np.linspace(-900, 900, 8)
    places = np.array(list(itertools.product(axis, axis, (200, 400))))
    values = scenario.network.revenue(
        places[list(itertools.combinations(range(len(places)), 2))], users, np.ones(16)
    )
    assert 0.97 * values.max() <= fleet.revenue and values.max() <= fleet.bound <= 1.5 * fleet.revenue


@pytest.mark.parametrize("objective", ["coverage", "sum-rate", "fair"])
def test_a_user_whom_a_mast_reaches_is_worth_nothing_to_the_drones(objective):
    beyond = 128.1 + 37.6 * np.log10(np.hypot(np.hypot(*CROWD.T), 30) / 1000) > 120
    with_mast = gym.make("DroneCell-v0", users=CROWD, objective=objective, masts=[(0, 0, 30)]).unwrapped
    without = gym.make("DroneCell-v0", users=CROWD[beyond], objective=objective).unwrapped
    for env in (with_mast, without):
        env.reset(options={"drone": (500, 500, 500)})
        env.step([0, 0, 0])
    assert with_mast.revenue == pytest.approx(without.revenue) and without.revenue > 0
    assert with_mast.optimum().revenue == pytest.approx(without.optimum().revenue, rel=1e-3)
    assert np.array_equal(with_mast.links.mast < 0, beyond)


def test_masts_leave_a_fleets_optimum_exact():
    assert place_fleet(CROWD, Scenario(masts=[(0, 0, 30)], n_drones=3)).yardstick == "optimum"


def test_an_own_objective_can_read_the_backhaul():
    class Carried(Objective):
        monotone = True

        def value(self, links, state):
            return np.minimum(links.rate.sum(axis=-1), links.backhaul[..., 0])

    scenario = OFFLOAD.replace(objective=Carried())
    places = scenario.airspace.random_places(np.random.default_rng(0), 5000, 1)
    best = place(CROWD, scenario)
    assert best.optimal and scenario.problem.value(state_of(CROWD, np.ones(40), places)).max() <= best.bound


@pytest.mark.parametrize(
    "settings", [{"max_path_loss": (94, 100)}, {"masts": [(0, 0, 30)], "objective": "fair"}]
)
def test_scores_follow_the_limits_and_the_masts(settings):
    agents = compare(
        ["optimal", "mean-model"], "DroneCellClustered-v0", episodes=3, steps=25, **settings
    ).agents
    assert all(0 < agent["episode"] < 1 for agent in agents.values())
    assert "masts" in settings or agents["mean-model"]["final"] < agents["optimal"]["final"] == 1


def test_the_users_observation_shows_each_ones_limit():
    env = gym.make("DroneCell-v0", max_path_loss=(80, 100), n_users=3, observation="users")
    assert env.reset(seed=0)[0][-3:] == pytest.approx([0.8, 1, 0.8])


def test_the_network_saves_and_loads(tmp_path):
    for scenario in (
        OFFLOAD,
        Scenario(max_path_loss=[94, 100]),
        Scenario(objective="throughput", backhaul=5e6),
    ):
        scenario.save(tmp_path / "scenario.toml")
        assert Scenario.load(tmp_path / "scenario.toml") == scenario and scenario.to_dict()["format"] == 3
    assert Scenario(max_path_loss=[97, 97]) == Scenario(max_path_loss=97)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"max_path_loss": [94, 300]}, "past the limit of 200"),
        ({"max_path_loss": [94, np.nan]}, "max_path_loss"),
        ({"max_path_loss": []}, "a list of numbers"),
        ({"max_path_loss": "column:limit"}, "needs the users' file"),
        ({"demand": [1e6, -1]}, "demand"),
        ({"masts": [(0, 0, 30, 1)]}, r"rows \(x, y, height\)"),
        ({"masts": [(0, 0, 0)]}, "height must be above 0"),
        ({"masts": [(0, np.inf, 9)]}, "finite"),
        ({"backhaul": Backhaul()}, "give masts"),
        ({"backhaul": Backhaul}, "needs an instance"),
        ({"backhaul": 0}, "backhaul"),
        ({"objective": "throughput", "capacity": 3}, "do not go together"),
    ],
)
def test_bad_settings_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Scenario(**settings)
