"""Gymnasium's vector API over one compiled batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..rendering.viewer import Viewer
from ..scenario import Scenario
from ..simulation.batch import Simulation
from ..simulation.state import Report, blank_report
from . import spaces
from .single import DroneCellEnv, render_with


class DroneCellVectorEnv(VectorEnv):
    """`num_envs` environments. Seeded with s, environment i flies the episodes of a single one seeded s + i.

    `autoreset_mode` is one of Gymnasium's three. `threads` caps the threads; results do not depend on it.
    """

    metadata: dict[str, Any] = DroneCellEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: Any = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        **settings: Any,
    ) -> None:
        self.simulation = Simulation(Scenario.of(scenario, **settings), num_envs, threads)
        self.num_envs = num_envs
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        self._viewer = None if render_mode is None else Viewer(self.simulation, render_mode)
        self.single_observation_space = spaces.observation_space(self.scenario, self.scenario.n_drones)
        self.single_action_space = spaces.action_space(self.scenario, self.scenario.n_drones)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._observation_shape = self.observation_space.shape or ()
        self._action_shape = self.action_space.shape or ()
        self._everyone = np.ones(num_envs, bool)
        self._ended: np.ndarray | None = None

    @property
    def scenario(self) -> Scenario:
        return self.simulation.scenario

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """The options are a single environment's, for each one, and Gymnasium's "reset_mask"."""
        options = dict(options or {})
        mask = options.pop("reset_mask", None)
        if mask is not None:
            self.simulation.require_started("resetting part of the batch")
            if np.shape(mask) != (self.num_envs,) or np.asarray(mask).dtype != bool:
                raise ValueError(f"reset_mask must be {self.num_envs} booleans")
            mask = np.asarray(mask)
        report, cases = self._blank(), [options] * self.num_envs if options else None
        observation = self.simulation.reset(self._seeds(seed), cases, mask, report)
        if isinstance(seed, int):
            super().reset(seed=seed)
        self._ended = None if mask is None or self._ended is None else self._ended & ~mask
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), self._info(report, mask)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        simulation, report = self.simulation, self._blank()
        observation = simulation.step(simulation.decode(actions, self._action_shape), self._ended, report)
        reward, terminated, truncated = report.numbers[0], report.flags[0], report.flags[1]
        info, self._ended = self._info(report), None
        if np.count_nonzero(report.flags):
            ended = terminated | truncated
            if self.autoreset_mode == AutoresetMode.NEXT_STEP:
                self._ended = ended
            elif self.autoreset_mode == AutoresetMode.SAME_STEP:
                last, final = observation.reshape(self._observation_shape), np.full(self.num_envs, None)
                for env in np.flatnonzero(ended):
                    final[env] = last[env]
                finals = {"final_obs": final, "_final_obs": ended, "final_info": self._info(report, ended)}
                report = self._blank()
                observation = simulation.reset(mask=ended, report=report)
                info = self._info(report) | finals | {"_final_info": ended.copy()}
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), reward, terminated, truncated, info

    def render(self) -> Any:
        """A tuple with a frame of each environment. In `human` mode the window shows the first four."""
        return render_with(self._viewer)

    def close_extras(self, **kwargs: Any) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _seeds(self, seed: Any) -> Sequence[int | None] | None:
        if isinstance(seed, int | np.integer):
            return range(int(seed), int(seed) + self.num_envs)
        if seed is not None and np.shape(seed) != (self.num_envs,):
            raise ValueError(f"seed must be a whole number or a list of {self.num_envs}, not {seed!r:.60}")
        return seed

    def _blank(self) -> Report:
        return blank_report(self.num_envs, self.scenario.n_drones)

    def _info(self, report: Report, mask: np.ndarray | None = None) -> dict[str, Any]:
        """Gymnasium's form: beside each key, a mask of the environments that have it."""
        info = {"covered": report.covered, "coverage": report.numbers[1], "energy": report.numbers[2]}
        if report.positions.shape[1] == 1:
            info["position"] = report.positions[:, 0]
        else:
            info.update(position=report.positions, drone_users=self.simulation.state.tallies["users"].copy())
        for name, values in list(info.items()):
            info["_" + name] = (self._everyone if mask is None else mask).copy()
            if mask is not None:
                info[name] = np.zeros_like(values)
                info[name][mask] = values[mask]
        return info
