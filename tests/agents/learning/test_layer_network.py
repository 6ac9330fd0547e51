import csv

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from dronecell_agents import DroneCellVecEnv, LayerPolicy, compare, make_agent, train
from dronecell_agents.draws.span import Span
from dronecell_agents.learning.anywhere import draw_settings
from dronecell_agents.learning.shaping import FairServicePotential, Teams, TruncationBootstrap
from dronecell_agents.learning.trained import save_network, shipped_file
from dronecell_env import Scenario

IDS = [f"DroneCell{name}-v0" for name in ("Rate", "Fair", "City", "Search", "Forecast", "Offload", "Swarm")]


def stirred(env, noise=0.1):
    """A policy in which every weight matters."""
    policy = PPO(
        LayerPolicy, env, n_steps=16, seed=0, policy_kwargs=LayerPolicy.policy_kwargs(env.scenario)
    ).policy
    for weights in policy.parameters():
        weights.data += noise * torch.randn_like(weights)
    return policy


@pytest.mark.parametrize("env_id", IDS)
def test_numpy_flies_as_torch_does(env_id, tmp_path):
    env = DroneCellVecEnv(env_id, 16, seed=0, per_drone=True)
    policy, observations = stirred(env), env.reset()
    save_network(tmp_path / "agent.npz", policy, env.scenario, {}, Span())
    agent, alike = make_agent(tmp_path / "agent.npz", env.batch), []
    for _ in range(12):
        actions = policy.predict(observations, deterministic=True)[0]
        alike += list(np.abs(actions - agent.predict(observations)[0]).max(axis=1) < 1e-4)
        observations = env.step(actions)[0]
    assert np.mean(alike) > 0.98 and actions.std(axis=0)[0] > 0.01  # rounding may break a tie


@pytest.mark.parametrize("env_id", ["DroneCellCity-v0", "DroneCellSearch-v0"])
def test_an_action_is_drawn_as_often_as_its_probability_says(env_id):
    env = DroneCellVecEnv(env_id, 4, seed=0)
    policy = stirred(env, 0.02)
    policy.mlp_extractor.paces.data[0] = 0.7
    env.reset()
    for _ in range(5):
        observation = env.step(np.full((4, 3), 0.6, np.float32))[0][:1]
    with torch.no_grad():
        picks = policy.get_distribution(torch.tensor(observation).expand(20_000, -1))
        actions = picks.get_actions()
        chances = picks.log_prob(actions).exp().numpy()
    _, first, counts = np.unique(actions.numpy().round(5), axis=0, return_index=True, return_counts=True)
    expected = 20_000 * chances[first]
    assert len(counts) > 20 and 0.9 < chances[first].sum() < 1.001
    assert (np.abs(counts - expected) < 5 * np.sqrt(expected) + 3).all()


def test_the_policy_says_what_it_needs():
    env = DroneCellVecEnv("DroneCellFair-v0", 4)
    with pytest.raises(ValueError, match="policy_kwargs=LayerPolicy"):
        PPO(LayerPolicy, env)
    with pytest.raises(ValueError, match="observation='layers' or 'probes'"):
        LayerPolicy.policy_kwargs(Scenario(observation="map"))
    with pytest.raises(ValueError, match="sensing"):
        make_agent(shipped_file(Scenario.of("DroneCellSearch-v0")), gym.make("DroneCellFair-v0"))


def rewards_of(env, steps):
    env.seed(5), env.reset()
    rng = np.random.default_rng(0)
    return np.array([env.step(rng.uniform(-1, 1, (env.num_envs, 3)))[1] for _ in range(steps)])


def test_the_potential_moves_reward_within_an_episode_and_adds_a_constant():
    plain, shaped = (
        rewards_of(wrap(DroneCellVecEnv("DroneCellFair-v0", 6, steps=10)), 10)
        for wrap in (lambda env: env, FairServicePotential)
    )
    assert plain.sum(axis=0).std() > 0.01 and np.abs(plain - shaped).max() > 0.01
    assert (plain - shaped).sum(axis=0) == pytest.approx(np.full(6, np.log1p(0.15 * 10)), abs=1e-5)


