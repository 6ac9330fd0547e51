import gymnasium as gym
import numpy as np
import pytest
import torch
from helpers import finish
from stable_baselines3 import PPO

from dronecell_agents import DroneCellVecEnv, MissionPolicy, compare, make_agent, train
from dronecell_agents.learning.shaping import WaterLevelPotential
from dronecell_env import Scenario

IDS = MAX_MIN, COLLECT = "DroneCellMaxMin-v0", "DroneCellCollect-v0"


@pytest.mark.parametrize("env_id", IDS)
def test_a_run_flies_the_same_in_numpy_and_in_torch(env_id, tmp_path):
    small = {"n_envs": 4, "n_steps": 8, "batch_size": 32}
    assert not train(tmp_path, env_id, timesteps=64, hyperparameters=small).failures
    batch = gym.make_vec(env_id, 16)
    plain, model = (make_agent(tmp_path / file, batch) for file in ("agent.npz", "model.zip"))
    observations = batch.reset(seed=0)[0]
    for _ in range(30):
        actions = plain.predict(observations)[0]
        assert actions == pytest.approx(model.predict(observations)[0], abs=2e-3)
        observations = batch.step(actions)[0]


def test_the_probabilities_of_the_schedules_for_one_move_add_up_to_that_of_the_move():
    env = DroneCellVecEnv(MAX_MIN, 1, seed=0)
    policy = PPO(MissionPolicy, env, policy_kwargs=MissionPolicy.policy_kwargs(env.scenario), seed=0).policy
    observation = env.reset()
    for _ in range(24):
        observation = env.step(policy.predict(observation)[0])[0]
    with torch.no_grad():
        distribution = policy.get_distribution(torch.as_tensor(observation))
        move = distribution.get_actions()[:, :3]
        schedules = distribution._options(move).reshape(-1, 6).round(decimals=5).unique(dim=0)
        each = [distribution.log_prob(torch.hstack([move, one[None]])).exp() for one in schedules]
        assert len(each) > 1 and sum(each).item() == pytest.approx(
            distribution._motion.log_prob(move).exp().item(), rel=1e-3
        )


def test_the_potential_changes_an_episodes_return_only_by_a_constant():
    env, totals = WaterLevelPotential(DroneCellVecEnv(MAX_MIN, 4, seed=0)), 0
    env.reset()
    for actions in np.random.default_rng(0).uniform(-1, 1, (30, 4, 9)):
        _, rewards, _, infos = env.step(actions)
        totals += rewards
    returns = np.array([info["episode"]["r"] for info in infos])
    assert np.ptp(returns) > 0.01 and np.ptp(totals - returns) < 1e-4


@pytest.mark.parametrize("env_id", IDS)
def test_the_shipped_agent_comes_near_sca(env_id, caplog):
    env, values = gym.make(env_id).unwrapped, {"ppo": 0, "sca": 0}
    for name in values:
        for seed in range(4):
            finish(make_agent(name, env), env, seed=seed)
            values[name] += env.scenario.problem.objective.episode_value(env.state)
    assert values["ppo"] > 0.9 * values["sca"] and not caplog.records


def test_it_reads_another_number_of_users_and_refuses_a_fleet():
    assert compare("ppo", MAX_MIN, episodes=1, n_users=2, steps=3).agents["ppo"]["final"] > 0.5
    with pytest.raises(ValueError, match="one drone"):
        MissionPolicy.policy_kwargs(Scenario.of(COLLECT, n_drones=2))
