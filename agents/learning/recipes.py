"""The settings with which each algorithm learns this task."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dronecell_env import DroneCellVectorEnv, Scenario, checks

from ..sources import EnvSource
from .layer_inputs import explores

# Each algorithm's class, as (module, name).
ALGORITHMS = {
    "ppo": ("stable_baselines3", "PPO"),
    "a2c": ("stable_baselines3", "A2C"),
    "recurrent-ppo": ("sb3_contrib", "RecurrentPPO"),
    "sac": ("stable_baselines3", "SAC"),
    "td3": ("stable_baselines3", "TD3"),
    "dqn": ("stable_baselines3", "DQN"),
}
OFF_POLICY = ("sac", "td3", "dqn")
POINTERS = {"probes": "ProbePolicy", "users": "UserSetPolicy", "layers": "LayerPolicy"}
LAYER_SETTINGS: dict[str, Any] = {
    "n_steps": 60,
    "batch_size": 960,
    "n_epochs": 2,
    "gamma": 0.95,
    "gae_lambda": 0.9,
    "learning_rate": 3e-3,
    "ent_coef": 0.005,
}


@dataclass(frozen=True)
class Recipe:
    algorithm: str
    policy: str
    timesteps: int  # each drone's step counts as one
    n_envs: int
    settings: dict[str, Any]  # keywords for the algorithm, as plain data
    hyperparameters: dict[str, Any] = field(default_factory=dict)  # what the user chose, of all the above


def algorithm_class(algorithm: str) -> type:
    module, name = ALGORITHMS[checks.choice("algorithm", algorithm, ALGORITHMS)]
    return getattr(checks.import_extra(module, "train"), name)


def per_drone(source: EnvSource) -> bool:
    """Whether a fleet can share one policy. Wrappers that change observations or actions see the whole fleet."""
    return not (source.wrapping.observation or source.wrapping.action)


def pointer_for(algorithm: str, source: EnvSource) -> str | None:
    """The pointer policies read each number of the observation by its place, and steer by velocity."""
    suits = algorithm in ("ppo", "a2c") and source.scenario.action == "velocity" and per_drone(source)
    return POINTERS.get(source.scenario.observation) if suits else None


def recipe_for(algorithm: str, policy: str, source: EnvSource) -> Recipe:
    scenario = source.scenario
    if algorithm in OFF_POLICY:
        settings, timesteps, rows = _off_policy(algorithm, pictured=policy != "MlpPolicy")
    else:
        settings, timesteps, rows = _on_policy(algorithm, policy, scenario)
    n_envs = max(rows // scenario.n_drones, 1) if per_drone(source) else rows
    return Recipe(algorithm, policy, timesteps, n_envs, settings)


def ends_with_the_episode(scenario: Scenario) -> bool:
    """Whether a learner sees the time run out, and should plan for that."""
    return scenario.observation == "layers" and (explores(scenario) or scenario.problem.objective.cumulative)


def reward_scale(scenario: Scenario) -> float:
    """Brings the objective's rewards near those of coverage, which the critics are sized for."""
    if isinstance(scenario.objective, str):
        share_of_one = 1.0 if scenario.comm_range is None else scenario.n_drones / 2
        return share_of_one * {"sum-rate": 0.3, "fair": 5.0}.get(scenario.objective, 1.0)
    batch = DroneCellVectorEnv(32, scenario, threads=1, observation="users", action="waypoint", battery=None)
    batch.reset(seed=0)
    places = np.random.default_rng(0).uniform(-0.7, 0.7, batch.action_space.shape or ())
    rewards = np.abs([batch.step(places)[1] for _ in range(min(scenario.steps, 20))])
    return 0.3 / float(np.percentile(rewards[rewards > 0], 90)) if rewards.any() else 1.0


def _for_layers(scenario: Scenario) -> tuple[dict[str, Any], int, int]:
    """What the task changes in LAYER_SETTINGS, the timesteps and the rows of the batch."""
    if scenario.comm_range is not None:  # rewards far ahead are mostly the other drones' doing
        changes = {"gae_lambda": 0.5, "n_steps": 30, "ent_coef": 0.0}
        return changes, 800_000, 192
    if explores(scenario):  # a find pays for long
        changes = {"gamma": 0.98, "n_steps": 32, "batch_size": 1024, "ent_coef": 0.0}
        return changes, 1_200_000 if scenario.sensing is None else 1_500_000, 256
    if not (scenario.problem.objective.counts and scenario.problem.allows("probes")):
        return {"gamma": 0.98}, 400_000, 128
    return ({"ent_coef": 0.015}, 1_000_000, 128) if scenario.moving else ({}, 700_000, 128)


def _on_policy(algorithm: str, policy: str, scenario: Scenario) -> tuple[dict[str, Any], int, int]:
    """The keywords, the timesteps and the rows of the batch."""
    settings: dict[str, Any] = {
        "n_steps": 32,
        "batch_size": 1024,
        "n_epochs": 4,
        "gamma": 0.97,
        "gae_lambda": 0.9,
    }
    if scenario.moving:  # rewards far ahead are mostly the users' own luck
        settings |= {"gamma": 0.92, "gae_lambda": 0.6}
    if policy == "LayerPolicy":
        changes, timesteps, rows = _for_layers(scenario)
        settings = LAYER_SETTINGS | (changes if algorithm == "ppo" else {}) | {"policy_kwargs": {}}
    elif policy in POINTERS.values():
        settings |= {"learning_rate": 3e-3, "policy_kwargs": {"log_std_init": -1.5}}
        timesteps, rows = 2_000_000 if policy == "ProbePolicy" else 800_000, 256
        if not scenario.problem.allows("probes"):  # its steps take many times as long
            timesteps = 600_000
    elif policy.startswith("Cnn"):
        settings |= {"learning_rate": 5e-4, "batch_size": 256, "n_epochs": 3}
        settings |= {"policy_kwargs": {"log_std_init": -0.5}}
        timesteps, rows = 400_000, 64
    else:
        settings |= {"learning_rate": 1e-3, "policy_kwargs": {"log_std_init": -0.5, "net_arch": [128, 128]}}
        timesteps, rows = 4_000_000, 256
    if algorithm == "a2c":  # one update for each rollout, so rollouts are short
        del settings["batch_size"], settings["n_epochs"]
        settings |= {"n_steps": 8, "normalize_advantage": True, "use_rms_prop": False}
        timesteps, rows = 400_000, 64
    if algorithm == "recurrent-ppo":
        settings["policy_kwargs"] |= {"lstm_hidden_size": 64, "net_arch": [64]}
        settings["batch_size"], timesteps, rows = 512, min(timesteps, 1_000_000), 64
    return settings, timesteps, rows


def _off_policy(algorithm: str, pictured: bool) -> tuple[dict[str, Any], int, int]:
    settings: dict[str, Any] = {"learning_rate": 1e-3, "gamma": 0.95, "batch_size": 256}
    settings |= {"train_freq": 1, "gradient_steps": 1, "learning_starts": 5000}
    settings |= {"buffer_size": 50_000 if pictured else 300_000, "policy_kwargs": {"net_arch": [128, 128]}}
    own: dict[str, dict[str, Any]] = {
        "sac": {"ent_coef": "auto_0.02", "tau": 0.02},
        "td3": {"action_noise": 0.3, "tau": 0.02},
        "dqn": {"target_update_interval": 8000, "exploration_final_eps": 0.05},
    }
    return settings | own[algorithm], 1_000_000 if algorithm == "dqn" else 300_000, 32
