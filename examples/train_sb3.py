"""Stock PPO on the default observation. Usage: python examples/train_sb3.py [STEPS] [ID]"""

import sys

from stable_baselines3 import PPO

from dronecell_agents import DroneCellVecEnv, compare

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
env_id = sys.argv[2] if len(sys.argv) > 2 else "DroneCell-v0"

model = PPO("MlpPolicy", DroneCellVecEnv(env_id, n_envs=8), seed=0).learn(steps)
print(compare({"stock PPO": lambda env: model}, env_id, episodes=min(500, steps // 200), seed=7))
