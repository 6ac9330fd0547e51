"""Sum rate, fair service and capacity, and the search over boxes that proves them."""

import itertools
import math
import time

import gymnasium as gym
import numpy as np
import pytest
import reference
from helpers import finish
from scipy.optimize import linprog
from test_own_problem import papers, two_slopes

from dronecell_agents import make_agent
from dronecell_env import Channel, PowerLaw, Scenario, Shadowed, Trace, Yardstick, place, place_fleet
from dronecell_env.problem.state import state_of
from dronecell_env.solvers.boxes.bounders import SumBounder
from dronecell_env.solvers.boxes.search import Search


def clustered(rng, count):
    return (
        rng.uniform(-900, 900, (3, 2))[rng.integers(3, size=count)] + rng.normal(0, 150, (count, 2))
    ).clip(-1250, 1250)


@pytest.mark.parametrize(
    "settings", [{}, {"environment": "high-rise", "max_path_loss": 118}, {"path_loss": two_slopes}]
)
def test_the_search_over_boxes_agrees_with_the_disk_solver(settings):
    scenario, rng = Scenario(**settings), np.random.default_rng(0)
    cases = [(reference.uniform_users(rng, 30), rng.random(30)) for _ in range(15)]
    for users, weights in [*cases, (reference.ring(7, scenario.widest.radius), np.ones(7))]:
        start = np.array([[0, 99, 10.0]])
        found = Search(SumBounder(scenario.problem, state_of(users, weights, start))).run(start, 0, math.inf)
        assert found.value == found.bound == pytest.approx(place(users, scenario, weights).revenue)


@pytest.mark.parametrize(
    "settings",
    [
        *({"environment": name} for name in reference.PARAMETERS),
        {"path_loss": PowerLaw(beamwidth=80)},
        {"path_loss": Shadowed()},
    ],
)
def test_no_place_in_a_box_has_less_loss_than_is_claimed(settings):
    radio, rng = Scenario(**settings).radio, np.random.default_rng(0)
    users = rng.normal(0, 200, (12, 2))
    for side in (300, 30, 2):
        lows, size = rng.uniform((-300, -300, 10), (300, 300, 600), (150, 3)), side * rng.uniform(0.5, 1, 3)
        least = radio.channel.least_loss(lows, lows + size, users, np.ones((150, 12), bool))
        corners = radio.channel.corner_losses(lows, size, users, least)
        for shares in [*rng.random((25, 3)), *np.eye(3), np.full(3, 0.5)]:
            true = radio.losses(lows + shares * size, users)
            assert (least <= true + 1e-9).all()
            if corners is not None:
                x, y, h = ([1 - share, share] for share in shares)
                assert (
                    np.einsum("h,x,y,hxybu->bu", h, x, y, corners.reshape(2, 2, 2, 150, 12)) <= true + 1e-9
                ).all()
    assert np.median((true - least)[np.isfinite(true)]) < 0.2 and (corners is None) != isinstance(
        radio.model, Channel
    )


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"environment": "suburban", "bandwidth": 2e5, "sinr_threshold": 5},
        {"environment": "high-rise", "max_path_loss": 115},
        {"capacity": 4, "altitude": (50, 120)},
    ],
)
def test_the_best_rate_against_a_dense_search(settings):
    scenario, rng = Scenario(objective="sum-rate", **settings), np.random.default_rng(1)
    for _ in range(3):
        users, weights = clustered(rng, 20), rng.integers(1, 4, 20)
        best = place(users, scenario, weights)

        def revenue(places, users=users, weights=weights):
            return reference.rate_revenue(scenario, places, users, weights)

        searched = reference.dense_search(
            revenue, scenario.airspace.box, rng, starts=[(*user, scenario.altitude[0]) for user in users]
        )
        assert best.optimal and best.revenue == pytest.approx(revenue(best.position)[0])
        assert 0.99 * best.revenue <= searched <= best.bound <= 1.001001 * best.revenue


def test_the_best_rate_under_ones_own_channel():
    users, settings = clustered(np.random.default_rng(0), 8), {"objective": "sum-rate", "max_path_loss": 115}
    own, paper = (
        place(users, Scenario(**settings, **more))
        for more in ({"path_loss": papers}, {"environment": "high-rise"})
    )
    assert own.optimal and own.revenue <= paper.bound and paper.revenue <= own.bound


def test_a_search_that_runs_out_of_time_keeps_a_true_bound():
    users, scenario = reference.uniform_users(np.random.default_rng(0), 600), Scenario(objective="sum-rate")
    whole, hurried = place(users, scenario), place(users, scenario, time_limit=0.01)
    assert (
        whole.optimal
        and not hurried.optimal
        and hurried.revenue <= whole.bound
        and whole.revenue <= hurried.bound
    )
    started = time.monotonic()
    assert (
        not place(np.tile(users, (400, 1)), scenario, time_limit=0.3).optimal
        and time.monotonic() < started + 20
    )


