import itertools

import gymnasium as gym
import numpy as np
import pytest
import reference
from helpers import finish
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor

from dronecell_agents import Agent, DroneCellVecEnv, OptimumInfo, compare, make_agent
from dronecell_agents.registry import AGENTS
from dronecell_env import Crowd, Scenario, Trace, place
from dronecell_env.steering import HEADINGS


@pytest.mark.parametrize("action", ["velocity", "waypoint"])
@pytest.mark.parametrize(("name", "episodes"), [("optimal", 25), ("minlp", 3)])
def test_ends_on_the_optimum_as_fast_as_it_can(name, episodes, action):
    env = gym.make("DroneCell-v0", action=action, n_users=25).unwrapped
    agent = make_agent(name, env)
    for seed in range(episodes):
        start = env.reset(seed=seed)[1]["position"]
        infos = finish(agent, env, seed=seed)
        assert infos[-1]["covered"] == reference.best_revenue(env.state.users, np.ones(25), env.scenario)
        way = infos[-1]["position"] - start
        needed = int(np.ceil(max(np.hypot(*way[:2]) / 200, abs(way[2]) / 50)))
        assert infos[needed - 1]["position"] == pytest.approx(infos[-1]["position"], abs=1e-3)


@pytest.mark.parametrize("action", ["velocity", "waypoint"])
def test_hits_a_single_point_and_notices_new_users_under_one_seed(action):
    env = gym.make("DroneCell-v0", action=action)
    agent = make_agent("optimal", env)
    for centre in [(700.123, -333.7), (-500.77, 411.1)]:
        users = reference.ring(9, Scenario().widest.radius, centre)
        assert finish(agent, env, seed=0, options={"users": users})[-1]["covered"] == 9


def test_discrete_moves_end_where_no_few_moves_come_nearer():
    env = gym.make("DroneCell-v0", action="discrete").unwrapped
    walks = 200 * np.array([sum(moves) for moves in itertools.combinations_with_replacement(HEADINGS, 4)])
    agent = make_agent("optimal", env)
    for seed in range(10):
        end = finish(agent, env, seed=seed)[-1]["position"]
        miss = end - place(env.state.users, env.scenario).position
        assert np.hypot(*miss[:2]) <= np.hypot(*(miss[:2] + walks).T).min() + 1e-5
        assert abs(miss[2]) <= 25


@pytest.mark.parametrize("name", [name for name in AGENTS if name != "ppo"])
@pytest.mark.parametrize(
    "settings",
    [
        {"action": "discrete", "mobility": "groups", "n_drones": 2},
        {"action": "waypoint", "n_drones": 3, "interference": True},
        {"users": Crowd([(5e5, 4e6)]), "n_users": 1, "n_drones": 2},
        {"users": Trace([0, 10], [0, 0], [(0, 0), (50, 50)]), "n_users": 1},
        {"max_path_loss": 90, "altitude": (400, 1000)},
    ],
)
def test_every_baseline_flies_awkward_scenarios(name, settings):
    env = gym.make("DroneCell-v0", **{"n_users": 8, "steps": 3} | settings)
    agent, observation = make_agent(name, env), env.reset(seed=0)[0]
    for _ in range(3):
        action = agent.predict(observation)[0]
        assert action in env.action_space
        observation = env.step(action)[0]


@pytest.mark.parametrize("name", ["optimal", "pso", "random", "roving-probe", "hindsight", "ppo"])
def test_agents_fly_batches_as_they_fly_alone(name):
    single = gym.make("DroneCellMoving-v0", steps=5)
    returns = [
        sum(info["coverage"] for info in finish(make_agent(name, single), single, seed=s)) for s in (0, 1)
    ]
    batch = DroneCellVecEnv("DroneCellMoving-v0", 2, seed=0, steps=5)
    assert evaluate_policy(make_agent(name, batch), batch, 2, return_episode_rewards=True)[
        0
    ] == pytest.approx(returns, abs=1e-6)
    for mode in ("sync", "vector_entry_point"):
        batch = gym.make_vec("DroneCellMoving-v0", 2, mode, steps=5)
        agent, observations, sums = make_agent(name, batch), batch.reset(seed=0)[0], 0
        for _ in range(5):
            observations, rewards, *_ = batch.step(agent.predict(observations)[0])
            sums += rewards
        assert sums == pytest.approx(returns)
    single.reset(seed=0)
    second = sum(info["coverage"] for info in finish(make_agent(name, single), single))
    single.reset(seed=0)
    assert evaluate_policy(make_agent(name, single), Monitor(single), 1)[0] == pytest.approx(second, abs=1e-5)


