"""Record the optimal agent's flights as an offline data set. Usage: python examples/minari_dataset.py [EPISODES]

It needs `pip install 'minari[create,hdf5]'`. The data set is written to runs/minari.
"""

import os
import sys

import gymnasium as gym
import minari
import numpy as np

from dronecell_agents import make_agent
from dronecell_env import Clustered

os.environ.setdefault("MINARI_DATASETS_PATH", os.path.abspath("runs/minari"))  # noqa: PTH100
episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
name = f"dronecell/optimal-{episodes}-v0"

if name not in minari.list_local_datasets():
    env = minari.DataCollector(gym.make("DroneCell-v0", users=Clustered(clusters=3)))
    agent = make_agent("optimal", env)
    for seed in range(episodes):
        observation, ended = env.reset(seed=seed)[0], False
        while not ended:
            observation, _, terminated, truncated, _ = env.step(agent.predict(observation)[0])
            ended = terminated or truncated
    env.create_dataset(name, algorithm_name="optimal", description="Flights to the exact optimum.")

dataset = minari.load_dataset(name)
returns = [episode.rewards.sum() for episode in dataset.iterate_episodes()]
print(f"{dataset.total_steps} steps, with a mean return of {np.mean(returns):.1f}")
print("recovered:", dataset.recover_environment().unwrapped.scenario.users)
