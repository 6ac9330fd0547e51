"""One policy for a whole fleet, through PettingZoo and SuperSuit. Usage: python examples/supersuit_fleet.py [STEPS]

It needs the extras `train` and `multi`, and `pip install supersuit`.
"""

import sys

import supersuit
from stable_baselines3 import PPO

from dronecell_agents import compare
from dronecell_env import parallel_env

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
drones = supersuit.pettingzoo_env_to_vec_env_v1(parallel_env(reward="marginal"))
drones = supersuit.concat_vec_envs_v1(drones, 8, num_cpus=0, base_class="stable_baselines3")
model = PPO("MlpPolicy", drones, n_steps=128, batch_size=512, gamma=0.97).learn(steps)
print(compare({"kmeans": "kmeans", "shared PPO": lambda env: model}, "DroneCellFleet-v0", episodes=20))
