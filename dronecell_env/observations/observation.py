"""The interface of an observation, and what it is made from."""

from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np
from gymnasium import spaces

from ..arrays import WEIGHT, Stage
from ..problem.state import Snapshot
from ..scenario import Scenario
from .scales import MISSION_FEATURES, observation_scales

if TYPE_CHECKING:
    from ..city.skyline import Skyline


class Knowledge(NamedTuple):
    """What the drones know of the users. An environment has one view, or with `comm_range` one for each drone."""

    drones: np.ndarray  # (envs, drones, 3)
    users: np.ndarray  # (views, 3 or more, users): see State.known
    serving: np.ndarray  # (views, users): each one's drone or -1; without columns in the paper's problem
    jammed: np.ndarray  # (views, users), with `comm_range`: within the drone's reach, and yet served by none
    explored: np.ndarray  # (views, cells), with `sensing`: see ground_cells

    @property
    def offsets(self) -> np.ndarray:
        """The way in metres from each drone to each user: (envs, drones, users, 2). Mind their `shares`."""
        return self._by_drone[:, :, :WEIGHT].swapaxes(2, 3) - self.drones[:, :, None, :2]

    @property
    def shares(self) -> np.ndarray:
        """Each user's share of the marginal utility, 0 for the absent and the unknown: (envs, drones, users)."""
        utilities = self._by_drone[:, :, WEIGHT]
        return divided(utilities, utilities.sum(axis=2, keepdims=True))

    @property
    def _by_drone(self) -> np.ndarray:
        (envs, drones, _), (views, *rows) = self.drones.shape, self.users.shape
        return np.broadcast_to(self.users.reshape(envs, views // envs, *rows), (envs, drones, *rows))


class Observed(Protocol):
    """What an observation's stages may ask of the simulation's World."""

    observation: Any

    @property
    def knowledge(self) -> Knowledge:
        """The arrays of what the drones know."""

    @property
    def skyline(self) -> "Skyline | None":
        """The cities that the episodes have drawn."""

    def view(self) -> Snapshot:
        """Return the true state, from which a drone may read only its own columns."""

    def known_states(self) -> Snapshot:
        """Return the state as it is in each view. With `comm_range`, a view's own drone comes first."""


def divided(values: np.ndarray | float, by: np.ndarray) -> np.ndarray:
    """Divide, and give 0 where there is nothing to divide by."""
    return np.divide(values, by, out=np.zeros(np.shape(values) or by.shape), where=by > 1e-300)


class Observation:
    """A subclass gives one drone's `space`, and the `stages` that write it for a whole batch."""

    # For fair service: the share of the steps still to come in which each user is expected to be served anyway.
    share_served_anyway = 0.0
    # Whether it shows the drones' last moves, and whether it shows the users' further columns.
    shows_moves = shows_columns = False

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.scales = scenario, observation_scales(scenario)

    @property
    def space(self) -> spaces.Box:
        """The space of one drone's observation."""
        raise NotImplementedError

    def stages(self) -> list[Stage]:
        """List the stages that write the observation into the batch's `vectors` or `images`."""
        raise NotImplementedError

    @property
    def further_columns(self) -> list[str]:
        """The names of the users' columns that follow the first three rows of `State.known`."""
        return self.scenario.problem.shown_columns[0] if self.shows_columns else []


def mission_features(world: Observed) -> np.ndarray:
    """Return the share of the time that is left, and the way to the end in x, y and altitude: (envs, drones, 4)."""
    scenario, span, state = world.observation.scenario, world.observation.scales.span, world.view()
    features = np.zeros((*state.drones.shape[:2], MISSION_FEATURES))
    features[..., 0] = np.maximum(1 - np.asarray(state.step) / scenario.steps, 0)[:, None]
    if state.end is not None:
        features[..., 1:] = (state.end - state.drones) / (span, span, np.ptp(scenario.altitude) or 1.0)
    return features
