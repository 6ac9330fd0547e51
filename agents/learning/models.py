"""Making a run's SB3 model, and the batch that it learns in."""

from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from dronecell_env import Scenario, action_space, observation_space

from ..sources import EnvSource
from .hyperparameters import as_objects, policy_class
from .layer_inputs import explores
from .payment import Endings, FleetShare, Foresight, Teams
from .recipes import POINTERS, Recipe, algorithm_class, ends_with_the_episode, per_drone, reward_scale
from .vec_env import DroneCellVecEnv


def new_model(recipe: Recipe, source: EnvSource, seed: int) -> BaseAlgorithm:
    algorithm, settings = algorithm_class(recipe.algorithm), as_objects(recipe.settings)
    policy: Any = policy_class(algorithm, recipe.policy)
    env = _batch(source, recipe)
    if recipe.policy in POINTERS.values():
        settings["policy_kwargs"] |= policy.policy_kwargs(source.scenario)
    if deviation := settings.pop("action_noise", None):
        zeros = np.zeros(env.action_space.shape or ())
        settings["action_noise"] = NormalActionNoise(zeros, zeros + deviation)
    if isinstance(settings.get("train_freq"), list):
        settings["train_freq"] = tuple(settings["train_freq"])
    try:
        return _paying_endings(algorithm(policy, env, seed=seed, device="cpu", **settings), source)
    except (AssertionError, TypeError, NotImplementedError) as error:  # how SB3 refuses bad input
        env.close()
        raise ValueError(f"{recipe.algorithm} refuses these settings or this environment: {error}") from None


def resumed_model(recipe: Recipe, source: EnvSource, checkpoint: Path) -> BaseAlgorithm:
    algorithm: Any = algorithm_class(recipe.algorithm)
    model = algorithm.load(checkpoint, _batch(source, recipe), device="cpu")
    if "learning_starts" in recipe.settings:  # the replay buffer is too large to keep, and fills again
        model.learning_starts = model.num_timesteps + recipe.settings["learning_starts"]
    return _paying_endings(model, source)


def _paying_endings(model: BaseAlgorithm, source: EnvSource) -> BaseAlgorithm:
    if isinstance(model.env, Endings) and not ends_with_the_episode(source.scenario):
        model.env.model = model
    return model


def _batch(source: EnvSource, recipe: Recipe) -> VecEnv:
    env = _rows(source, recipe.n_envs)
    if recipe.algorithm not in ("ppo", "a2c") or not recipe.policy.endswith(
        ("MlpPolicy", *POINTERS.values())
    ):
        return env
    scenario = source.scenario
    # In a search the critic tells what a find is worth later, and a team's mean would blur that.
    # In a swarm it knows too little of the episode for that, and the mean helps more.
    is_search = explores(scenario) and scenario.comm_range is None
    in_teams = scenario.battery is None and not is_search and not source.wrapping.wrappers
    if recipe.policy == "LayerPolicy" and in_teams:
        if scenario.problem.objective.cumulative and scenario.n_drones == 1:
            env = Foresight(env)
        if scenario.comm_range is not None and scenario.n_drones > 1:
            env = FleetShare(env)
        env = Teams(env, scenario.n_drones)
    return Endings(env, 1.0 if source.wrapping.reward else reward_scale(source.scenario))


def _rows(source: EnvSource, n_envs: int) -> VecEnv:
    if not source.wrapping.wrappers:
        return DroneCellVecEnv(source.scenario, n_envs, per_drone=True, threads=1)
    env: VecEnv = DummyVecEnv([source.make] * n_envs)
    if not any(name == "Monitor" for name in source.wrapping.wrappers):
        env = VecMonitor(env)
    return (
        _RowForEachDrone(env, source.scenario) if per_drone(source) and source.scenario.n_drones > 1 else env
    )


class _RowForEachDrone(VecEnvWrapper):
    """Lets a wrapped fleet share one policy. Every drone gets the fleet's reward, the only one there is."""

    def __init__(self, fleets: VecEnv, scenario: Scenario) -> None:
        super().__init__(fleets, observation_space(scenario, 1), action_space(scenario, 1))
        self.drones = scenario.n_drones
        self.num_envs = fleets.num_envs * self.drones

    def reset(self) -> np.ndarray:
        return self._by_drone(self.venv.reset())

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(actions.reshape(self.venv.num_envs, -1))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        rows = [dict(info) for info in infos for _ in range(self.drones)]
        for row in np.flatnonzero(dones.repeat(self.drones)):
            rows[row]["terminal_observation"] = self._by_drone(rows[row]["terminal_observation"])[
                row % self.drones
            ]
        return self._by_drone(observations), rewards.repeat(self.drones), dones.repeat(self.drones), rows

    def _by_drone(self, observations: Any) -> np.ndarray:
        return observations.reshape(-1, *(self.observation_space.shape or ()))
