"""train, compare and run on an environment that a user's function makes."""

import csv
import json
import re
import sys

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers import RecordEpisodeStatistics, TransformAction, TransformObservation
from stable_baselines3 import PPO

from dronecell_agents import OptimumInfo, compare, make_agent, run, train
from dronecell_agents.learning.hyperparameters import recipe_with
from dronecell_agents.learning.models import new_model
from dronecell_agents.sources import EnvSource
from dronecell_env import DroneCellEnv

SMALL = {"timesteps": 512, "hyperparameters": {"n_envs": 4, "batch_size": 128}}


class Changing(gym.Wrapper):
    """Declares nothing and keeps the spaces, so only a flight shows what it does."""

    def __init__(self, env, what):
        super().__init__(env)
        self.what = what

    def step(self, action):
        observation, reward, *rest, info = self.env.step(-action if self.what == "action" else action)
        reward = -info["position"].ravel()[2] if self.what == "reward" else reward
        return -observation if self.what == "observation" else observation, reward, *rest, info


class Subclass(DroneCellEnv):
    def step(self, action):
        observation, reward, *rest = super().step(action)
        return observation, reward - 1, *rest


def make(what="reward", **settings):
    return Changing(gym.make("DroneCell-v0", **{"steps": 6, "n_users": 10} | settings), what)


def with_dictionary():
    env = gym.make("DroneCell-v0", steps=6)
    space = gym.spaces.Dict(own=gym.spaces.Box(-1, 1, (5,)), probes=gym.spaces.Box(-1, 1, (130,)))
    return TransformObservation(env, lambda seen: {"own": seen[:5], "probes": seen[5:]}, space)


def with_two_actions():
    return TransformAction(
        gym.make("DroneCell-v0", steps=6), lambda up: np.array([0, 0, up]), gym.spaces.Discrete(2)
    )


def rows_of(folder):
    lines = (folder / "progress.csv").read_text().splitlines()
    return [{name: float(value) for name, value in row.items()} for row in csv.DictReader(lines)]


def interrupt(folder):
    lines = (folder / "progress.csv").read_text().splitlines()
    (folder / "progress.csv").write_text("\n".join(lines[:-1]))


@pytest.mark.parametrize(
    ("maker", "changed"),
    [
        *[(lambda what=what: make(what), {what}) for what in ("reward", "observation", "action")],
        (lambda: OptimumInfo(RecordEpisodeStatistics(gym.make("DroneCellFleet-v0", steps=3))), set()),
        (lambda: Subclass(steps=3), {"reward"}),
        (lambda: gym.wrappers.TransformReward(make(None), lambda reward: min(reward, 0.999)), {"reward"}),
        (with_dictionary, {"observation"}),
        (with_two_actions, {"action"}),
    ],
)
def test_what_wrappers_change_is_found(maker, changed):
    wrapping = EnvSource.of(maker).wrapping
    assert {what for what in ("reward", "observation", "action") if getattr(wrapping, what)} == changed


def test_return_is_the_sum_of_ones_own_rewards(tmp_path):
    result = compare(["hover", "centroid"], make, episodes=2, out=tmp_path)
    assert result.agents["hover"]["return"] == -600
    assert result.agents["centroid"]["return"] == pytest.approx(-sum(range(150, 401, 50)))
    assert re.search(
        r"centroid † \| -1650.000 \[-1650.000, -1650.000\] .* -1050.000 \[", result.to_markdown()
    )
    rows = csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines())
    assert [round(float(row["return"])) for row in rows] == [-600, -600, -1650, -1650]
    assert run("hover", make, steps=9)["hover"]["return"] == -900


@pytest.mark.parametrize("maker", [lambda: make("observation", n_users=40), with_dictionary])
def test_planners_fly_through_observation_wrappers(maker):
    names = ["optimal", "hindsight"] + ["best-probe"] * (maker is with_dictionary)
    wrapped, plain = compare(names, maker, episodes=2), compare(names, episodes=2, steps=6)
    assert [wrapped.agents[name]["episode"] for name in names] == [
        plain.agents[name]["episode"] for name in names
    ]


