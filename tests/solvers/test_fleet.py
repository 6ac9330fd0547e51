import itertools

import gymnasium as gym
import numpy as np
import pytest
import reference
from pettingzoo.test import parallel_api_test, parallel_seed_test
from scipy.optimize import Bounds, LinearConstraint, milp
from test_placement import random_case

from dronecell_agents import make_agent
from dronecell_agents.baselines.planner import match_to_drones
from dronecell_env import Scenario, parallel_env, place, place_fleet
from dronecell_env.solvers.disks import max_coverage


@pytest.mark.parametrize("local_search", [True, False])
def test_against_brute_force(local_search, monkeypatch):
    if not local_search:  # the listed sets and the integer program must find the optimum on their own
        monkeypatch.setattr(max_coverage._Search, "climb", lambda *_, **__: None)
    for seed in range(120):
        users, weights, scenario = random_case(seed, 16)
        scenario = scenario.replace(n_drones=2 + seed % 2)
        best = place_fleet(users, scenario, weights)
        assert best.optimal and best.bound == best.revenue
        assert best.revenue == pytest.approx(
            reference.best_revenue(users, weights, scenario), rel=1e-9, abs=0
        ), seed
        assert np.array_equal(best.covered, reference.covered(scenario, best.positions, users))
        low, high = np.array([*scenario.area, scenario.altitude]).T
        assert ((low <= best.positions) & (best.positions <= high)).all()


@pytest.mark.parametrize("seed", range(4))
def test_against_another_solver(seed):
    """HiGHS, over all candidate sets."""
    rng, scenario = np.random.default_rng(seed), Scenario(n_drones=4 + seed)
    users, weights = reference.uniform_users(rng, 60), rng.integers(1, 2 + 5 * (seed % 2), 60)
    sets = reference.coverable_sets(users, scenario)
    is_set = np.r_[np.ones(len(sets)), np.zeros(60)]
    constraints = [
        LinearConstraint(np.c_[-1.0 * sets.T, np.eye(60)], ub=0),
        LinearConstraint(is_set, ub=4 + seed),
    ]
    found = milp(
        np.r_[np.zeros(len(sets)), -weights], constraints=constraints, integrality=is_set, bounds=Bounds(0, 1)
    )
    assert place_fleet(users, scenario, weights).revenue == pytest.approx(-found.fun)


def test_out_of_time_the_bound_is_honest():
    users, scenario = reference.uniform_users(np.random.default_rng(1), 150), Scenario(n_drones=5)
    hurried, proved = place_fleet(users, scenario, time_limit=1e-4), place_fleet(users, scenario)
    assert proved.optimal and not hurried.optimal
    assert 0 < hurried.revenue <= proved.revenue <= hurried.bound


def test_few_users_and_one_drone():
    assert place_fleet([], Scenario(n_drones=3)).positions.shape == (3, 3)
    assert place_fleet([(5, 5)], Scenario(n_drones=3, interference=True)).revenue == 1
    users = reference.uniform_users(np.random.default_rng(0), 40)
    lone = place_fleet(users, Scenario(interference=True))
    assert lone.optimal and np.array_equal(lone.positions[0], place(users, Scenario()).position)


@pytest.mark.parametrize("seed", range(4))
def test_interference_improves_locally_and_claims_no_proof(seed):
    users, free = reference.uniform_users(np.random.default_rng(seed), 80), Scenario(n_drones=3)
    shared = free.replace(interference=True, sinr_threshold=3)
    start, best = place_fleet(users, free), place_fleet(users, shared)
    assert not best.optimal and best.bound == start.revenue
    assert np.array_equal(best.covered, reference.covered(shared, best.positions, users))
    assert reference.covered(shared, start.positions, users).sum() < best.revenue <= best.bound


def test_the_last_drone_arrives_soonest():
    rng = np.random.default_rng(0)
    for _ in range(30):
        drones, places = rng.uniform(0, 1000, (2, 5, 3))

        def last(order, drones=drones):
            way = np.array(order) - drones
            return np.maximum(np.hypot(way[:, 0], way[:, 1]) / 20, np.abs(way[:, 2]) / 5).max()

        assert last(match_to_drones(drones, places, Scenario())) == min(
            map(last, itertools.permutations(places))
        )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings", [{}, {"reward": "marginal", "action": "discrete", "observation": "map"}, {"n_drones": 1}]
)
def test_pettingzoo(settings):
    parallel_api_test(parallel_env(**settings), num_cycles=100)
    parallel_seed_test(lambda: parallel_env(**settings), num_cycles=20)


@pytest.mark.parametrize("interference", [False, True])
def test_marginal_reward_and_the_joint_episode(interference):
    env, joint = (
        parallel_env(reward="marginal", interference=interference),
        gym.make("DroneCellFleet-v0", interference=interference),
    )
    observations, agent = env.reset(seed=1)[0], make_agent("greedy", env)
    joint.reset(seed=1)
    while env.agents:
        actions = agent.predict(observations)[0]
        observations, rewards, _, _, infos = env.step(actions)
        observation, _, _, _, info = joint.step(np.concatenate(list(actions.values())))
        assert np.array_equal(observation, env.state())
        assert [one["drone_users"] for one in infos.values()] == info["drone_users"].tolist()
        state = joint.unwrapped.state
        for k, reward in enumerate(rewards.values()):
            without = reference.covered(env.scenario, np.delete(state.drones, k, axis=0), state.users).mean()
            assert reward == pytest.approx(info["coverage"] - without)


def test_over_a_tight_crowd_interfering_drones_get_out_of_the_way():
    users = np.random.default_rng(2).normal(0, 250, (40, 2))
    assert place_fleet(users, Scenario(n_drones=3, interference=True, sinr_threshold=10)).revenue >= 33


def test_the_team_reward_is_the_joint_one():
    env = parallel_env(energy_weight=0.3)
    observations, agent = env.reset(seed=2)[0], make_agent("kmeans", env)
    for _ in range(12):
        spent = env.joint.state.energy.sum()
        observations, rewards, *_ = env.step(agent.predict(observations)[0])
    state = env.joint.state
    share = reference.covered(env.scenario, state.drones, state.users).mean()
    multiplier = 0.3 * (state.energy.sum() - spent) / (3 * 1684.9)
    assert share > 0.5 and list(rewards.values()) == pytest.approx([share - multiplier] * 3)
