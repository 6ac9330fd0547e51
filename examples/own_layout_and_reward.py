"""Users along a road, some more important than others, and a reward that also charges for altitude."""

import gymnasium as gym
import numpy as np

import dronecell_env  # noqa: F401 (importing registers the ids)
from dronecell_agents import make_agent


def road(rng, scenario):
    """Draw only from `rng`, so that a seed fixes the episode."""
    x = rng.uniform(*scenario.area[0], scenario.n_users)
    y = 0.5 * x + rng.normal(0, 30, scenario.n_users)
    return np.column_stack([x, y]), rng.choice([1, 5], scenario.n_users, p=[0.9, 0.1])


class StayLow(gym.Wrapper):
    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward - 1e-4 * info["position"][2], terminated, truncated, info


env = StayLow(gym.make("DroneCell-v0", users=road, n_users=60))
agent = make_agent("greedy", env)
observation, _ = env.reset(seed=0)
total = 0.0
for _ in range(env.unwrapped.scenario.steps):
    observation, reward, *_ = env.step(agent.predict(observation)[0])
    total += reward
print(f"return {total:.2f}")
