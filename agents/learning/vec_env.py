"""stable-baselines3's VecEnv over one compiled batch."""

import time
from typing import Any

import numpy as np
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from dronecell_env import Scenario, action_space, observation_space
from dronecell_env.envs.single import render_with
from dronecell_env.rendering.viewer import RENDER_FPS, Viewer
from dronecell_env.simulation.batch import Simulation


class DroneCellVecEnv(VecEnv):
    """`n_envs` environments of an id, a Scenario or a TOML file; other keywords are Scenario fields.

    With `per_drone`, each drone of a fleet is a row of its own, rewarded with its marginal contribution,
    so that one policy learns for all. Episode statistics are those of SB3's Monitor.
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
        self.scenario = Scenario.of(scenario, **settings)
        self.simulation = Simulation(self.scenario, n_envs, threads)
        self.render_mode = render_mode
        self.rows = self.scenario.n_drones if per_drone else 1
        drones = self.scenario.n_drones // self.rows
        super().__init__(
            n_envs * self.rows,
            observation_space(self.scenario, drones),
            action_space(self.scenario, drones),
        )
        self.metadata: dict[str, Any] = self.metadata | {"render_fps": RENDER_FPS}
        self._viewer = None if render_mode is None else Viewer(self.simulation, render_mode)
        self._returns, self._started = np.zeros(self.num_envs), time.time()
        if seed is not None:
            self.seed(seed)

    def reset(self) -> np.ndarray:
        size = self.simulation.size
        observation = self.simulation.reset(self._seeds[:size], self._options[:: self.rows])
        self._reset_seeds()
        self._reset_options()
        self._returns[:] = 0
        self.reset_infos = self._infos()
        if self._viewer is not None:
            self._viewer.update()
        return self._by_row(observation)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = self.simulation.decode(actions, (self.num_envs, *(self.action_space.shape or ())))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        simulation = self.simulation
        observation = self._by_row(simulation.step(self._actions))
        episodes = simulation.state.episodes
        rewards = simulation.marginal_rewards().ravel() if self.rows > 1 else episodes["reward"].copy()
        ended = episodes["terminated"] | episodes["truncated"]
        infos, dones = self._infos(), ended.repeat(self.rows)
        self._returns += rewards
        for info in infos:
            info["TimeLimit.truncated"] = False
        if ended.any():
            elapsed, rows = round(time.time() - self._started, 6), np.flatnonzero(dones).tolist()
            for row in rows:
                episode = episodes[row // self.rows]
                infos[row]["terminal_observation"] = observation[row]
                infos[row]["TimeLimit.truncated"] = not episode["terminated"]
                infos[row]["episode"] = {
                    "r": round(self._returns.item(row), 6),
                    "l": int(episode["step"]),
                    "t": elapsed,
                }
            self._returns[dones] = 0
            observation, fresh = self._by_row(simulation.reset(mask=ended)), self._infos()
            for row in rows:
                self.reset_infos[row] = fresh[row]
        if self._viewer is not None:
            self._viewer.update()
        return observation, rewards.astype(np.float32), dones, infos

    def get_images(self) -> list[np.ndarray | None]:
        return list(render_with(self._viewer) or ())

    def render(self, mode: str | None = None) -> np.ndarray | None:
        return None if self.render_mode == "human" else super().render(mode)  # each step has shown itself

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name == "state":
            return [self.simulation.snapshot(row // self.rows) for row in rows]
        return [getattr(self, attr_name) for _ in rows]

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

    def _by_row(self, observation: np.ndarray) -> np.ndarray:
        return observation.reshape(self.num_envs, *(self.observation_space.shape or ()))

    def _infos(self) -> list[dict[str, Any]]:
        state = self.simulation.state
        outcomes = state.episodes[["covered", "coverage", "energy"]].repeat(self.rows).tolist()
        joint = self.scenario.n_drones > self.rows
        positions = state.drones.copy() if joint else state.drones.reshape(-1, 3).copy()
        infos = [
            {"covered": covered, "coverage": coverage, "energy": energy, "position": position}
            for (covered, coverage, energy), position in zip(outcomes, positions, strict=True)
        ]
        if self.scenario.n_drones > 1:
            for info, users in zip(infos, state.tallies["users"].repeat(self.rows, axis=0), strict=True):
                info["drone_users"] = users
        return infos