@pytest.mark.parametrize("settings", [{}, {"n_drones": 3, "interference": True}, {"capacity": 5}])
def test_the_rate_reward(settings):
    env = gym.make("DroneCellRate-v0", bandwidth=5e5, **settings).unwrapped
    weights, agent = np.arange(40) % 3, make_agent("kmeans", env)
    users = clustered(np.random.default_rng(0), 40)
    observation = env.reset(seed=0, options={"users": users, "weights": weights})[0]
    for _ in range(12):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        assert env.revenue == pytest.approx(weights @ env.links.rate)
        assert reward == pytest.approx(env.revenue / 5e5 / weights.sum())
    if env.n_drones == 1:
        assert env.revenue == pytest.approx(
            reference.rate_revenue(env.scenario, env.state.drones, users, weights)[0]
        )
    assert reward > 0.3


@pytest.mark.parametrize("settings", [{}, {"n_drones": 2, "mobility": "groups"}])
def test_fair_rewards_add_up_to_the_utility(settings):
    batch = gym.make_vec("DroneCellFair-v0", 3, steps=15, observation="users", **settings)
    weights, users = np.arange(40) % 4, reference.uniform_users(np.random.default_rng(0), 40)
    batch.reset(seed=0, options={"users": users, "weights": weights}), batch.action_space.seed(0)
    service, returns = np.zeros((3, 40)), 0
    for _ in range(15):
        observations, rewards, *_ = batch.step(
            np.abs(batch.action_space.sample()) * np.tile([0.3, -0.3, 1], batch.n_drones)
        )
        state, returns = batch.state, returns + rewards
        service += [
            reference.covered(batch.scenario, state.drones[i], state.users[i]) & (weights > 0)
            for i in range(3)
        ]
    assert np.array_equal(state.service, service) and service.max() > 5
    assert returns == pytest.approx(np.log1p(service) @ weights / weights.sum())
    worth = weights * np.log((2 + service) / (1 + service))
    assert observations[:, -40:] == pytest.approx(worth / worth.max(axis=1, keepdims=True), abs=1e-6)
    assert not batch.step(batch.action_space.sample())[1].any() and not batch.state.service.any()


@pytest.mark.parametrize("mobility", ["static", "gauss-markov"])
def test_the_fair_bound_against_a_linear_programme(mobility):
    """The lowest priced bound is the best that a drone could do which jumps, and splits its steps among places."""
    steps, count = 12, 10
    env = gym.make("DroneCellFair-v0", n_users=count, steps=steps, mobility=mobility, user_speed=20).unwrapped
    for seed in range(3):
        env.reset(seed=seed)
        sets = [reference.coverable_sets(state.users, env.scenario) for state in env.future()]
        taken, gains = np.vstack(sets).T, np.tile(np.diff(np.log1p(np.arange(steps + 1))), count)
        step_of = np.repeat(np.arange(steps), [len(some) for some in sets])
        rows = np.block(
            [
                [np.eye(count).repeat(steps, axis=1), -1.0 * taken],
                [np.zeros((steps, len(gains))), step_of == np.arange(steps)[:, None]],
            ]
        )
        best = -linprog(np.append(-gains, 0 * step_of), rows, [0] * count + [1] * steps, bounds=(0, 1)).fun
        bound, is_bound = Yardstick(env.scenario, env.future()).possible(env.state)
        assert is_bound and best - 1e-9 <= bound <= 1.01 * best


def test_the_tour_comes_near_the_fair_bound_and_hovering_does_not():
    env, sums = gym.make("DroneCellFair-v0").unwrapped, np.zeros((2, 2))
    for seed, (row, name) in itertools.product(range(3), enumerate(["tour", "mean-model"])):
        finish(make_agent(name, env), env, seed=seed)
        sums[row] += Yardstick(env.scenario).measure(env.state)[:2]
    tour, hovering = sums[:, 0] / sums[:, 1]
    assert 0.9 <= tour <= 1 and hovering == pytest.approx(0.45, abs=0.07)