def test_baselines_stand_in_the_expected_order():
    names = ["optimal", "pso", "grid", "kmeans", "centroid", "random", "hover"]
    scores = compare(names, episodes=40).agents
    finals = [scores[name]["final"] for name in names]
    assert finals[0] == scores["optimal"]["at_optimum"] == 1
    assert finals == sorted(finals, reverse=True)
    assert scores["centroid"]["final"] == pytest.approx(0.52, abs=0.08)
    assert scores["hover"]["distance"] == 0 and scores["hover"]["energy"] == pytest.approx(168.49 * 600)


@pytest.mark.parametrize("env_id", ["DroneCell-v0", "DroneCellMoving-v0"])
def test_hindsight_beats_optimal_over_the_episode(env_id):
    scores = compare(["optimal", "hindsight"], env_id, episodes=30).agents
    assert scores["optimal"]["episode"] < scores["hindsight"]["episode"] <= 1


def test_hindsight_leaves_before_the_crowd_appears():
    trace = Trace([0, 100, 80, 100], [0, 0, 1, 1], [(0, 0), (0, 0), (2500, 0), (2500, 0)], [1, 1, 9, 9])
    env = gym.make("DroneCell-v0", users=trace)
    infos = finish(make_agent("hindsight", env), env, options={"drone": (500, 0, 517)})
    assert [info["coverage"] for info in infos[7:]] == [0.9] * 3


def test_following_beats_parking():
    from dronecell_agents.baselines.optimal import Optimal

    class Parked(Optimal):
        def begin(self, state):
            self.place = super().target(state)

        def target(self, state):
            return self.place

    scores = compare(["optimal", Parked], "DroneCellMoving-v0", episodes=15).agents
    assert scores["Parked"]["episode"] < 0.6 * scores["optimal"]["episode"]


def test_optimum_in_info():
    env = OptimumInfo(gym.make("DroneCellMoving-v0", n_users=12))
    env.reset(seed=0)
    for _ in range(10):
        info = env.step([0, 0, 1])[4]
        assert info["optimum"] == reference.best_revenue(
            env.unwrapped.state.users, np.ones(12), env.unwrapped.scenario
        )
        assert info["regret"] == info["optimum"] - info["covered"] and not info["optimum_is_bound"]
    assert OptimumInfo(gym.make("DroneCellFleet-v0", interference=True)).reset(seed=0)[1]["optimum_is_bound"]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("optimum", "did you mean 'optimal'"),
        ("runs/none", "no run or saved model"),
        ("nowhere:Agent", "cannot import"),
        ("builtins:str", "no method predict"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises((ValueError, FileNotFoundError), match=message):
        make_agent(name, gym.make("DroneCell-v0"))


def test_a_planner_refuses_to_fly_another_environment():
    own, other = gym.make("DroneCell-v0"), Monitor(gym.make("DroneCell-v0"))
    own.reset(seed=0)
    with pytest.raises(ValueError, match="make another"):
        evaluate_policy(make_agent("optimal", own), other, 1)


def test_planners_ignore_what_wrappers_do_to_observations():
    env = gym.wrappers.FrameStackObservation(gym.make("DroneCell-v0"), 4)
    assert (
        finish(make_agent("optimal", env), env, seed=0)[-1]["covered"]
        == place(env.unwrapped.state.users).revenue
    )


def test_each_environment_of_a_batch_has_its_own_memory():
    class FirstUser(Agent):
        def __init__(self, env):
            super().__init__(env)
            self.plan, self.replans = [], True

        def begin(self, state):
            self.plan[:] = state.users[0]

        def target(self, state):
            return self.plan

    batch = gym.make_vec("DroneCell-v0", 2)
    agent, observations = FirstUser(batch), batch.reset(seed=0)[0]
    for _ in range(25):
        observations, *_, info = batch.step(agent.predict(observations)[0])
    assert info["position"][:, :2] == pytest.approx(batch.state.users[:, 0])
