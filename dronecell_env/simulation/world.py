"""The state of a batch of environments, and the ways to read it."""

import copy
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..observations import observation_of
from ..observations.layers import Layers
from ..observations.observation import Knowledge, divided
from ..observations.scales import explored_shape, ground_cells, probe_offsets
from ..problem.links import NOBODY
from ..problem.problem import Problem
from ..problem.state import Columns, Snapshot
from ..scenario import Scenario
from .batch import WEIGHT, State, allocate
from .local import LocalKnowledge
from .tables import layer_table

if TYPE_CHECKING:
    from ..city.polygons import Buildings
    from ..city.skyline import Skyline

# The streams of World.random. Layouts and agents have 0 and 1.
_PURPOSES = {"walk": 2, "start": 3, "process": 4}


class World:
    """`state` is what compiled stages see. Each other array has a row for each environment too.

    An array that the scenario has no use for is empty.
    """

    def __init__(self, scenario: Scenario, envs: int, users: int, notes_serving: bool) -> None:
        self.scenario, self.observation = scenario, observation_of(scenario)
        self._notes_serving = notes_serving
        self.state = allocate(scenario, envs, users, notes_serving)
        self.before = self.state.drones.copy()  # where the drones were when this step began
        self.walks = np.zeros((envs, scenario.steps if callable(scenario.mobility) else 0, 2, users))
        # What processes have written, and what held in the latest step. Weights and energy are in `state`.
        self.columns: dict[str, np.ndarray] = {}
        self.held: dict[str, np.ndarray] = {}
        budget = scenario.problem.budget
        for name, values in budget.first_columns(users, budget.unequal).items():
            self.columns[name] = np.tile(values, (envs, 1))
        self.running = np.empty(envs, object)  # each episode's processes, with their random streams
        if scenario.problem.objective.cumulative:
            self.columns["service"] = np.zeros((envs, users), np.int64)
            self.held["service"] = np.zeros((envs, users), np.int64)
        # The users' rows as they were when last heard.
        hidden = 0 if scenario.sensing is None else users
        self.heard, self.heard_velocities = np.zeros((envs, 3, hidden)), np.zeros((envs, 2, hidden))
        self.explored = np.zeros((envs, *explored_shape(scenario)), bool)
        self.best_earned, self.best_places = np.zeros(envs), self.state.drones.copy()
        self.local = None if scenario.comm_range is None else LocalKnowledge(scenario, envs, users)
        self._plan = _ground_plan(scenario)
        self._heights, self._tallest = np.zeros((envs, len(self._plan or ()))), np.zeros(envs)
        self._cities = np.empty(envs, object)  # Buildings, made when a Snapshot first needs them

    @functools.cached_property
    def problem(self) -> Problem:
        """The scenario's, in the cities that the episodes have drawn."""
        problem, skyline = self.scenario.problem, self.skyline
        return problem if skyline is None else problem.with_channel(problem.channel.among(skyline))

    @property
    def users(self) -> np.ndarray:
        """A view (envs, users, 2)."""
        return self.state.users[:, :WEIGHT].swapaxes(1, 2)

    @property
    def weights(self) -> np.ndarray:
        return self.state.users[:, WEIGHT]

    @property
    def shown_worth(self) -> np.ndarray:
        return self.worth_in(self.view())

    def worth_in(self, state: Snapshot) -> np.ndarray:
        """Of each user's next step of service, after the service that the observation expects it to get anyway."""
        if state.service is None:
            return state.weights
        steps_left = np.maximum(self.scenario.steps - np.asarray(state.step), 0)[:, None]
        expected = state.service + self.observation.share_served_anyway * steps_left
        return state.weights * self.problem.objective.gain(expected)

    @property
    def skyline(self) -> "Skyline | None":
        """The cities that the episodes have drawn, or None if the scenario draws none."""
        plan = self._plan
        return plan.skyline._replace(heights=self._heights, tallest=self._tallest) if plan else None

    @functools.cached_property
    def ground_cells(self) -> tuple[np.ndarray, np.ndarray]:
        return ground_cells(self.scenario)

    @functools.cached_property
    def hearing_table(self) -> tuple[np.ndarray, np.ndarray]:
        """Altitudes, and how far a drone hears from each."""
        altitudes = np.linspace(*self.scenario.altitude, 512)
        return altitudes, self.scenario.radio.model.footprint(altitudes, self.scenario.sensing or 0)

    @functools.cached_property
    def layer_table(self) -> np.ndarray:
        assert isinstance(self.observation, Layers)
        return layer_table(self.observation)

    @functools.cached_property
    def pay_offsets(self) -> np.ndarray:
        """The rows x and y of a drone's own place, which is 0, and of its probes."""
        return np.ascontiguousarray(np.pad(probe_offsets(self.scenario), ((1, 0), (0, 0))).T)

    def random(self, env: int, purpose: str, *more: int) -> np.random.Generator:
        """A stream for one episode and purpose. It leaves every other draw as it is."""
        seed, number = (int(self.state.episodes[name][env]) for name in ("seed", "number"))
        return np.random.default_rng([seed, number, _PURPOSES[purpose], *more])

    def write_columns(self, envs: int | np.ndarray, columns: Columns) -> None:
        in_the_state = self._columns_in_the_state()
        for name, values in columns.items():
            stored = in_the_state.get(name)
            if stored is None:
                stored = self.columns[name] = self._with_room(self.columns.get(name), values)
            stored[envs] = values

    def hold_columns(self, envs: np.ndarray) -> None:
        """Note the columns with which these environments are served in this step."""
        changing = self.columns | (self._columns_in_the_state() if self.problem.changes_columns else {})
        for name, values in changing.items():
            self.held[name] = self._with_room(self.held.get(name), values)
            self.held[name][envs] = values[envs]

    def _columns_in_the_state(self) -> dict[str, np.ndarray]:
        return {"weights": self.weights, "energy": self.state.tallies["energy"]}

    def _with_room(self, stored: np.ndarray | None, values: np.ndarray) -> np.ndarray:
        """A column keeps its type, unless it is given values that this cannot hold."""
        if stored is None or stored.shape[-1] != values.shape[-1]:
            return np.zeros((len(self.running), values.shape[-1]), values.dtype)
        return stored.astype(np.promote_types(stored.dtype, values.dtype), copy=False)

    def view(self) -> Snapshot:
        """The whole batch, without copies and without what only people read. It changes with the next stage."""
        state = self.state
        episodes: Any = state.episodes  # a batch has arrays where a Snapshot has whole numbers
        view = Snapshot(
            users=self.users,
            weights=self.weights,
            drones=state.drones,
            energy=state.tallies["energy"],
            step=episodes["step"],
            seed=episodes["seed"],
            episode=episodes["number"],
            held=self.held or None,
        )
        return view.with_columns(self.columns) if self.columns else view

    def snapshot(self, env: int | None, as_known: bool = False) -> Snapshot:
        """Of one environment, or of them all. `as_known` leaves out what the drones have not heard."""
        scenario, state = self.scenario, self.state
        rows = slice(None) if env is None else env
        whole: Any = np.copy if env is None else int
        episodes, users = state.episodes[rows], state.users[rows]
        more: dict[str, Any] = {}
        if self._notes_serving:
            more["serving"] = state.serving[rows].astype(int)
        if self.held:
            more["held"] = _copied(self.held, rows)
        if scenario.sensing is not None:
            if self.local is not None:
                self.heard[rows] = self.local.pooled(rows, users)
                self.explored[rows] = self.local.explored[rows].any(axis=-3)
            more["known"] = self.heard[rows, WEIGHT] > 0
            more["explored"] = self.explored[rows].copy()
        snapshot = Snapshot(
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
        if self.columns:
            snapshot = snapshot.with_columns(_copied(self.columns, rows))
        if as_known and scenario.sensing is not None:
            serving = self._among_known()[0][rows]
            return _as_heard(snapshot.replace(serving=serving), self.heard[rows].copy())
        return snapshot

    def knowledge(self) -> Knowledge:
        """What a fleet knows that shares everything. With `comm_range`, see local_views.py."""
        scenario, state, view = self.scenario, self.state, self.view()
        velocities, serving, per_weight = state.motion[:, :2], state.serving, state.episodes["per_weight"]
        served, earned = state.tallies["weight"], state.episodes["earned"]
        best_earned = self.best_earned
        if scenario.sensing is not None:
            serving, value = self._among_known()
            view = _as_heard(view.replace(serving=serving), self.heard)
            velocities, weights = self.heard_velocities, view.weights
            is_served_by = serving[:, None] == np.arange(scenario.n_drones)[:, None]
            served = (is_served_by * weights[:, None]).sum(axis=2)
            # The unknown are taken to weigh what the known do.
            users, found = weights.shape[1], np.maximum((weights > 0).sum(axis=1), 1)
            per_weight = divided(1, users * weights.sum(axis=1) / found)
            asked = users * self.problem.objective.asked(view).sum(axis=1) / found
            earned = self.problem.objective.reward(value, asked)
            best_earned = self.problem.objective.reward(self.best_earned, asked)
        return Knowledge(
            state=view,
            users=state.known[:, :WEIGHT].swapaxes(1, 2),
            worth=state.known[:, WEIGHT],
            velocities=velocities.swapaxes(1, 2),
            serving=serving,
            drones=state.drones,
            moves=(state.drones - self.before) * (state.episodes["step"] > 0)[:, None, None],
            served=served * per_weight[:, None],
            charge=np.maximum(1 - state.tallies["energy"] / (scenario.battery or np.inf), 0),
            progress=state.episodes["step"] / scenario.steps,
            earned=earned,
            best_earned=best_earned,
            best_places=self.best_places,
            explored=self.explored,
            skyline=self.skyline,
        )

    @property
    def shown_earnings(self) -> np.ndarray:
        """This step's reward; or with hidden users, whose total is not known, the value of those who are."""
        return self.state.episodes["earned"] if self.scenario.sensing is None else self._among_known()[1]

    def _among_known(self) -> tuple[np.ndarray, np.ndarray]:
        """Each user's drone and the step's value, as if the users whom no drone has heard were not there."""
        problem, truly = self.problem, self.view().as_served()
        known = self.heard[:, WEIGHT] > 0
        serving, sinr = np.where(known, self.state.serving, NOBODY), self.state.sinr
        if problem.capacity is not None:  # a hidden user may have taken a known one's place
            links = problem.links(truly.replace(weights=truly.weights * known))
            serving, sinr = links.serving, links.sinr
        served = _as_heard(self.view().replace(serving=serving), self.heard).as_served()
        if not problem.objective.is_sum:
            return serving, problem.value(served)
        return serving, (problem.objective.link_value(sinr, served) * (serving != NOBODY)).sum(axis=1)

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
        """A world that holds only this environment, to run ahead in. Its drones learn nothing more."""
        world, rows = copy.copy(self), slice(env, env + 1)
        world.state = State(*(array[rows].copy() for array in self.state))
        arrays = {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        vars(world).update(_copied(arrays, rows))
        world.columns, world.held = _copied(self.columns, rows), _copied(self.held, rows)
        world.running = copy.deepcopy(world.running)
        world.local = None
        vars(world).pop("problem", None)
        return world


def _copied(arrays: dict[str, np.ndarray], rows: int | slice) -> dict[str, np.ndarray]:
    return {name: array[rows].copy() for name, array in arrays.items()}


def _as_heard(state: Snapshot, heard: np.ndarray) -> Snapshot:
    """The users at the places where they were last heard. Those who never were have 0 in every column."""
    known = heard[..., WEIGHT, :] > 0
    assert state.serving is not None

    def masked(columns: Columns) -> dict[str, np.ndarray]:
        of_users = state.columns.keys() - {"weights"}
        return {
            name: np.where(known, values, values.dtype.type(0)) if name in of_users else values
            for name, values in columns.items()
        }

    held = masked(state.held) if state.held else None
    if held and "weights" in held:
        held["weights"] = heard[..., WEIGHT, :]
    return state.with_columns(masked(state.columns)).replace(
        users=np.ascontiguousarray(heard[..., :WEIGHT, :].swapaxes(-1, -2)),
        weights=heard[..., WEIGHT, :],
        serving=np.where(known, state.serving, NOBODY),
        held=held,
    )


def _ground_plan(scenario: Scenario) -> "Buildings | None":
    if scenario.buildings != "grid":
        return None
    from ..city.grid import ground_plan

    # The city reaches to users who are given outside the area.
    corners = np.hstack([scenario.area, getattr(scenario.users, "extent", scenario.area)])
    return ground_plan(scenario.environment, tuple((row.min(), row.max()) for row in corners))
