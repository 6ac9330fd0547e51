"""The state of a batch of environments, and the ways to read it."""

import copy
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..observations import observation_of
from ..observations.layers import Layers
from ..observations.observation import Knowledge
from ..observations.scales import ground_cells
from ..problem.links import Links
from ..problem.state import Snapshot
from ..scenario import Scenario
from .batch import WEIGHT, State, allocate, counting_is_enough
from .tables import layer_tables

if TYPE_CHECKING:
    from ..city.polygons import Buildings
    from ..city.skyline import Skyline

# The streams of World.random. Layouts and agents have 0 and 1.
_PURPOSES = {"walk": 2, "start": 3}


class World:
    """`state` is what compiled stages see. Each other array has a row for each environment too.

    An array that the scenario has no use for is empty.
    """

    def __init__(self, scenario: Scenario, envs: int, users: int) -> None:
        self.scenario, self.observation = scenario, observation_of(scenario)
        self.state = allocate(scenario, envs, users)
        self.before = self.state.drones.copy()  # where the drones were when this step began
        self.walks = np.zeros((envs, scenario.steps if callable(scenario.mobility) else 0, 2, users))
        # How often each user has been served, and what serving it was worth in this step and is in the next.
        self.service = np.zeros((envs, users * scenario.network.objective.remembers), np.int32)
        self.paid, self.owed = np.zeros(self.service.shape), np.zeros(self.service.shape)
        # The users' rows as they were when last heard.
        sensing = scenario.sensing is not None
        self.heard, self.heard_velocities = (np.zeros((envs, rows, users * sensing)) for rows in (3, 2))
        self.explored = np.zeros(
            (envs, *(len(cells) * sensing for cells in ground_cells(scenario)[::-1])), bool
        )
        self.best_value, self.best_places = np.zeros(envs), self.state.drones.copy()
        self._plan = _ground_plan(scenario)
        self._heights, self._tallest = np.zeros((envs, len(self._plan or ()))), np.zeros(envs)
        self._cities = np.empty(envs, object)  # Buildings, made when a Snapshot first needs them

    @property
    def users(self) -> np.ndarray:
        """A view (envs, users, 2)."""
        return self.state.users[:, :WEIGHT].swapaxes(1, 2)

    @property
    def weights(self) -> np.ndarray:
        return self.state.users[:, WEIGHT]

    @property
    def worth(self) -> np.ndarray:
        """What serving each user was worth in the latest step."""
        return self.paid if self.scenario.network.objective.remembers else self.weights

    @property
    def shown_worth(self) -> np.ndarray:
        """Of each user's next step of service, or of a later one if the observation is patient."""
        if not self.observation.patience:
            return self.owed
        steps_left = np.maximum(self.scenario.steps - self.state.episodes["step"], 0)[:, None]
        return self.scenario.network.objective.worth(
            self.weights, self.service + self.observation.patience * steps_left
        )

    @property
    def skyline(self) -> "Skyline | None":
        """The cities that the episodes have drawn, or None if the scenario draws none."""
        plan = self._plan
        return plan.skyline._replace(heights=self._heights, tallest=self._tallest) if plan else None

    @functools.cached_property
    def hearing_table(self) -> tuple[np.ndarray, np.ndarray]:
        """Altitudes, and how far a drone hears from each."""
        altitudes = np.linspace(*self.scenario.altitude, 512)
        return altitudes, self.scenario.radio.model.footprint(altitudes, self.scenario.sensing or 0)

    @functools.cached_property
    def layer_tables(self) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(self.observation, Layers)
        return layer_tables(self.observation)

    def random(self, env: int, purpose: str) -> np.random.Generator:
        """A stream for one episode and purpose. It leaves every other draw as it is."""
        episode = self.state.episodes[env]
        return np.random.default_rng([int(episode["seed"]), int(episode["number"]), _PURPOSES[purpose]])

    def losses(self, up_to: float = np.inf) -> np.ndarray:
        return self.scenario.radio.losses(self.state.drones, self.users, self.skyline, up_to)

    def links(self) -> Links:
        return self.scenario.network.links(self.losses(), self.worth)

    def knowledge(self) -> Knowledge:
        scenario, state = self.scenario, self.state
        velocities, serving, per_weight = state.motion[:, :2], state.serving, state.episodes["per_weight"]
        served, value, best_value = state.tallies["weight"], state.episodes["value"], self.best_value
        if scenario.sensing is not None:  # the unknown are taken to weigh what the known do
            weights, velocities = self.heard[:, WEIGHT], self.heard_velocities
            serving = np.where(weights > 0, serving, -1)
            served = ((serving[:, None] == np.arange(scenario.n_drones)[:, None]) * weights[:, None]).sum(
                axis=2
            )
            value = scenario.network.values(serving, state.sinr, self.worth).sum(axis=1)
            per_weight = (weights > 0).sum(axis=1) / np.maximum(
                weights.shape[1] * weights.sum(axis=1), 1e-300
            )
        return Knowledge(
            users=state.known[:, :WEIGHT].swapaxes(1, 2),
            worth=state.known[:, WEIGHT],
            velocities=velocities.swapaxes(1, 2),
            serving=serving,
            drones=state.drones,
            moves=(state.drones - self.before) * (state.episodes["step"] > 0)[:, None, None],
            served=served * per_weight[:, None],
            charge=np.maximum(1 - state.tallies["energy"] / (scenario.battery or np.inf), 0),
            progress=state.episodes["step"] / scenario.steps,
            earned=value * per_weight,
            best_earned=best_value * per_weight,
            best_places=self.best_places,
            explored=self.explored,
            skyline=self.skyline,
        )

    def snapshot(self, env: int | None, as_known: bool = False) -> Snapshot:
        """Of one environment, or of them all. `as_known` leaves out what the drones have not heard."""
        scenario, state, rows = self.scenario, self.state, slice(None) if env is None else env
        whole: Any = np.copy if env is None else int
        episodes, users, more = state.episodes[rows], state.users[rows], {}
        if not counting_is_enough(scenario):
            more["serving"] = state.serving[rows].astype(int)
        if scenario.network.objective.remembers:
            more["service"] = self.service[rows].astype(int)
        if scenario.sensing is not None:
            known = more["known"] = self.heard[rows, WEIGHT] > 0
            more["explored"] = self.explored[rows].copy()
            if as_known:
                users, more["serving"] = self.heard[rows], np.where(known, more["serving"], -1)
                more |= {"service": more["service"] * known} if "service" in more else {}
        return Snapshot(
            users=users[..., :WEIGHT, :].swapaxes(-1, -2).copy(),
            weights=users[..., WEIGHT, :].copy(),
            drones=state.drones[rows].copy(),
            energy=state.tallies["energy"][rows].copy(),
            step=whole(episodes["step"]),
            seed=whole(episodes["seed"]),
            episode=whole(episodes["number"]),
            buildings=None if scenario.buildings is None else self._buildings(env),
            **more,
        )

    def _buildings(self, env: int | None) -> Any:
        if env is None:
            return tuple(map(self._buildings, range(len(self._cities))))
        if self._cities[env] is None:
            plan = self._plan
            self._cities[env] = plan.with_heights(self._heights[env]) if plan else self.scenario.buildings
        return self._cities[env]

    def forget_cities(self, envs: np.ndarray) -> None:
        self._cities[envs] = None

    def copy_of(self, env: int) -> "World":
        """A world that holds only this environment."""
        world, rows = copy.copy(self), slice(env, env + 1)
        world.state = State(*(array[rows].copy() for array in self.state))
        arrays = {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        vars(world).update({name: array[rows].copy() for name, array in arrays.items()})
        return world


def _ground_plan(scenario: Scenario) -> "Buildings | None":
    if scenario.buildings != "grid":
        return None
    from ..city.grid import ground_plan

    # The city reaches to users who are given outside the area.
    corners = np.hstack([scenario.area, getattr(scenario.users, "extent", scenario.area)])
    return ground_plan(scenario.environment, tuple((row.min(), row.max()) for row in corners))
