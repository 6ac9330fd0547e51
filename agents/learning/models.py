"""Making a run's SB3 model."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import VecEnv

from ..draws.draw import ScenarioSampler
from ..sources import EnvSource
from .batches import learns_in_teams, rows_for_teams, rows_of
from .drawn_batch import DrawnBatch
from .hyperparameters import as_objects, policy_class
from .recipes import OWN_POLICIES, Recipe, algorithm_class, ends_with_the_episode, reward_scale
from .shaping import Teams, TruncationBootstrap, WaterLevelPotential


def new_model(
    recipe: Recipe, source: EnvSource, seed: int, sampler: ScenarioSampler | None = None
) -> BaseAlgorithm:
    """Make a run's untrained model. If a `sampler` draws the scenarios, `source` is one of its samples."""
    algorithm, settings = algorithm_class(recipe.algorithm), as_objects(recipe.settings)
    policy: Any = policy_class(algorithm, recipe.policy)
    env = _batch(recipe, source, sampler)
    if recipe.policy == "LayerPolicy" and sampler:
        settings["policy_kwargs"] |= policy.kwargs_for_standard_form(source.scenario)
    elif recipe.policy in OWN_POLICIES.values():
        settings["policy_kwargs"] |= policy.policy_kwargs(source.scenario)
    if deviation := settings.pop("action_noise", None):
        zeros = np.zeros(env.action_space.shape or ())
        settings["action_noise"] = NormalActionNoise(zeros, zeros + deviation)
    if isinstance(settings.get("train_freq"), list):
        settings["train_freq"] = tuple(settings["train_freq"])
    try:
        with warnings.catch_warnings():
            if (
                "batch_size" not in recipe.hyperparameters
            ):  # one row for each drone may leave a short last batch
                warnings.filterwarnings("ignore", "You have specified a mini-batch size")
            model = algorithm(policy, env, seed=seed, device="cpu", **settings)
    except (AssertionError, TypeError, NotImplementedError) as error:  # how SB3 refuses bad input
        env.close()
        raise ValueError(f"{recipe.algorithm} refuses these settings or this environment: {error}") from None
    _bootstrap_at_truncation(model, source)
    return model


def resumed_model(
    recipe: Recipe, source: EnvSource, checkpoint: Path, sampler: ScenarioSampler | None
) -> BaseAlgorithm:
    algorithm: Any = algorithm_class(recipe.algorithm)
    model = algorithm.load(checkpoint, _batch(recipe, source, sampler), device="cpu")
    if "learning_starts" in recipe.settings:  # the replay buffer is too large to keep, and fills again
        model.learning_starts = model.num_timesteps + recipe.settings["learning_starts"]
    _bootstrap_at_truncation(model, source)
    return model


def _bootstrap_at_truncation(model: BaseAlgorithm, source: EnvSource) -> None:
    """Let the critic value the steps after a time limit, unless the task really ends there."""
    if isinstance(model.env, TruncationBootstrap) and not ends_with_the_episode(source.scenario):
        model.env.model = model


def _batch(recipe: Recipe, source: EnvSource, sampler: ScenarioSampler | None) -> VecEnv:
    """Make the vector environment that a run trains on, with the reward shaping that its policy needs."""
    env: VecEnv
    if sampler:
        env = DrawnBatch(sampler, recipe)
    elif learns_in_teams(recipe.policy, source) and source.scenario.battery is None:
        env = Teams(rows_for_teams(source, recipe.n_envs), source.scenario.n_drones)
    else:
        env = rows_of(source, recipe.n_envs)
        if (
            recipe.policy == "MissionPolicy"
            and source.scenario.objective == "max-min"
            and not source.wrapping.wrappers
        ):
            env = WaterLevelPotential(env)
    has_plain_network = recipe.policy.endswith(("MlpPolicy", *OWN_POLICIES.values()))
    if recipe.algorithm not in ("ppo", "a2c") or not has_plain_network:
        return env
    return TruncationBootstrap(env, 1.0 if source.wrapping.reward else reward_scale(source.scenario))
