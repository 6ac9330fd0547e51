"""The settings with which each algorithm learns each task."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import DroneCellVectorEnv, Scenario, checks

from ..sources import EnvSource
from . import mission_network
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
# Our own policies, by the observation that each reads, or its task.
OWN_POLICIES = {
    "probes": "ProbePolicy",
    "users": "UserSetPolicy",
    "layers": "LayerPolicy",
    "mission": "MissionPolicy",
}


class _Plan(NamedTuple):
    timesteps: int
    rows: int  # of the batch; each drone of a fleet is one
    settings: dict[str, Any]  # those that differ from the table's own


# PPO with LayerPolicy, by task.
_LAYER_SETTINGS: dict[str, Any] = {
    "n_steps": 60,
    "batch_size": 960,
    "n_epochs": 2,
    "gamma": 0.95,
    "gae_lambda": 0.9,
    "learning_rate": 3e-3,
    "ent_coef": 0.005,
    "policy_kwargs": {},
}
_FAR_SIGHTED = {"gamma": 0.98, "n_steps": 32, "batch_size": 1024, "ent_coef": 0.0}  # a find pays for long
_BY_TASK = {
    "still users": _Plan(700_000, 128, {}),
    "moving users": _Plan(1_000_000, 128, {"ent_coef": 0.015}),
    "other objective": _Plan(400_000, 128, {"gamma": 0.98}),
    "city": _Plan(1_200_000, 256, _FAR_SIGHTED),
    "search": _Plan(1_500_000, 256, _FAR_SIGHTED),
    # Rewards far ahead are mostly the other drones' doing.
    "swarm": _Plan(800_000, 192, {"gae_lambda": 0.5, "n_steps": 30, "ent_coef": 0.0}),
}

# PPO with any other network.
_PPO_SETTINGS = {"n_steps": 32, "batch_size": 1024, "n_epochs": 4, "gamma": 0.97, "gae_lambda": 0.9}
_WITH_MOVING_USERS = {"gamma": 0.92, "gae_lambda": 0.6}  # rewards far ahead are mostly the users' own luck
_POINTER = {"learning_rate": 3e-3, "policy_kwargs": {"log_std_init": -1.5}}
_MISSION = _POINTER | {"n_steps": 30, "n_epochs": 2, "batch_size": 960, "gamma": 1.0, "learning_rate": 2e-3}
_CNN = {"learning_rate": 5e-4, "batch_size": 256, "n_epochs": 3, "policy_kwargs": {"log_std_init": -0.5}}
_MLP = {"learning_rate": 1e-3, "policy_kwargs": {"log_std_init": -0.5, "net_arch": [128, 128]}}
_BY_NETWORK = {
    "ProbePolicy": _Plan(2_000_000, 256, _POINTER),
    "UserSetPolicy": _Plan(800_000, 256, _POINTER),
    "MissionPolicy": _Plan(4_000_000, 512, _MISSION),
    "pointer with slow steps": _Plan(600_000, 256, _POINTER),
    "CNN": _Plan(400_000, 64, _CNN),
    "MLP": _Plan(4_000_000, 256, _MLP),
}

# The algorithms with a replay buffer.
_OFF_POLICY_SETTINGS = {
    "learning_rate": 1e-3,
    "gamma": 0.95,
    "batch_size": 256,
    "train_freq": 1,
    "gradient_steps": 1,
    "learning_starts": 5000,
    "policy_kwargs": {"net_arch": [128, 128]},
}
_BY_ALGORITHM = {
    "sac": _Plan(300_000, 32, {"ent_coef": "auto_0.02", "tau": 0.02}),
    "td3": _Plan(300_000, 32, {"action_noise": 0.3, "tau": 0.02}),
    "dqn": _Plan(1_000_000, 32, {"target_update_interval": 8000, "exploration_final_eps": 0.05}),
}

# The critics are sized for rewards near that of coverage. These bring the other objectives there.
TYPICAL_REWARD = 0.3
_REWARD_SCALES = {"sum-rate": 0.3, "fair": 5.0, "max-min": 10.0, "collect": 10.0}


@dataclass(frozen=True)
class Recipe:
    algorithm: str
    policy: str
    timesteps: int  # as asked for; each drone's step counts as one
    n_envs: int
    settings: dict[str, Any]  # keywords for the algorithm, as plain data
    hyperparameters: dict[str, Any] = field(default_factory=dict)  # what the user chose, of all the above


def algorithm_class(algorithm: str) -> type:
    module, name = ALGORITHMS[checks.choice("algorithm", algorithm, ALGORITHMS)]
    return getattr(checks.import_extra(module, "train"), name)


def per_drone(source: EnvSource) -> bool:
    """Return whether a fleet can share one policy.

    Wrappers that change observations or actions see the whole fleet.
    """
    return not (source.wrapping.observation or source.wrapping.action)


def own_policy_for(algorithm: str, source: EnvSource) -> str | None:
    """Name the policy of ours that suits this algorithm and environment, if any.

    The pointer policies read each number of the observation by its place, and steer by velocity.
    """
    suits = algorithm in ("ppo", "a2c") and source.scenario.action == "velocity" and per_drone(source)
    kind = "mission" if mission_network.suits(source.scenario) else source.scenario.observation
    return OWN_POLICIES.get(kind) if suits else None


def recipe_for(algorithm: str, policy: str, source: EnvSource) -> Recipe:
    timesteps, rows, settings = _plan(algorithm, policy, source.scenario)
    n_envs = max(rows // source.scenario.n_drones, 1) if per_drone(source) else rows
    return Recipe(algorithm, policy, timesteps, n_envs, settings)


def ends_with_the_episode(scenario: Scenario) -> bool:
    """Return whether a learner sees the time run out, and should plan for that."""
    looks_far_ahead = explores(scenario) or scenario.problem.objective.cumulative
    return scenario.has_mission or (scenario.observation == "layers" and looks_far_ahead)


def reward_scale(scenario: Scenario) -> float:
    """Return the factor that brings the objective's rewards near TYPICAL_REWARD."""
    if isinstance(scenario.objective, str):
        for_a_swarm = 1.0 if scenario.comm_range is None else scenario.n_drones / 2
        return for_a_swarm * _REWARD_SCALES.get(scenario.objective, 1.0)
    batch = DroneCellVectorEnv(32, scenario, threads=1, observation="users", action="waypoint", battery=None)
    batch.reset(seed=0)
    places = np.random.default_rng(0).uniform(-0.7, 0.7, batch.action_space.shape or ())
    rewards = np.abs([batch.step(places)[1] for _ in range(min(scenario.steps, 20))])
    return TYPICAL_REWARD / float(np.percentile(rewards[rewards > 0], 90)) if rewards.any() else 1.0


