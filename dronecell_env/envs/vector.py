"""Gymnasium's vector API over one compiled batch."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .. import checks
from ..arrays import Report
from ..problem.links import Links
from ..problem.state import Snapshot
from ..rendering.output.viewer import Viewer
from ..scenario import Scenario, ScenarioLike
from ..simulation.batch import blank_report
from ..simulation.simulation import Simulation
from . import spaces
from .shared import OverSimulation, info_of
from .single import DroneCellEnv

if TYPE_CHECKING:
    from ..solvers.results import FleetPlacement, Placement


class DroneCellVectorEnv(OverSimulation, VectorEnv):
    """A batch of environments. Seeded with s, environment i flies the episodes of a single one seeded s + i.

    Args:
        num_envs: the size of the batch.
        scenario: a Scenario, a TOML file or an id. Other keywords change its settings.
        render_mode: "rgb_array" or "human".
        autoreset_mode: one of Gymnasium's three.
        threads: the most threads to use. Results do not depend on it.
        max_episode_steps: truncates episodes sooner than `steps`, as Gymnasium's TimeLimit does.
        view: "flat" or "3d".
    """

    metadata: dict[str, Any] = DroneCellEnv.metadata | {"autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioLike = None,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int | None = None,
        *,
        max_episode_steps: int | None = None,
        view: str = "flat",
        **settings: Any,
    ) -> None:
        self.simulation = Simulation(Scenario.of(scenario, **settings), num_envs, threads)
        if max_episode_steps not in (None, -1):
            self._limit_steps(checks.integer("max_episode_steps", max_episode_steps, 1))
        self.num_envs = num_envs
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.render_mode = render_mode
        self._viewer = None if render_mode is None else Viewer(self.simulation, render_mode, view)
        self.single_observation_space = spaces.observation_space(self.scenario, self.scenario.n_drones)
        self.single_action_space = spaces.action_space(self.scenario, self.scenario.n_drones)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self._observation_shape = self.observation_space.shape or ()
        self._action_shape = self.action_space.shape or ()
        self._everyone = np.ones(num_envs, bool)
        self._ended: np.ndarray | None = None

    @property
    def state(self) -> Snapshot:
        """A copy of the present state, with a leading axis. `state[i]` is that of environment i."""
        return self.simulation.snapshot(None)

    @property
    def known_state(self) -> Snapshot:
        """The state as far as the drones know it. With `sensing`, users who were never heard weigh 0."""
        return self.simulation.snapshot(None, as_known=True)

    @property
    def local_states(self) -> Snapshot:
        """The state as each drone knows it, with `comm_range`: drone k's is in row env × drones + k."""
        return self.simulation.local_states()

    @property
    def links(self) -> Links:
        """Each user's path loss, SINR, rate and drone, with a leading axis."""
        return self.simulation.links()

    @property
    def revenue(self) -> np.ndarray:
        """What this step earned in each environment, in the objective's unit."""
        return self.simulation.revenues()

    def optimum(self, time_limit: float | None = None) -> "list[Placement | FleetPlacement]":
        """Return the best placement for the present users of each environment.

        Args:
            time_limit: the seconds after which the search stops.
        """
        return [self._optimum(self.simulation.snapshot(env), time_limit) for env in range(self.num_envs)]

    def future(self, index: int = 0) -> Iterator[Snapshot]:
        """Yield the users of one environment at each step that is still to come.

        Args:
            index: the number of the environment.
        """
        return self.simulation.future(index)

    def observe(self) -> np.ndarray:
        """Return the present observations, as they are before any wrapper changes them."""
        return self.simulation.observe().reshape(self._observation_shape)

    def marginal_rewards(self) -> np.ndarray:
        """Return how much of this step's reward would be lost without each drone: (envs, drones)."""
        return self.simulation.marginal_rewards()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin episodes. The options are those of a single environment, and Gymnasium's "reset_mask".

        The option "each" is instead a list, with the options of each environment.

        Args:
            seed: that of the first environment, or a list with one for each.
            options: as for a single environment, with "reset_mask" or "each".
        """
        options = dict(options or {})
        mask, each = options.pop("reset_mask", None), options.pop("each", None)
        if mask is not None:
            self.simulation.require_started("resetting part of the batch")
            if np.shape(mask) != (self.num_envs,) or np.asarray(mask).dtype != bool:
                raise ValueError(f"reset_mask must be {self.num_envs} booleans")
            mask = np.asarray(mask)
        if each is not None and (options or len(each) != self.num_envs):
            raise ValueError(
                f"the reset option 'each' must list the options of all {self.num_envs}, and stand alone"
            )
        if options:
            each = [options] * self.num_envs
        report = self._blank()
        first = self._seed_from_generator() if seed is None and mask is None else seed
        observation = self.simulation.reset(self._seeds(first), each, mask, report)
        if isinstance(seed, int | np.integer):
            super().reset(seed=int(seed))
        if mask is None or seed is not None:
            self._followed = self.np_random
        self._ended = None if mask is None or self._ended is None else self._ended & ~mask
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), self._info(report, mask)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        """Fly one step in each environment. The results are as for a single one, with a leading axis.

        Args:
            actions: a row for each environment.
        """
        simulation, report, begin = self.simulation, self._blank(), self._ended
        if begin is not None and self.autoreset_mode == AutoresetMode.DISABLED:
            if begin.any():
                gymnasium.logger.warn(
                    'an episode that has ended was stepped; reset it with the option "reset_mask"'
                )
            begin = None
        observation = simulation.step(simulation.decode(actions, self._action_shape), begin, report)
        reward, terminated, truncated = report.reward, report.terminated, report.truncated
        info, self._ended = self._info(report), None
        if np.count_nonzero(truncated) or np.count_nonzero(terminated):
            self._ended = terminated | truncated
            if self.autoreset_mode == AutoresetMode.SAME_STEP:
                observation, info = self._reset_at_once(observation, report, self._ended)
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), reward, terminated, truncated, info

    def render(self) -> Any:
        """Return a tuple with a frame of each environment. In `human` mode the window shows the first four."""
        return self._frames()

    def close_extras(self, **kwargs: Any) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _limit_steps(self, limit: int) -> None:
        if limit > (steps := self.scenario.steps):
            gymnasium.logger.warn(
                f"max_episode_steps={limit} cannot lengthen an episode of {steps} steps; pass steps={limit}"
            )
        self.simulation.truncate_after(limit)

    def _reset_at_once(
        self, observation: np.ndarray, report: Report, ended: np.ndarray
    ) -> tuple[np.ndarray, dict[str, Any]]:
        last, final = observation.reshape(self._observation_shape), np.full(self.num_envs, None)
        for env in np.flatnonzero(ended):
            final[env] = last[env]
        finals = {"final_obs": final, "_final_obs": ended, "final_info": self._info(report, ended)}
        report, self._ended = self._blank(), None
        observation = self.simulation.reset(mask=ended, report=report)
        return observation, self._info(report) | finals | {"_final_info": ended.copy()}

    def _seeds(self, seed: Any) -> Sequence[int | None] | None:
        if isinstance(seed, int | np.integer):
            return range(int(seed), int(seed) + self.num_envs)
        if seed is not None and np.shape(seed) != (self.num_envs,):
            raise ValueError(f"seed must be a whole number or a list of {self.num_envs}, not {seed!r:.60}")
        return seed

    def _blank(self) -> Report:
        return blank_report(self.num_envs, self.simulation.scenario.n_drones)

    def _info(self, report: Report, mask: np.ndarray | None = None) -> dict[str, Any]:
        """Return `info` in Gymnasium's form: beside each key stands a mask of the environments that have it."""
        info = info_of(report)
        for name, values in list(info.items()):
            info["_" + name] = (self._everyone if mask is None else mask).copy()
            if mask is not None:
                info[name] = np.zeros_like(values)
                info[name][mask] = values[mask]
        return info
