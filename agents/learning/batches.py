"""The batch that a run learns in: a row for each drone, with shaped rewards."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from dronecell_env import Scenario, action_space, observation_space

from ..sources import EnvSource
from ..workers import threads_here
from .recipes import per_drone, task_of
from .shaping import FairServicePotential, FleetShare
from .vec_env import DroneCellVecEnv

TRAINING_SEEDS = 1 << 63  # the first; above those of validation and comparisons


def learns_in_teams(policy: str, source: EnvSource) -> bool:
    """Return whether a team's mean reward serves as the baseline.

    In a search or a city the critic tells the later value of a find, and a team's mean would blur that.

    In a swarm it knows too little of the episode for that, and the mean helps more.
    """
    is_exploring = task_of(source.scenario) in ("search", "city")
    return policy == "LayerPolicy" and not is_exploring and not source.wrapping.wrappers


def rows_for_teams(source: EnvSource, n_envs: int) -> VecEnv:
    env, scenario = rows_of(source, n_envs), source.scenario
    if scenario.objective == "fair" and scenario.n_drones == 1:
        return FairServicePotential(env)
    if scenario.comm_range is not None and scenario.n_drones > 1:
        return FleetShare(env)
    return env


def rows_in_one_env(source: EnvSource) -> int:
    return source.scenario.n_drones if per_drone(source) else 1


def rows_of(source: EnvSource, n_envs: int) -> VecEnv:
    if not source.wrapping.wrappers:
        return DroneCellVecEnv(source.scenario, n_envs, per_drone=True, threads=threads_here())
    return rows_with_fleet_rewards(source, n_envs)


def rows_with_fleet_rewards(source: EnvSource, n_envs: int) -> VecEnv:
    """Return a batch of separate environments, in which each drone's row is paid its whole fleet's reward."""
    env: VecEnv = DummyVecEnv([source.make] * n_envs)
    if "Monitor" not in source.wrapping.wrappers:
        env = VecMonitor(env)
    return _RowForEachDrone(env, source.scenario) if rows_in_one_env(source) > 1 else env


class _RowForEachDrone(VecEnvWrapper):
    """Lets a wrapped fleet share one policy. Every drone gets the fleet's reward, the only one there is."""

    def __init__(self, fleets: VecEnv, scenario: Scenario) -> None:
        self.drones = scenario.n_drones
        super().__init__(fleets, observation_space(scenario, 1), action_space(scenario, 1))
        self.num_envs = fleets.num_envs * self.drones

    def reset(self) -> np.ndarray:
        return self._by_drone(self.venv.reset())

    def step_async(self, actions: np.ndarray) -> None:
        self.venv.step_async(actions.reshape(self.venv.num_envs, -1))

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        rows = [dict(info) for info in infos for _ in range(self.drones)]
        for row in np.flatnonzero(dones.repeat(self.drones)):
            of_fleet = self._by_drone(rows[row]["terminal_observation"])
            rows[row]["terminal_observation"] = of_fleet[row % self.drones]
        return self._by_drone(observations), rewards.repeat(self.drones), dones.repeat(self.drones), rows

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self.venv.get_attr(attr_name, self._fleets(indices))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        self.venv.set_attr(attr_name, value, self._fleets(indices))

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        """Call the method once in each fleet that has one of these rows, and return a result for each fleet."""
        fleets = list(dict.fromkeys(self._fleets(indices)))
        return self.venv.env_method(method_name, *args, indices=fleets, **kwargs)

    def _fleets(self, rows: VecEnvIndices) -> list[int]:
        return [row // self.drones for row in self._get_indices(rows)]

    def _by_drone(self, observations: Any) -> np.ndarray:
        return observations.reshape(-1, *(self.observation_space.shape or ()))