def test_agents_that_a_wrapper_would_mislead_are_told_or_refused(caplog):
    assert (
        "Compare it without that wrapper"
        in compare("optimal", with_two_actions, episodes=1).failures[0].error
    )
    assert "gives them another space" in compare("ppo", with_dictionary, episodes=1).failures[0].error
    assert not compare("optimal", lambda: gym.wrappers.ClipAction(make()), episodes=1).failures
    assert not compare("optimal", make, what="action", episodes=1).failures
    assert "Changing changes the actions here, but the agent optimal does not plan" in caplog.text


@pytest.mark.parametrize(
    ("maker", "settings", "message"),
    [
        (with_dictionary, {"n_users": 5}, r"cannot call .*with_dictionary\(\).*'n_users'.*\*\*settings"),
        (with_dictionary, {"vary": {"steps": [2]}}, "cannot call .*'steps'"),
        (lambda **settings: make(), {"n_users": 5}, "takes the setting n_users, but does not pass it on"),
        (make, {"n_user": 5}, "did you mean 'n_users'"),
        (lambda: gym.make("CartPole-v1"), {}, "must give one dronecell environment"),
        (gym.make("DroneCell-v0"), {}, "give a function that makes"),
    ],
)
def test_makers_that_cannot_be_used_are_refused(maker, settings, message):
    with pytest.raises(ValueError, match=message):
        compare("hover", maker, **settings)


def test_a_changing_scenario_and_a_reward_of_nan_are_refused():
    counts = iter(range(5, 50))
    assert "its n_users changed" in str(compare("hover", lambda: make(n_users=next(counts)), episodes=1))
    assert "not a finite number" in str(
        compare("hover", lambda: gym.wrappers.TransformReward(make(), lambda _: np.nan), episodes=1)
    )


def test_stored_parts_belong_to_their_maker(tmp_path):
    options = {"episodes": 1, "out": tmp_path, "steps": 6, "n_users": 10}
    compare("hover", make, **options)
    assert compare("hover", make, **options).reused == 1
    for env, keywords in (("DroneCell-v0", {}), (make, {"what": "action"})):
        with pytest.raises(FileExistsError):
            compare("hover", env, **options, **keywords)


@pytest.mark.parametrize("n_drones", [1, 2])
@pytest.mark.slow
def test_an_own_reward_is_learnt_and_picks_the_checkpoint(tmp_path, n_drones):
    """Flying low pays here, and covers nobody."""

    def low():
        env = gym.make("DroneCell-v0", steps=6, n_drones=n_drones)
        return gym.wrappers.TransformReward(env, lambda _: -env.unwrapped.state.drones[:, 2].mean() / 100)

    (kept,) = train(
        tmp_path, low, timesteps=4096, hyperparameters={"n_envs": 8, "batch_size": 64}
    ).runs.values()
    rows = rows_of(tmp_path)
    assert json.loads((tmp_path / "run.json").read_text())["recipe"]["policy"] == "ProbePolicy"
    assert kept["return"] == max(row["return"] for row in rows[1:]) > -2 > rows[0]["return"]
    assert compare(tmp_path, low, episodes=4).agents[str(tmp_path)]["return"] > -2
    assert not compare(tmp_path, episodes=1, n_drones=n_drones).failures  # it needs no wrapper to fly


def test_the_checkpoint_kept_is_the_best_by_the_runs_criterion(tmp_path):
    for name, env, score in (
        ("own", make, "return"),
        ("plain", "DroneCell-v0", "final"),
        ("moving", "DroneCellMoving-v0", "episode"),
    ):
        train(tmp_path / name, env, steps=2, timesteps=1, hyperparameters=SMALL["hyperparameters"])
        rows = "timesteps,final,episode,seconds,return\n0,1,1,0,1\n1,.9,0,0,0\n2,0,.9,0,0\n3,0,0,0,.9\n4,0,0,0,0\n"
        (tmp_path / name / "progress.csv").write_text(rows)
        assert [row[score] for row in train(tmp_path / name, resume=True).runs.values()] == [0.9]


