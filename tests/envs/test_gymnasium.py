"""Gymnasium's and PettingZoo's conventions: seeding, specs, time limits and attributes."""

import copy
import functools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from dronecell_agents import DroneCellVecEnv
from dronecell_env import Clustered, Crowd, PowerLaw, RotaryWing, Scenario, Trace, parallel_env

FORMS = {
    "single": lambda: gym.make("DroneCell-v0"),
    "batch": lambda: gym.make_vec("DroneCell-v0", 3),
    "parallel": parallel_env,
}


def same(one, other):
    return data_equivalence(one, other, exact=True)


@pytest.mark.parametrize("make", [*FORMS.values(), DroneCellVecEnv], ids=[*FORMS, "sb3"])
def test_copies_of_an_unseeded_environment_fly_their_own_episodes(make):
    env = make()
    first, second, third = (one.reset() for one in (copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env))
    assert not same(first, second) and not same(first, third) and not same(second, third)


@pytest.mark.parametrize("make", FORMS.values(), ids=FORMS)
def test_np_random_and_its_seed_decide_the_episodes(make):
    env, other = make(), make()
    episodes = env.reset(), env.reset()
    assert same(episodes, (other.reset(seed=env.np_random_seed), other.reset()))
    assert not same(*episodes)
    drawn = []
    for one, seed in ((env, 1), (other, 1), (other, 2)):
        one.np_random = np.random.default_rng(seed)
        drawn.append((one.reset(), one.reset()))
    assert same(drawn[0], drawn[1]) and not same(drawn[0], drawn[2]) and env.np_random_seed == -1
    env.reset(seed=8), other.reset(seed=8)
    assert env.np_random.random() == np.random.default_rng(8).random()
    assert same(env.reset(), other.reset())  # a wrapper's own draws change no episode


def test_supersuits_recipe_trains_on_different_episodes():
    import supersuit
    from stable_baselines3 import PPO

    fleet = supersuit.frame_skip_v0(parallel_env(steps=6), 2)
    rows = supersuit.pettingzoo_env_to_vec_env_v1(fleet)
    rows = supersuit.concat_vec_envs_v1(rows, 4, num_cpus=0, base_class="stable_baselines3")
    assert len(np.unique(rows.reset(), axis=0)) == 12
    ends = [rows.step(np.zeros((12, 3), np.float32))[2].all() for _ in range(3)]
    assert ends == [False, False, True]
    assert PPO("MlpPolicy", rows, n_steps=8, batch_size=96).learn(96).num_timesteps == 96


@pytest.mark.parametrize("make", [*FORMS.values(), DroneCellVecEnv], ids=[*FORMS, "sb3"])
def test_settings_cannot_be_changed_in_passing(make):
    with pytest.raises(AttributeError, match="make another with n_users=80"):
        make().unwrapped.n_users = 80


def test_a_setting_can_be_read_but_not_set_through_wrappers():
    env = gym.make("DroneCell-v0", max_path_loss=105)
    with pytest.raises(AttributeError, match="max_path_loss=110"):
        env.set_wrapper_attr("max_path_loss", 110)
    assert env.get_wrapper_attr("max_path_loss") == 105


@pytest.mark.parametrize(
    "settings",
    [
        {"users": Clustered(3, 50), "power": RotaryWing(weight=9), "altitude": (20, 300)},
        {"scenario": Scenario(n_users=7, path_loss=PowerLaw(2.4)), "n_drones": 2},
        {"users": np.array([(0, 0), (5, 9)]), "render_mode": "rgb_array"},
        {"users": Crowd([(0, 0), (500, 900)], [1, 2])},
        {"users": Trace([0, 50], [0, 0], [(0, 0), (9, 9)])},
    ],
)
def test_a_spec_survives_its_json_form(settings):
    env = gym.make("DroneCell-v0", **settings)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario == env.unwrapped.scenario and again.render_mode == env.render_mode
    assert same(again.reset(seed=0), env.reset(seed=0))


def test_a_time_limit_shortens_a_batch_as_it_does_its_environments():
    native, singles = (gym.make_vec("DroneCell-v0", 2, mode, max_episode_steps=3) for mode in (None, "sync"))
    native.reset(seed=0), singles.reset(seed=0)
    steps = [(native.step(np.ones((2, 3)))[:4], singles.step(np.ones((2, 3)))[:4]) for _ in range(8)]
    assert all(same(*pair) for pair in steps) and [own[3][0] for own, _ in steps] == [0, 0, 1, 0] * 2
    with pytest.warns(UserWarning, match="pass steps=200"):
        gym.make_vec("DroneCell-v0", 2, max_episode_steps=200)


def test_stepping_an_ended_episode_warns():
    batch = gym.make_vec("DroneCell-v0", 2, steps=1, autoreset_mode="Disabled")
    for env, action in (
        (batch, np.zeros((2, 3))),
        (gym.make("DroneCell-v0", steps=1).unwrapped, np.zeros(3)),
    ):
        with warnings.catch_warnings(action="error"):
            for _ in range(2):
                env.reset(), env.step(action)
        with pytest.warns(UserWarning, match="has ended"):
            env.step(action)


@pytest.mark.parametrize(
    "make",
    [
        functools.partial(gym.make, "DroneCell-v0"),
        functools.partial(gym.make, "DroneCellFleet-v0"),
        functools.partial(gym.make_vec, "DroneCell-v0"),
        parallel_env,
        DroneCellVecEnv,
        Scenario,
        Scenario().replace,
    ],
)
def test_an_unknown_keyword_is_refused_in_pythons_own_words(make):
    """TorchRL passes `frameskip`, and leaves it out if it finds these words in a TypeError."""
    with pytest.raises(TypeError, match="unexpected keyword argument 'frameskip'"):
        make(frameskip=1)
