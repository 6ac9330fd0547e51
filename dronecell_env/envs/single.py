"""The Gymnasium environment: a batch of one."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np

from ..problem.links import Links
from ..problem.state import Snapshot
from ..rendering.output.viewer import RENDER_FPS, RENDER_MODES, Viewer
from ..scenario import Scenario, ScenarioLike
from ..simulation.simulation import Simulation
from . import spaces
from .shared import OverSimulation, info_of

if TYPE_CHECKING:
    from ..solvers.results import FleetPlacement, FlightPlan, Placement


class DroneCellEnv(OverSimulation, gymnasium.Env):
    """A drone-mounted base station flies in 3-D over ground users.

    Action: by default the velocity (east, north, up) as shares of the limits, each in [-1, 1].
    Observation: by default the drone's own state and 128 probes, each in [-1, 1]. A probe is the change
    in covered weight if the widest footprint stood at a fixed offset from the drone.
    Reward: by default the covered share of the users' weight.
    Start: a uniformly random point, 100 m up. `reset(options={"users": xy, "weights": w,
    "drone": (x, y, h)})` fixes any of these. The number of users may then differ from `n_users`, except with
    observation="users".
    Seeds: without one, a seed is drawn at the first reset, and `np_random_seed` holds it. If you set `np_random`,
    the next reset takes its seed from that generator.
    End: truncated after `steps` steps, terminated by an empty battery, which the last step may overdraw. For longer
    episodes raise `steps`: Gymnasium's `max_episode_steps` can only shorten them.
    Info: "covered" (a count), "coverage" (a share), "position" and "energy" (joules used so far);
    for a fleet also "drone_users".
    Rendering: "rgb_array" gives frames of 960 × 600; "human" shows each step in a window.

    Args:
        scenario: a Scenario, a TOML file or an id to start from.
        render_mode: None, "rgb_array" or "human".
        view: "flat" or "3d".
        **settings: the fields of Scenario that are to differ.
    """

    metadata: dict[str, Any] = {"render_modes": list(RENDER_MODES), "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(
        self,
        scenario: ScenarioLike = None,
        render_mode: str | None = None,
        *,
        view: str = "flat",
        **settings: Any,
    ) -> None:
        self.simulation = Simulation(Scenario.of(scenario, **settings), threads=1)
        self.observation_space = spaces.observation_space(self.scenario, self.scenario.n_drones)
        self.action_space = spaces.action_space(self.scenario, self.scenario.n_drones)
        self.render_mode = render_mode
        self._viewer = None if render_mode is None else Viewer(self.simulation, render_mode, view)
        self._observation_shape = self.observation_space.shape
        self._action_shape = self.action_space.shape or ()
        self._ended = False

    @property
    def state(self) -> Snapshot:
        """A copy of the present state."""
        return self.simulation.snapshot()

    @property
    def known_state(self) -> Snapshot:
        """The state as far as the drones know it. With `sensing`, users who were never heard weigh 0."""
        return self.simulation.snapshot(as_known=True)

    @property
    def local_states(self) -> Snapshot:
        """The state as each drone knows it, with `comm_range`. Drones out of touch are inactive in it."""
        return self.simulation.local_states()

    @property
    def links(self) -> Links:
        """Each user's path loss, SINR, rate and drone at this step."""
        return self.simulation.links()[0]

    @property
    def revenue(self) -> float:
        """What this step earned, in the objective's unit. For coverage it is the covered weight."""
        return self.simulation.revenues().item()

    def optimum(self, time_limit: float | None = None) -> "Placement | FleetPlacement":
        """Return the best placement for the present users, with the columns that hold in the next step.

        Args:
            time_limit: the seconds after which the search stops.
        """
        return self._optimum(self.state, time_limit)

    def best_flight(self, time_limit: float | None = None, *, work: float | None = None) -> "FlightPlan":
        """Search for the best flight from the present state, with a proved bound, as `best_flight` does.

        Args:
            time_limit: the seconds after which the search stops.
            work: a count of work at which it stops instead, so that the result repeats.
        """
        from ..solvers.flights.best import best_flight

        return best_flight(self.scenario, self.state, self.future(), time_limit, work=work)

    def future(self, index: int = 0) -> Iterator[Snapshot]:
        """Yield the state at each step to come, if the drones stood still. The episode does not move on.

        Args:
            index: is always 0. It is there so that a batch has the same method.
        """
        return self.simulation.future(index)

    def observe(self) -> np.ndarray:
        """Return the present observation, as it is before any wrapper changes it."""
        return self.simulation.observe().reshape(self._observation_shape)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """Begin an episode, and return its first observation and `info`.

        Args:
            seed: fixes this episode and those after it.
            options: may fix "users" (n, 2), "weights" (n,) and "drone" (x, y, altitude), in metres.
        """
        observation = self.simulation.reset(
            [self._seed_from_generator() if seed is None else seed], [options]
        )
        super().reset(seed=None if seed is None else int(seed))
        self._followed, self._ended = self._np_random, False
        if self._viewer is not None:
            self._viewer.update()
        return observation.reshape(self._observation_shape), self._info()

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        """Fly one step, and return the observation, the reward, `terminated`, `truncated` and `info`.

        NaN, a wrong shape or a discrete action past 26 is a ValueError, and leaves the state as it was.

        Args:
            action: an item of `action_space`: each drone's motion, and then its controls.
        """
        simulation, report = self.simulation, self.simulation.report
        observation = simulation.step(simulation.decode(action, self._action_shape))
        if self._viewer is not None:
            self._viewer.update()
        reward = report.reward.item()
        terminated, truncated = report.terminated.item(), report.truncated.item()
        if self._ended:
            gymnasium.logger.warn("an episode that has ended was stepped; call reset(), or raise `steps`")
        self._ended = terminated or truncated
        return observation.reshape(self._observation_shape), reward, terminated, truncated, self._info()

    def render(self) -> Any:
        """Return the present frame (600, 960, 3) in "rgb_array" mode."""
        frames = self._frames()
        return frames and frames[0]

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()

    def _info(self) -> dict[str, Any]:
        rows = info_of(self.simulation.report).items()
        return {name: values.item() if values.ndim == 1 else values[0].copy() for name, values in rows}
