"""The Gymnasium environment: a batch of one."""

from typing import Any

import gymnasium
import numpy as np

from ..rendering.viewer import RENDER_FPS, RENDER_MODES, Viewer
from ..scenario import Scenario
from ..simulation.batch import Simulation
from ..simulation.state import Snapshot
from . import spaces


class DroneCellEnv(gymnasium.Env):
    """A drone-mounted base station flies in 3-D over ground users.

    Keywords are the fields of `Scenario`. They change `scenario`: a Scenario, a TOML file or an id.

    Action: by default the velocity (east, north, up) as shares of the limits, each in [-1, 1].
    Observation: by default the drone's own state and 128 probes, each in [-1, 1]. A probe is the change
    in covered weight if the widest footprint stood at a fixed offset from the drone.
    Reward: the covered share of the users' weight.
    Start: a uniformly random point, 100 m up. `reset(options={"users": xy, "weights": w,
    "drone": (x, y, h)})` fixes any of these.
    End: truncated after `steps` steps, terminated by an empty battery.
    Info: "covered" (a count), "coverage" (a share), "position" and "energy" (joules so far);
    for a fleet also "drone_users".
    Rendering: "rgb_array" gives frames of 960 × 600; "human" shows each step in a window.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, scenario: Any = None, render_mode: str | None = None, **settings: Any) -> None:
        self.simulation = Simulation(Scenario.of(scenario, **settings), threads=1)
        self.observation_space = spaces.observation_space(self.scenario, self.scenario.n_drones)
        self.action_space = spaces.action_space(self.scenario, self.scenario.n_drones)
        self.render_mode = render_mode
        self._viewer = None if render_mode is None else Viewer(self.simulation, render_mode)
        self._observation_shape = self.observation_space.shape
        self._action_shape = self.action_space.shape or ()

    @property
    def scenario(self) -> Scenario:
        return self.simulation.scenario

    @property
    def state(self) -> Snapshot:
        """A copy of the present state: `users`, `weights`, `drones`, `energy` and `step`."""
        return self.simulation.snapshot()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        observation = self.simulation.reset([seed], [options])
        super().reset(seed=None if seed is None else int(seed))
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), self._outcome()[-1]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        simulation = self.simulation
        observation = simulation.step(simulation.decode(action, self._action_shape))
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), *self._outcome()

    def render(self) -> Any:
        frames = render_with(self._viewer)
        return frames and frames[0]

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _outcome(self) -> tuple[float, bool, bool, dict[str, Any]]:
        state = self.simulation.state
        covered, coverage, energy, reward, terminated, truncated = state.episodes.item()[-6:]
        info = {"covered": covered, "coverage": coverage, "energy": energy}
        if state.drones.shape[1] == 1:
            info["position"] = state.drones.flatten()
        else:
            info.update(position=state.drones[0].copy(), drone_users=state.tallies["users"][0].copy())
        return reward, terminated, truncated, info


def render_with(viewer: Viewer | None) -> tuple[np.ndarray, ...] | None:
    if viewer is None:
        gymnasium.logger.warn("render() draws nothing unless the environment is made with a render_mode")
        return None
    return viewer.render()