@pytest.mark.parametrize("interference", [False, True])
def test_the_served_users_are_a_heaviest_assignment(interference):
    rng, crowded = np.random.default_rng(0), 0
    for capacity in (1, 2, 3):
        settings = {"n_drones": 3, "n_users": 8, "interference": interference, "sinr_threshold": -8}
        env = gym.make("DroneCell-v0", capacity=capacity, **settings).unwrapped
        for _ in range(40):
            drones = np.column_stack([rng.normal(0, 300, (3, 2)).clip(-999, 999), np.full(3, 500)])
            users, weights = rng.normal(0, 350, (8, 2)), rng.integers(0, 6, 8)
            info = env.reset(options={"users": users, "weights": weights, "drone": drones})[1]
            signals = 10 ** ((92 - reference.losses(env.scenario, drones, users)) / 10)
            reach = signals / (1 + interference * (signals.sum(axis=0) - signals)) >= 10**-0.8
            serving = env.links.serving
            served = np.flatnonzero(serving >= 0)
            assert (
                weights[served].sum()
                == env.revenue
                == reference.heaviest_assignment(reach, weights, capacity)
            )
            assert reach[serving[served], served].all() and np.array_equal(serving, env.state.serving)
            assert info["drone_users"].tolist() == np.bincount(serving[served], minlength=3).tolist()
            assert info["drone_users"].max() <= capacity
            crowded += (serving[served] != signals.argmax(axis=0)[served]).any()
    assert crowded > 10


def test_one_drone_with_a_capacity_is_placed_exactly():
    rng = np.random.default_rng(0)
    for capacity in (1, 3, 5, 30) * 6:
        scenario, users = Scenario(capacity=capacity), reference.uniform_users(rng, 25)
        weights = rng.random(25) ** 3 if capacity != 5 else np.ones(25)
        most = (
            np.sort(reference.coverable_sets(users, scenario) * weights, axis=1)[:, -capacity:]
            .sum(axis=1)
            .max()
        )
        best = place(users, scenario, weights)
        assert (
            best.optimal
            and best.revenue == best.bound == pytest.approx(most)
            and best.covered.sum() <= capacity
        )


def test_a_fleet_with_a_capacity_has_a_true_bound():
    rng, scenario, figures = np.random.default_rng(0), Scenario(capacity=2, n_drones=2), []
    for _ in range(12):
        users, weights = reference.uniform_users(rng, 7), rng.integers(1, 9, 7)
        pairs = itertools.combinations_with_replacement(reference.coverable_sets(users, scenario), 2)
        most = max(reference.heaviest_assignment(np.array(pair), weights, 2) for pair in pairs)
        best = place_fleet(users, scenario, weights)
        assert best.revenue <= most <= best.bound and best.optimal == (best.revenue == best.bound)
        figures.append((best.revenue, most, best.bound))
    found, most, bound = np.sum(figures, axis=0)
    assert found >= 0.98 * most and bound <= 1.08 * most


@pytest.mark.parametrize("interference", [False, True])
def test_a_fleet_for_the_rate_has_a_true_bound(interference):
    rng, scenario = (
        np.random.default_rng(0),
        Scenario(objective="sum-rate", n_drones=2, interference=interference),
    )
    # Crowds that no drone can serve together: the best fleet is the best drone for each.
    west, east = (rng.normal((x, 0), 90, (8, 2)) for x in (-1100, 1100))
    apart = [place(users, Scenario(objective="sum-rate")) for users in (west, east)]
    best = place_fleet(np.vstack([west, east]), scenario)
    assert 0.97 * sum(one.revenue for one in apart) <= best.revenue <= sum(one.bound for one in apart)
    assert sum(one.revenue for one in apart) <= best.bound <= 1.15 * best.revenue


def test_the_marginal_reward_follows_the_objective():
    batch = gym.make_vec("DroneCellRate-v0", 2, n_drones=2)
    agent, observations = make_agent("kmeans", batch), batch.reset(seed=0)[0]
    for _ in range(10):
        observations, rewards, *_ = batch.step(agent.predict(observations)[0])
    state = batch.state[1]
    alone = reference.rate_revenue(batch.scenario, state.drones, state.users, state.weights) / 40e6
    assert batch.marginal_rewards()[1] == pytest.approx(rewards[1] - alone[::-1]) and alone.all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objective": "fair", "users": Trace([0], [0], [(0, 0)])}, "objective='fair'.*trace"),
        ({"objective": "sum-rate", "altitude": (0, 9)}, "objective='sum-rate'.*lowest altitude"),
        ({"objective": "sum-rate", "path_loss": two_slopes}, "objective='sum-rate'.*path_loss=two_slopes"),
        ({"buildings": "grid", "path_loss": PowerLaw()}, "path_loss and buildings"),
        ({"buildings": "grid", "environment": (9, 0.2, 1, 21)}, "buildings.*named environment"),
        ({"path_loss": Shadowed(), "environment": (9, 0.2, 1, 21)}, "Shadowed.*named environment"),
        ({"memory": False}, "memory=False goes with sensing"),
        ({"objective": "rate"}, "sum-rate"),
        ({"capacity": 0}, "at least 1"),
    ],
)
def test_settings_that_do_not_go_together(settings, message):
    with pytest.raises(ValueError, match=message):
        Scenario(**settings)


def test_the_papers_method_refuses_what_it_cannot_prove():
    with pytest.raises(ValueError, match="minlp"):
        place([(0, 0)], Scenario(capacity=3), method="minlp")