def task_of(scenario: Scenario) -> str:
    if scenario.comm_range is not None:
        return "swarm"
    if scenario.sensing is not None:
        return "search"
    if scenario.buildings is not None:
        return "city"
    if not (scenario.problem.objective.counts and scenario.problem.allows("probes")):
        return "other objective"
    return "moving users" if scenario.moving else "still users"


def _plan(algorithm: str, policy: str, scenario: Scenario) -> _Plan:
    if algorithm in OFF_POLICY:
        plan = _BY_ALGORITHM[algorithm]
        buffer = {"buffer_size": 300_000 if policy == "MlpPolicy" else 50_000}  # images take more memory
        return plan._replace(settings=_OFF_POLICY_SETTINGS | buffer | plan.settings)
    if policy == "LayerPolicy":
        plan = _BY_TASK[task_of(scenario) if algorithm == "ppo" else "still users"]
        settings = _LAYER_SETTINGS | plan.settings
    else:
        plan = _BY_NETWORK[_network_of(policy, scenario)]
        settings = _PPO_SETTINGS | (_WITH_MOVING_USERS if scenario.moving else {}) | plan.settings
    if algorithm == "a2c":  # one update for each rollout, so rollouts are short
        del settings["batch_size"], settings["n_epochs"]
        settings |= {"n_steps": 8, "normalize_advantage": True, "use_rms_prop": False}
        return _Plan(400_000, 64, settings)
    if algorithm == "recurrent-ppo":
        network = settings["policy_kwargs"] | {"lstm_hidden_size": 64, "net_arch": [64]}
        settings |= {"batch_size": 512, "policy_kwargs": network}
        return _Plan(min(plan.timesteps, 1_000_000), 64, settings)
    return plan._replace(settings=settings)


def _network_of(policy: str, scenario: Scenario) -> str:
    if policy in OWN_POLICIES.values():
        is_fast = policy == "MissionPolicy" or scenario.problem.allows("probes")
        return policy if is_fast else "pointer with slow steps"
    return "CNN" if policy.startswith("Cnn") else "MLP"
