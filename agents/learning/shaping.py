"""The rewards that a learner gets. Each wrapper makes a good policy quicker to find."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from dronecell_env import Snapshot

from .vec_env import DroneCellVecEnv

TEAM_SIZE = 8
_TEAM_GAIN = 3  # makes differences from a team's mean about as large as the rewards were
_SHARE_SERVED_ANYWAY = 0.15
_SHARE_OF_THE_PEAK = 0.8  # the rate that later steps are expected to have
_FLEET_SHARE = 1.5


class _Shaping(VecEnvWrapper):
    def reset(self) -> Any:
        return self.venv.reset()


def above_team_mean(rewards: np.ndarray, team_size: int, drones: int) -> np.ndarray:
    """Subtract its team's mean from each reward.

    A team flies one episode many times, so this baseline removes the episode's luck.
    """
    if team_size == 1:
        return rewards
    teams = rewards.reshape(-1, team_size, drones)
    return _TEAM_GAIN * (teams - teams.mean(axis=1, keepdims=True)).ravel()


class Teams(_Shaping):
    """Seeds the environments in teams, and rewards each by `above_team_mean`.

    It suits only episodes that all last equally long, since ending early would cost nothing.
    """

    def __init__(self, env: VecEnv, drones: int) -> None:
        super().__init__(env)
        self._drones = drones
        envs = self.num_envs // drones
        self._size = max(size for size in range(1, TEAM_SIZE + 1) if envs % size == 0)

    def seed(self, seed: int | None = None) -> list[int | None]:
        seeds = list(self.venv.seed(seed))
        self.unwrapped._seeds = [seeds[row // self._size] for row in range(self.num_envs)]
        return self.unwrapped._seeds

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, above_team_mean(rewards, self._size, self._drones), dones, infos


class FleetShare(_Shaping):
    """Adds a multiple of the fleet's reward to each drone's marginal one.

    By its marginal reward alone, a drone gains from driving another off its users, though the fleet does not.
    """

    venv: DroneCellVecEnv

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards + _FLEET_SHARE * self.venv._fleet_rewards, dones, infos


class _Potential(_Shaping):
    """Adds the change in a potential that is 0 at the end, so that an episode's total changes only by a constant.

    The potential is not discounted, so the best policy stays the same only for a learner that does not discount.
    """

    venv: DroneCellVecEnv

    def step_async(self, actions: np.ndarray) -> None:
        self._before = self._present_potential()
        super().step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        return observations, rewards + self._present_potential() * ~dones - self._before, dones, infos

    def _present_potential(self) -> np.ndarray:
        state, scenario = self.venv.batch.state, self.venv.scenario
        return self._potential(
            scenario.problem.objective, state, scenario.steps - np.reshape(state.step, (-1, 1))
        )

    def _potential(self, objective: Any, state: Snapshot, steps_left: np.ndarray) -> np.ndarray:
        """Return the potential of each environment, in the unit of the reward. `steps_left` is (envs, 1)."""
        raise NotImplementedError


class FairServicePotential(_Potential):
    """Potential-based shaping for fair service, as if each user were served in some later steps anyway.

    The first steps of service have the highest marginal utility, so a learner would hurry to collect
    what it gets later in any case.
    """

    def _potential(self, objective: Any, state: Snapshot, steps_left: np.ndarray) -> np.ndarray:
        expected, service = _SHARE_SERVED_ANYWAY * steps_left, state.columns["service"]
        gains = objective.utility(service + expected) - objective.utility(service)
        return (state.weights * gains).sum(axis=1) / np.maximum(state.weights.sum(axis=1), 1e-300)


class WaterLevelPotential(_Potential):
    """Potential-based shaping for "max-min": the rate that water-filling over the remaining steps would reach.

    Without it, nothing is earned until the last user is first served.
    """

    def _potential(self, objective: Any, state: Snapshot, steps_left: np.ndarray) -> np.ndarray:
        bits = np.sort(np.where(state.weights > 0, state.columns["delivered"], np.inf), axis=1)
        users = bits.shape[1]
        to_come = _SHARE_OF_THE_PEAK * objective.typical_bits * users * steps_left / self.venv.scenario.steps
        level = ((bits.cumsum(axis=1) + to_come) / np.arange(1, users + 1)).min(axis=1, keepdims=True)
        rise = objective.value_of_totals(level, state) - objective.episode_value(state)
        return rise / objective.scale


class TruncationBootstrap(_Shaping):
    """Scales the rewards, and adds the value of the steps that a time limit cut off, for all episodes at once.

    SB3 does that one episode at a time, which takes a quarter of a run. Set `model` before learning. If it stays
    None, an episode has no value past its end, which suits a learner that sees the time.
    """

    model: Any = None

    def __init__(self, env: VecEnv, reward_scale: float = 1.0) -> None:
        super().__init__(env)
        self.reward_scale = reward_scale

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        rewards = rewards * self.reward_scale
        cut = [row for row in np.flatnonzero(dones) if infos[row].pop("TimeLimit.truncated", False)]
        if cut and self.model is not None:
            last = torch.as_tensor(np.array([infos[row]["terminal_observation"] for row in cut]))
            with torch.no_grad():
                rewards[cut] += self.model.gamma * self.model.policy.predict_values(last)[:, 0].numpy()
        return observations, rewards, dones, infos