def test_a_team_flies_the_same_episodes_and_is_paid_its_differences():
    env = DroneCellVecEnv("DroneCellRate-v0", 16, steps=3)
    rewards = rewards_of(Teams(env, 1), 7).reshape(7, 2, 8)
    users = env.batch.state.users.reshape(2, 8, -1)
    assert (users == users[:, :1]).all() and not np.array_equal(users[0], users[1])
    assert np.abs(rewards.sum(axis=2)).max() < 1e-4 < rewards.std()


def test_a_time_limit_adds_the_value_of_what_was_cut_off():
    env = TruncationBootstrap(DroneCellVecEnv("DroneCell-v0", 4, steps=2))
    plain = rewards_of(env, 2)
    env.model = PPO("MlpPolicy", env, n_steps=16, gamma=0.5)
    env.model.policy.value_net.weight.data[:], env.model.policy.value_net.bias.data[:] = 0, 6
    assert rewards_of(env, 2) - plain == pytest.approx(np.array([[0] * 4, [3] * 4]), abs=1e-5)


@pytest.mark.parametrize(
    ("env_id", "score", "least"),
    list(
        zip(
            IDS,
            ["final", "episode", "final", "episode", "episode", "final", "episode"],
            [0.88, 0.85, 0.8, 0.75, 0.85, 0.88, 0.62],
            strict=True,
        )
    ),
)
def test_the_shipped_agents_fly_well(env_id, score, least, caplog):
    assert compare("ppo", env_id, episodes=30, seed=99).agents["ppo"][score] > least
    assert not caplog.records


@pytest.mark.parametrize(
    "settings",
    [
        {"environment": "high-rise", "users": "clustered"},
        {"environment": "suburban", "battery": 8e4},
        {"max_path_loss": 90, "altitude": (10, 3000)},
        {"n_drones": 2},
    ],
)
def test_ppo_flies_anywhere(settings, caplog):
    scores = compare(["ppo", "roving-probe"], episodes=12, seed=99, **settings).agents
    assert scores["ppo"]["episode"] > 0.85 * scores["roving-probe"]["episode"] > 0.3
    assert not caplog.records


def test_the_general_agent_says_what_it_has_never_seen(caplog):
    make_agent("ppo", gym.make("DroneCell-v0", capacity=5))
    assert "never trained with capacity=5" in caplog.text


@pytest.mark.parametrize(("env_id", "mentioned"), [("DroneCell-v0", False), ("DroneCellFair-v0", True)])
def test_another_length_is_mentioned_only_to_an_agent_that_sees_the_time(env_id, mentioned, caplog):
    make_agent("ppo", gym.make(env_id, steps=17))
    assert ("steps=60 (here 17)" in caplog.text) == mentioned


def test_the_general_agents_scenarios_are_varied_and_never_named():
    rng = np.random.default_rng(0)
    drawn = [Scenario(**draw_settings(rng)) for _ in range(60)]
    assert {1, 8} <= {one.n_drones for one in drawn} and all(one.widest for one in drawn)
    assert len({(one.moving, one.battery is None) for one in drawn}) == 4
    assert not any(isinstance(one.environment, str) for one in drawn)


@pytest.mark.slow
def test_the_general_agent_can_be_trained_again(tmp_path):
    train(tmp_path, draw=draw_settings, timesteps=100_000)
    assert compare({"ours": tmp_path}, episodes=20).agents["ours"]["final"] > 0.7


@pytest.mark.slow
def test_training_learns_fair_service(tmp_path):
    train(tmp_path, "DroneCellFair-v0", timesteps=60_000)
    rows = csv.DictReader((tmp_path / "progress.csv").read_text().splitlines())
    untrained, *later = (float(row["episode"]) for row in rows)
    assert max(later) > untrained + 0.2