@pytest.mark.parametrize(
    ("maker", "policy"),
    [
        (lambda: make("observation"), "MlpPolicy"),
        (lambda: make("action", n_drones=2), "MlpPolicy"),
        (with_dictionary, "MultiInputPolicy"),
        (with_two_actions, "MlpPolicy"),
    ],
)
def test_an_agent_needs_the_wrapper_that_it_was_trained_with(tmp_path, maker, policy):
    assert not train(tmp_path, maker, **SMALL).failures
    assert json.loads((tmp_path / "run.json").read_text())["recipe"]["policy"] == policy
    env, model = maker(), PPO.load(tmp_path / "model.zip")
    observation = env.reset(seed=0)[0]
    for _ in range(6):
        observation = env.step(model.predict(observation, deterministic=True)[0])[0]
    (episode,) = compare(tmp_path, maker, episodes=1).flown[0][str(tmp_path)]
    assert episode.last_position == pytest.approx(env.unwrapped.state.drones.ravel())
    scenario = env.unwrapped.scenario
    with pytest.raises(ValueError, match=r"it was trained with .*--env module:make"):
        make_agent(tmp_path, DroneCellEnv(scenario))
    (failure,) = compare(tmp_path, lambda: Changing(DroneCellEnv(scenario), "reward"), episodes=1).failures
    assert failure.bad_input and "--env module:make" in failure.error


@pytest.mark.slow
def test_a_run_finds_its_maker_again_or_asks_for_it(tmp_path):
    named, unnamed = tmp_path / "named", tmp_path / "unnamed"
    train(named, make, vary={"what": ["reward", "action"]}, **SMALL)
    train(unnamed, lambda: make(), **SMALL)
    whole = {folder: rows_of(folder)[-1]["return"] for folder in (*named.iterdir(), unnamed)}
    for folder in whole:
        interrupt(folder)
    with pytest.raises(ValueError, match=r"give it again: train\(out, make, resume=True\)"):
        train(unnamed, resume=True)
    with pytest.raises(ValueError, match="began with wrappers='Changing', not 'no wrapper'"):
        train(unnamed, unnamed / "scenario.toml", resume=True)
    with pytest.raises(ValueError, match="began with what='action', not 'reward'"):
        train(named, resume=True, what="reward")
    train(named, resume=True), train(unnamed, lambda: make(), resume=True)
    assert {folder: rows_of(folder)[-1]["return"] for folder in whole} == whole


def test_a_maker_that_is_gone_is_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "gone.py").write_text(
        "import gymnasium\ndef make():\n    return gymnasium.make('DroneCell-v0', steps=2)"
    )
    train("run", "gone:make", **SMALL)
    (tmp_path / "gone.py").unlink()
    del sys.modules["gone"]
    with pytest.raises(ValueError, match=r"cannot import.*give it again"):
        train("run", resume=True)


def test_each_drone_of_a_wrapped_fleet_gets_its_own_rows():
    source = EnvSource.of(make, n_drones=2, steps=1)
    rows = new_model(recipe_with("ppo", source, {"n_envs": 2, "batch_size": 64}), source, seed=5).env.venv
    actions = np.random.default_rng(0).uniform(-1, 1, (4, 3)).astype(np.float32)
    first, (_, rewards, _, infos) = rows.reset(), rows.step(actions)
    for index in range(2):
        fleet, own = source.make(), slice(2 * index, 2 * index + 2)
        assert np.array_equal(first[own].ravel(), fleet.reset(seed=5 + index)[0])
        last, reward, *_ = fleet.step(actions[own].ravel())
        assert np.array_equal(np.ravel([info["terminal_observation"] for info in infos[own]]), last)
        assert rewards[own] == pytest.approx([reward] * 2)
