"""The settings with which each algorithm learns this task."""

from dataclasses import dataclass
from typing import Any

from dronecell_env import Scenario, checks

ALGORITHMS = ("ppo", "sac", "dqn")


@dataclass(frozen=True)
class Recipe:
    algorithm: str
    policy: str
    timesteps: int  # each drone's step counts as one
    n_envs: int
    settings: dict[str, Any]  # keywords for the algorithm; the learning rate falls from this one to 0


def recipe_for(algorithm: str, scenario: Scenario) -> Recipe:
    checks.choice("algorithm", algorithm, ALGORITHMS)
    discrete, pictured = scenario.action == "discrete", scenario.observation == "map"
    if discrete and algorithm == "sac":
        raise ValueError("SAC needs continuous actions: use action 'velocity' or 'waypoint'")
    if not discrete and algorithm == "dqn":
        raise ValueError(f"DQN needs action 'discrete' (--action discrete), not {scenario.action!r}")
    policy = "CnnPolicy" if pictured else "MlpPolicy"
    settings: dict[str, Any]
    if algorithm == "ppo":
        if scenario.action == "velocity":
            policy = {"probes": "ProbePolicy", "users": "UserSetPolicy"}.get(scenario.observation, policy)
        settings = {"n_steps": 32, "batch_size": 1024, "n_epochs": 4, "gamma": 0.97, "gae_lambda": 0.9}
        settings |= {"learning_rate": 3e-3, "policy_kwargs": {"log_std_init": -1.5}}
        timesteps, rows = 2_000_000, 256
        if scenario.moving:  # rewards far ahead are mostly the users' own luck
            settings |= {"gamma": 0.92, "gae_lambda": 0.6}
        if policy == "UserSetPolicy":
            timesteps = 800_000
        elif policy == "MlpPolicy":
            settings |= {
                "learning_rate": 1e-3,
                "policy_kwargs": {"log_std_init": -0.5, "net_arch": [128, 128]},
            }
            timesteps = 4_000_000
        elif pictured:
            settings |= {
                "learning_rate": 5e-4,
                "batch_size": 256,
                "n_epochs": 3,
                "policy_kwargs": {"log_std_init": -0.5},
            }
            timesteps, rows = 400_000, 64
    else:
        settings = {
            "learning_rate": 1e-3,
            "gamma": 0.95,
            "batch_size": 256,
            "train_freq": 1,
            "gradient_steps": 1,
        }
        settings |= {"buffer_size": 50_000 if pictured else 300_000, "learning_starts": 5000}
        settings |= {"policy_kwargs": {"net_arch": [128, 128]}}
        if algorithm == "sac":
            settings |= {"ent_coef": "auto_0.02", "tau": 0.02}
        else:
            settings |= {"target_update_interval": 8000, "exploration_final_eps": 0.05}
        timesteps, rows = 300_000 if algorithm == "sac" else 1_000_000, 32
    return Recipe(algorithm, policy, timesteps, max(rows // scenario.n_drones, 1), settings)
