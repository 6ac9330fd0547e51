"""Settings that are drawn for each episode: in train, and in one's own loop."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from worst_rate import WorstRate

from dronecell_agents import DrawnEnv, OptimumInfo, compare, make_agent, train
from dronecell_agents.draws.draw import Draw, ScenarioSampler
from dronecell_agents.evaluation.flights import Flight
from dronecell_agents.learning.drawn_batch import DrawnBatch
from dronecell_agents.learning.recipes import Recipe
from dronecell_agents.sources import EnvSource
from dronecell_env import Clustered

DRAW = {"n_users": (20, 80), "environment": ["urban", "suburban"]}
SMALL = {"steps": 4, "timesteps": 256, "hyperparameters": {"n_envs": 16, "n_steps": 8, "batch_size": 128}}


def few_or_many(rng):
    return {"n_users": int(rng.choice([5, 50])), "users": Clustered(2, rng.uniform(50, 100))}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("drawn")
    assert not train(folder, draw=DRAW, **SMALL).failures
    return folder


def test_ranges_lists_and_functions_are_drawn_from():
    draw = Draw(DRAW | {"max_path_loss": (90, 110), "speed": lambda rng: 10 + rng.random()})
    rng = np.random.default_rng(0)
    drawn = [draw.settings(rng) for _ in range(1000)]
    assert {one["n_users"] for one in drawn} == set(range(20, 81))
    assert 450 < sum(one["environment"] == "urban" for one in drawn) < 550
    assert len({one["max_path_loss"] for one in drawn}) == 1000  # whole ends do not make a loss whole
    assert all(10 <= one["speed"] < 11 for one in drawn)


def test_ones_own_loop_gets_new_settings_at_each_reset_and_the_same_for_a_seed():
    def episodes(env):
        return [(*env.reset(seed=seed), env.unwrapped.scenario) for seed in (3, None, None, None)]

    first, again = episodes(DrawnEnv(DRAW)), episodes(DrawnEnv(DRAW))
    assert data_equivalence([one[:2] for one in first], [one[:2] for one in again])
    assert len({scenario for *_, scenario in first}) == 4
    observation, info, scenario = first[0]
    assert scenario.n_users == info["settings"]["n_users"]
    assert (gym.make("DroneCell-v0", **info["settings"]).reset(seed=3)[0] == observation).all()


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("speed", [12, 12.5]),
        ("speed", [np.int64(12), np.float32(12.5)]),
        ("capacity", [12, None]),
        ("max_path_loss", [100, (94, 100)]),
        ("altitude", [np.array([10, 500]), np.array([10.5, 500])]),
    ],
)
def test_a_vector_environment_reports_each_drawn_value_as_it_is(name, values):
    envs = gym.vector.SyncVectorEnv([lambda: DrawnEnv({name: values})] * 4)
    for seed in range(4):
        reported = envs.reset(seed=seed)[1]["settings"][name]
        for value, scenario in zip(reported, envs.get_attr("scenario"), strict=True):
            assert np.array_equal(value, getattr(scenario, name))


def test_reported_settings_stay_plain_data():
    env = DrawnEnv({"speed": [12, 12.5], "n_users": (5, 9)})
    observation, info = env.reset(seed=1)
    assert json.loads(json.dumps(info["settings"])) == info["settings"]
    assert (gym.make("DroneCell-v0", **info["settings"]).reset(seed=1)[0] == observation).all()
    assert gym.vector.SyncVectorEnv([lambda: env]).reset()[1]["settings"]["n_users"].dtype == int


def test_a_type_that_the_first_draws_missed_is_mentioned(caplog):
    speeds = [12]
    env = DrawnEnv({"speed": lambda rng: speeds[-1]})
    speeds.append(12.5)
    assert env.reset()[1]["settings"] == {"speed": 12.5} and "draw gave speed another type" in caplog.text


def test_an_agent_and_the_optimum_follow_the_drawn_settings():
    env = OptimumInfo(DrawnEnv({"max_path_loss": (88, 105)}, action="waypoint"))
    agent = make_agent("optimal", env)
    for seed in range(3):
        observation, info = env.reset(seed=seed)
        for _ in range(60):
            observation, *_, info = env.step(agent.predict(observation)[0])
        assert info["optimum"] > 0 == info["regret"]


def test_an_agent_for_a_batch_of_them_is_refused():
    with pytest.raises(ValueError, match="one for each DrawnEnv"):
        make_agent("optimal", gym.vector.SyncVectorEnv([lambda: DrawnEnv(DRAW)] * 2))


def test_each_training_episode_has_its_own_settings_and_fleets_share_the_rows():
    sampler = ScenarioSampler.of(
        Draw({"max_path_loss": (95, 105), "n_drones": [1, 3]}), EnvSource.of(None, steps=2)
    )
    batch, seen = DrawnBatch(sampler, Recipe("ppo", "LayerPolicy", 1, 32, {})), []
    batch.seed(0)
    batch.reset()
    for _ in range(5):
        scenarios, states = batch.get_attr("scenario"), batch.get_attr("state")
        seen += [(one, state.users.tobytes()) for one, state in zip(scenarios, states, strict=True)]
        for is_last in (False, True):
            _, rewards, dones, _ = batch.step(np.random.default_rng(0).uniform(-1, 1, (32, 3)))
            assert (dones == is_last).all() and rewards.std() > 0
    scenarios, crowds = zip(*seen, strict=True)
    assert len(set(scenarios)) == len(set(crowds)) == len(set(seen)) == 20
    assert {one.n_drones for one in scenarios} == {1, 3}


def test_a_flight_whose_battery_ends_sooner_falls_behind_its_team():
    sampler = ScenarioSampler.of(Draw({"battery": [7000.0]}), EnvSource.of(None, max_path_loss=140))
    batch = DrawnBatch(sampler, Recipe("ppo", "LayerPolicy", 1, 8, {}))
    batch.reset()
    actions, returns, dones = np.zeros((8, 3)), np.zeros(8), [False]
    actions[0, 2] = 1  # climbing drains it
    while not dones[0]:
        _, rewards, dones, infos = batch.step(actions)
        returns += rewards
    assert [info["episode"]["l"] for info in infos] == [3] + [5] * 7
    assert returns[0] < 0 < returns[1]


def test_the_draw_is_stored_with_the_run(run):
    stored = json.loads((run / "run.json").read_text())
    assert stored["format"] == 3
    assert stored["draw"] == {
        "each": {"environment": {"choices": ["urban", "suburban"]}, "n_users": {"range": [20, 80]}}
    }


@pytest.mark.parametrize("file", ["", "model.zip"])
def test_only_settings_outside_the_draw_are_mentioned(run, file, caplog):
    for n_users in (20, 47, 80):
        make_agent(run / file, gym.make("DroneCell-v0", n_users=n_users, environment="suburban"))
    assert not caplog.records
    make_agent(run / file, gym.make("DroneCell-v0", n_users=81, environment="high-rise"))
    assert "n_users=20..80 (here 81)" in caplog.text and "(here 'high-rise')" in caplog.text


def test_the_default_is_mentioned_if_it_was_never_drawn(tmp_path, caplog):
    train(tmp_path, draw={"n_users": (5, 9)}, **SMALL)
    make_agent(tmp_path, gym.make("DroneCell-v0"))
    assert "n_users=5..9 (here 40)" in caplog.text


def test_the_arrays_fly_as_the_model_does_in_any_scenario(run):
    env = gym.make_vec("DroneCell-v0", 8, environment="suburban", battery=1e5, n_drones=2)
    observation = env.reset(seed=0)[0]
    arrays, model = (
        make_agent(run / file, env).predict(observation)[0] for file in ("agent.npz", "model.zip")
    )
    assert arrays == pytest.approx(model, abs=1e-4)


@pytest.mark.parametrize("draw", [DRAW, few_or_many, lambda rng: few_or_many(rng)])
def test_a_resumed_run_ends_as_an_unbroken_one(tmp_path, draw):
    train(tmp_path / "whole", draw=draw, **SMALL)
    train(tmp_path / "broken", draw=draw, on_checkpoint=lambda *_: False, **SMALL)
    again = {}
    if getattr(draw, "__name__", "") == "<lambda>":
        with pytest.raises(ValueError, match="give it again"):
            train(tmp_path / "broken", resume=True)
        again = {"draw": draw}
    with pytest.raises(ValueError, match="began with draw="):
        train(tmp_path / "broken", draw={"n_users": [3]}, resume=True)
    train(tmp_path / "broken", resume=True, **again)
    whole, broken = (np.load(tmp_path / name / "agent.npz")["head"] for name in ("whole", "broken"))
    assert (whole == broken).all()


def test_a_function_gets_the_drawn_keywords_and_keeps_its_wrappers(tmp_path):
    costs = set()

    def make(cost=0.0, **settings):
        costs.add(cost)
        return gym.wrappers.TransformReward(gym.make("DroneCell-v0", **settings), lambda paid: paid - cost)

    assert not train(tmp_path, make, draw={"cost": (0.0, 1.0), "n_users": (5, 9)}, **SMALL).failures
    assert len(costs) > 64


@pytest.mark.parametrize("algorithm", ["sac", "dqn", "recurrent-ppo"])
def test_other_algorithms_train_on_a_draw(tmp_path, algorithm):
    own = {"n_envs": 2} | (
        {"n_steps": 8, "batch_size": 16} if "ppo" in algorithm else {"learning_starts": 20}
    )
    training = train(tmp_path, draw=DRAW, algorithm=algorithm, steps=3, timesteps=32, hyperparameters=own)
    assert not training.failures and 0 <= training.runs[tmp_path]["final"] <= 1


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"draw": {"n_users": 40}}, "a range .low, high., a list"),
        ({"draw": {"n_users": (80, 20)}}, "reversed"),
        ({"draw": {"n_users": (2.5, 9)}}, "whole number"),
        ({"draw": {"n_user": (2, 9)}}, "did you mean 'n_users'"),
        ({"draw": {"altitude": (20, 120)}}, "list of such pairs"),
        ({"draw": {"max_path_loss": (100, 201)}}, "draw gave max_path_loss=20"),
        ({"draw": lambda rng: 3}, "must return a dictionary"),
        ({"draw": DRAW, "n_users": 9}, "both drawn and given"),
        ({"draw": DRAW, "vary": {"n_users": [3, 4]}}, "both drawn and given"),
        ({"draw": DRAW, "observation": "users"}, "different spaces"),
    ],
)
def test_a_bad_draw_is_refused_before_anything_is_written(tmp_path, given, cause):
    with pytest.raises(ValueError, match=cause):
        train(tmp_path / "run", **given)
    assert not (tmp_path / "run").exists()


def test_the_command_draws(cli):
    flags = "--draw n_users=20..80 --draw environment=urban,suburban --draw speed=9.5..12"
    assert (
        cli("train", *flags.split(), "--steps", 2, "--timesteps", 9, "--set", "n_steps=15", "--out", "run")[0]
        == 0
    )
    status, _, errors = cli("compare", "run", "--episodes", 2, "--n-users", 70, "--speed", 10)
    assert status == 0 and "trained with" not in errors
    assert "NAME=LOW..HIGH" in cli("train", "--draw", "n_users")[2]


class AnyNumberOfUsers(gym.Wrapper):
    def reset(self, *, seed=None, options=None):
        self.env.reset(seed=seed)
        users = self.np_random.uniform(-900, 900, (self.np_random.integers(3, 12), 2))
        return self.env.reset(options={"users": users})


def test_a_wrapper_may_vary_the_number_of_users(tmp_path):
    settings = SMALL | {"hyperparameters": {"n_envs": 2, "n_steps": 64, "batch_size": 128}}
    assert not train(
        tmp_path, lambda steps: AnyNumberOfUsers(gym.make("DroneCell-v0", steps=steps)), **settings
    ).failures


@pytest.mark.parametrize(
    "settings",
    [{"battery": 7000}, {"objective": "fair"}, {"objective": WorstRate(), "max_path_loss": 125}],
    ids=["battery", "fair", "worst rate"],
)
def test_such_episodes_score_side_by_side_as_they_do_alone(settings):
    def make():
        return AnyNumberOfUsers(gym.make("DroneCell-v0", steps=5, **settings))

    alone = compare("centroid", make, episodes=4).flown[0]["centroid"]
    batch = EnvSource.of(make).make_batch(4)
    each = [make_agent("centroid", env) for env in batch.envs]

    class Together:
        def predict(self, observations):
            return np.array(
                [agent.predict(one)[0] for agent, one in zip(each, observations, strict=True)]
            ), None

    for one, other in zip(alone, Flight(Together(), batch, range(4), {}).fly(), strict=True):
        for name in ("final_covered", "final_optimum", "total_covered", "total_optimum", "jain"):
            assert getattr(other, name) == pytest.approx(getattr(one, name))
