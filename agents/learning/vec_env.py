"""stable-baselines3's VecEnv over one compiled batch."""

import time
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from dronecell_env import DroneCellVectorEnv, Scenario, action_space, observation_space


class DroneCellVecEnv(VecEnv):
    """stable-baselines3's VecEnv over one compiled batch, with the episode statistics of its Monitor.

    Its `batch` is the DroneCellVectorEnv inside, with `state`, `links` and `optimum()`.

    Args:
        scenario: a Scenario, a TOML file or an id to start from.
        n_envs: how many environments there are.
        seed: of the first environment; each next one has the next.
        per_drone: make each drone of a fleet a row, which is paid its marginal reward. One policy then learns
            for all.
        render_mode: None, "rgb_array" or "human".
        threads: the most threads to use.
        **settings: the fields of Scenario that are to differ.
    """

    def __init__(
        self,
        scenario: Any = None,
        n_envs: int = 1,
        *,
        seed: int | None = None,
        per_drone: bool = False,
        render_mode: str | None = None,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self.batch = DroneCellVectorEnv(n_envs, scenario, render_mode, "Disabled", threads, **settings)
        self.render_mode = render_mode
        self.rows = self.scenario.n_drones if per_drone else 1
        drones = self.scenario.n_drones // self.rows
        spaces = observation_space(self.scenario, drones), action_space(self.scenario, drones)
        super().__init__(n_envs * self.rows, *spaces)
        self.metadata: dict[str, Any] = self.metadata | {"render_fps": self.batch.metadata["render_fps"]}
        self._returns = np.zeros(self.num_envs)
        self._lengths = np.zeros(self.num_envs, int)
        self._started = time.time()
        if seed is not None:
            self.seed(seed)

    @property
    def scenario(self) -> Scenario:
        return self.batch.scenario

    def __setattr__(self, name: str, value: Any) -> None:
        if name in Scenario.__dataclass_fields__:
            setattr(self.batch, name, value)  # which refuses, and says why
        super().__setattr__(name, value)

    def reset(self) -> np.ndarray:
        seeds = self._seeds[: self.batch.num_envs]
        options = {"each": self._options[:: self.rows]}
        observation, info = self.batch.reset(seed=seeds, options=options)
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0, 0
        self.reset_infos = self._by_row(info)
        return self._rows(observation)

    def step_async(self, actions: np.ndarray) -> None:
        shape = (self.num_envs, *(self.action_space.shape or ()))
        if np.shape(actions) != shape:
            raise ValueError(f"the action must have shape {shape}, not {np.shape(actions)}")
        self._actions = np.reshape(actions, self.batch.action_space.shape or ())

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observation, rewards, terminated, truncated, info = self.batch.step(self._actions)
        self._fleet_rewards = rewards.repeat(self.rows)
        rewards = self.batch.marginal_rewards().ravel() if self.rows > 1 else rewards
        observation = self._rows(observation)
        ended = terminated | truncated
        dones = ended.repeat(self.rows)
        infos = self._by_row(info | {"TimeLimit.truncated": truncated & ~terminated})
        self._returns += rewards
        self._lengths += 1
        if ended.any():
            elapsed = round(time.time() - self._started, 6)
            fresh, info = self.batch.reset(options={"reset_mask": ended})
            fresh_infos = self._by_row(info)
            for row in np.flatnonzero(dones).tolist():
                episode = {"r": round(self._returns.item(row), 6), "l": self._lengths.item(row), "t": elapsed}
                infos[row].update(terminal_observation=observation[row], episode=episode)
                self.reset_infos[row] = fresh_infos[row]
            self._returns[dones], self._lengths[dones] = 0, 0
            observation = self._rows(fresh)
        return observation, rewards.astype(np.float32), dones, infos

    def get_images(self) -> list[np.ndarray | None]:
        return list(self.batch.render() or ())

    def render(self, mode: str | None = None) -> np.ndarray | None:
        return None if self.render_mode == "human" else super().render(mode)  # each step has shown itself

    def close(self) -> None:
        self.batch.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name in ("state", "links", "revenue"):
            of_all = getattr(self.batch, attr_name)
            return [of_all[row // self.rows] for row in rows]
        return [getattr(self if hasattr(self, attr_name) else self.batch, attr_name) for _ in rows]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(
            f"cannot set {attr_name}: the batch shares one frozen Scenario; make a new batch"
        )

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        raise AttributeError(f"cannot call {method_name}: the batch holds no separate environments")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _rows(self, observation: np.ndarray) -> np.ndarray:
        return observation.reshape(self.num_envs, *(self.observation_space.shape or ()))

    def _by_row(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """Convert Gymnasium's dictionary of arrays to SB3's list of dictionaries."""
        columns = {}
        for name, values in info.items():
            if name == "position" and self.rows > 1:
                columns[name] = values.reshape(-1, 3)
            elif not name.startswith("_"):  # those are Gymnasium's masks
                repeated = values.repeat(self.rows, axis=0)
                columns[name] = repeated.tolist() if repeated.ndim == 1 else repeated
        return [dict(zip(columns, row, strict=False)) for row in zip(*columns.values(), strict=True)]
