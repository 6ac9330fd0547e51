"""The environment in which a user's callback, such as SB3's EvalCallback, evaluates a run's model."""

from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from ..draws.draw import ScenarioSampler
from ..sources import EnvSource
from .batches import rows_in_one_env, rows_with_fleet_rewards
from .drawn_batch import InStandardForm, flights_in, slot_rows

_FIRST_SEED = 3 << 61  # between the seeds of validation and those of training


class EvaluationEnv(VecEnv):
    """Flies one episode at a time, with the observations that the model learns from and the unshaped reward.

    Each drone is a row, and rows that are left over repeat the others. Each reset starts the same series of
    episodes. Only one row reports an episode's statistics, so that a fleet's episode counts once.

    SB3's evaluate_policy gives each row a quota of episodes. Once a row has met it, the row's recurrent state is
    cleared at every step. So for a recurrent model, the statistics are held back until each row has some to report.
    """

    def __init__(
        self, source: EnvSource, sampler: ScenarioSampler | None, policy: str, is_recurrent: bool
    ) -> None:
        self._sampler, self._is_standard = sampler, sampler is not None and policy == "LayerPolicy"
        self._episode = 0
        self._unreported: dict[
            int, Any
        ] = {}  # the statistics of finished episodes, by the row that reports each
        self._flight = self._flight_in(source)
        rows = slot_rows(sampler, policy) if sampler else rows_in_one_env(source)
        super().__init__(rows, self._flight.observation_space, self._flight.action_space)
        self.episodes_per_report = rows if is_recurrent else 1

    def reset(self) -> Any:
        self._episode = 0
        self._unreported.clear()
        return self._begin_episode()

    def step_async(self, actions: np.ndarray) -> None:
        self._flight.step_async(actions[: self._flight.num_envs])

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self._flight.step_wait()
        rows = self._flight_rows()
        observations, infos = self._in_all_rows(observations), [dict(infos[row]) for row in rows]
        if dones[0]:
            self._report_episode(infos)
            self._episode += 1
            observations = self._begin_episode()
        return observations, rewards[rows], dones[rows], infos

    def close(self) -> None:
        self._flight.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        return self._flight.get_attr(attr_name, self._flight_rows(indices))

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"cannot set {attr_name}: the evaluation environment stays that of the run")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise AttributeError(f"cannot call {method_name}: the evaluation environment stays that of the run")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _report_episode(self, infos: list[dict[str, Any]]) -> None:
        """Leave each episode's statistics in the info of just one row."""
        statistics = [info.pop("episode") for info in infos]
        # evaluate_policy shares its episodes out among the rows, and gives the remainder to the last ones.
        self._unreported[-1 - self._episode % self.num_envs] = statistics[0]
        if len(self._unreported) == self.episodes_per_report:
            for row, of_episode in self._unreported.items():
                infos[row]["episode"] = of_episode
            self._unreported.clear()

    def _begin_episode(self) -> Any:
        seed = _FIRST_SEED + self._episode
        if self._sampler:
            source = self._sampler.next_source(np.random.default_rng(seed))
            flights_in(self.num_envs, source)  # which refuses a fleet that is too large
            self._flight.close()
            self._flight = self._flight_in(source)
        self._flight.seed(seed)
        return self._in_all_rows(self._flight.reset())

    def _flight_in(self, source: EnvSource) -> VecEnv:
        flight = rows_with_fleet_rewards(source, 1)
        return InStandardForm(flight, source, scales_rewards=False) if self._is_standard else flight

    def _flight_rows(self, indices: VecEnvIndices = None) -> list[int]:
        return [row % self._flight.num_envs for row in self._get_indices(indices)]

    def _in_all_rows(self, observations: Any) -> Any:
        """Repeat the flight's rows. Observations are a dictionary only where no row is left over."""
        return observations if isinstance(observations, dict) else observations[self._flight_rows()]
