"""Fly one episode, and see how far from the optimum each step is."""

import gymnasium as gym

import dronecell_env  # noqa: F401 (importing registers the ids)
from dronecell_agents import OptimumInfo, make_agent

env = OptimumInfo(gym.make("DroneCellClustered-v0", steps=15))
agent = make_agent("optimal", env)
observation, info = env.reset(seed=0)
ended = False
while not ended:
    action, _ = agent.predict(observation)
    observation, reward, terminated, truncated, info = env.step(action)
    ended = terminated or truncated
    print(f"at {info['position'].round()}: covered {info['covered']}, regret {info['regret']:.0f}")
