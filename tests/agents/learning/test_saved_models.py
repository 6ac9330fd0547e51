"""Models from people's own SB3 scripts must fly as SB3 itself flies them, or be refused."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import RecurrentPPO
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

from dronecell_agents import compare, make_agent

STACKS = {
    "plain": lambda env: env,
    "normalised": VecNormalize,
    "rewards only": lambda env: VecNormalize(env, norm_obs=False),
    "tightly clipped": lambda env: VecNormalize(env, clip_obs=1),
    "stacked": lambda env: VecFrameStack(env, 3),
    "normalised, stacked": lambda env: VecFrameStack(VecNormalize(env), 3),
    "stacked, normalised": lambda env: VecNormalize(VecFrameStack(env, 3)),
}


def trained(stack, algorithm=PPO, callback=None, **settings):
    """A model whose actions depend strongly on what it sees, and its environment with the statistics frozen."""
    env = STACKS[stack](make_vec_env(lambda: gym.make("DroneCell-v0", steps=5, **settings), seed=0))
    options = {"buffer_size": 100} if algorithm is SAC else {"n_steps": 32, "batch_size": 32, "n_epochs": 1}
    policy = "CnnPolicy" if settings else "MlpLstmPolicy" if algorithm is RecurrentPPO else "MlpPolicy"
    model = algorithm(policy, env, seed=0, **options).learn(32, callback)
    if algorithm is not SAC:
        with torch.no_grad():
            model.policy.action_net.weight *= 50
    if normaliser := model.get_vec_normalize_env():
        normaliser.training = False
    return model, env


def ends_in_sb3(model, env):
    ends = []

    def note(variables, _):
        if variables["done"]:
            ends.append(variables["info"]["position"])

    for seed in (0, 1):
        env.seed(seed)
        evaluate_policy(model, env, 1, callback=note)
    return pytest.approx(np.array(ends), abs=0.01)


def ends_here(agent, **settings):
    comparison = compare({"it": agent}, episodes=2, steps=5, **settings)
    assert not comparison.failures
    return np.array([episode.last_position for episode in comparison.flown[0]["it"]])


@pytest.mark.parametrize(
    ("stack", "algorithm"),
    [(stack, PPO) for stack in STACKS]
    + [(stack, SAC) for stack in STACKS if stack != "normalised, stacked"]  # which SB3 cannot train
    + [(stack, RecurrentPPO) for stack in ("plain", "normalised, stacked")],
)
def test_a_model_flies_as_in_sb3(tmp_path, stack, algorithm):
    model, env = trained(stack, algorithm)
    model.save(tmp_path / "model")
    # Where the model was not normalised, the statistics of another one lie beside it.
    (model.get_vec_normalize_env() or trained("normalised")[1]).save(tmp_path / "vec_normalize.pkl")
    expected = ends_in_sb3(model, env)
    assert ends_here(tmp_path / "model") == expected
    assert ends_here(lambda env: model) == expected
    single = gym.make("DroneCell-v0", steps=5)
    agent, ends = make_agent(tmp_path / "model", single), []
    for seed in (0, 1):  # a plain loop, which passes no state and no episode_start
        observation = single.reset(seed=seed)[0]
        for _ in range(5):
            observation, *_, info = single.step(agent.predict(observation)[0])
        ends.append(info["position"])
    assert np.array(ends) == expected
    assert expected == ends_in_sb3(make_agent(tmp_path / "model", env), env).expected  # nothing is done twice


def test_stacked_maps_fly_as_in_sb3(tmp_path):
    model, env = trained("stacked", observation="map")
    model.save(tmp_path / "model")
    assert ends_here(tmp_path / "model", observation="map") == ends_in_sb3(model, env)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_missing_or_ambiguous_statistics_are_refused(tmp_path, algorithm):
    model, env = trained("normalised", algorithm)
    model.save(path := tmp_path / "mine.zip")
    single = gym.make("DroneCell-v0")
    with pytest.raises(ValueError, match=r"no file beside it holds its statistics.*mine_vecnormalize\.pkl"):
        make_agent(path, single)
    with pytest.raises(ValueError, match="without its statistics"):
        make_agent(lambda env: algorithm.load(path), single)
    env.save(tmp_path / "vecnormalize-1.pkl"), env.save(tmp_path / "vecnormalize-2.pkl")
    with pytest.raises(ValueError, match="2 files beside it"):
        make_agent(path, single)
    expected = ends_in_sb3(model, env)
    assert (
        ends_here(lambda env: make_agent(path, env, vecnormalize=tmp_path / "vecnormalize-2.pkl")) == expected
    )
    env.save(tmp_path / "mine_vecnormalize.pkl")
    assert ends_here(path) == expected


def test_normalised_rewards_need_no_statistics(tmp_path, caplog):
    model, env = trained("rewards only")
    model.save(tmp_path / "model")
    assert ends_here(tmp_path / "model") == ends_in_sb3(model, env) and "just the rewards" in caplog.text


def test_each_checkpoint_gets_its_own_statistics(tmp_path, caplog):
    trained("normalised", callback=CheckpointCallback(16, tmp_path, save_vecnormalize=True))
    make_agent(tmp_path / "rl_model_16_steps.zip", gym.make("DroneCell-v0"))
    assert caplog.text.rstrip().endswith("rl_model_vecnormalize_16_steps.pkl")


def test_a_zoo_folder_flies(tmp_path, caplog):
    """The layout and the YAML are those that rl_zoo3 2.9 writes."""
    model, env = trained("normalised, stacked")
    (settings := tmp_path / "DroneCell-v0").mkdir()
    model.save(tmp_path / "DroneCell-v0"), trained("plain")[0].save(tmp_path / "best_model")
    model.get_vec_normalize_env().save(settings / "vecnormalize.pkl")
    head = "!!python/object/apply:collections.OrderedDict\n"
    (settings / "config.yml").write_text(head + "- - - frame_stack\n    - 3\n  - - normalize\n    - true\n")
    (settings / "args.yml").write_text(head + "- - - env\n    - DroneCell-v0\n  - - env_kwargs\n    - null\n")
    assert ends_here(tmp_path) == ends_in_sb3(model, env) and "RL Zoo" not in caplog.text
    (settings / "args.yml").write_text(head + "- - - env_kwargs\n    - action: waypoint\n")
    make_agent(tmp_path, gym.make("DroneCell-v0"))
    assert "with env_kwargs, which dronecell does not apply" in caplog.text
