"""What a learner is paid at the end of an episode."""

from typing import Any

import numpy as np
import torch
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn


class Endings(VecEnvWrapper):
    """Adds the value of the steps that a time limit cut off, for all episodes at once.

    SB3 does that one episode at a time, which takes a quarter of a run. Set `model` before learning. If it stays
    None, an episode is worth nothing past its end, which suits a learner that sees the time.
    """

    model: Any = None

    def __init__(self, env: VecEnv, reward_scale: float = 1.0) -> None:
        super().__init__(env)
        self.reward_scale = reward_scale

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        rewards = rewards * self.reward_scale
        cut = [row for row in np.flatnonzero(dones) if infos[row].pop("TimeLimit.truncated", False)]
        if cut and self.model is not None:
            last = torch.as_tensor(np.array([infos[row]["terminal_observation"] for row in cut]))
            with torch.no_grad():
                rewards[cut] += self.model.gamma * self.model.policy.predict_values(last)[:, 0].numpy()
        return observations, rewards, dones, infos
