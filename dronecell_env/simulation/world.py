"""The state of a batch of environments, and the ways to read it."""

import copy
import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import WEIGHT, State
from ..observations import observation_of
from ..observations.observation import Knowledge
from ..problem.links import NOBODY, Links
from ..problem.problem import Problem
from ..problem.state import Change, Columns, Snapshot
from ..scenario import Scenario
from .batch import allocate, knows_everything
from .known_states import local_states, pooled_state
from .memory import Memory

if TYPE_CHECKING:
    from ..city.polygons import Buildings
    from ..city.skyline import Skyline

# The streams of World.random. Layouts and agents have 0 and 1.
_PURPOSES = {"walk": 2, "start": 3, "process": 4}
_DERIVED = ("problem", "knowledge", "links", "_view")


class World:
    """The arrays of a batch, each with a row for each environment. Compiled stages see only `state`.

    An array that the scenario has no use for is empty.

    Attributes:
        serving: (envs, users), each user's drone. The fused step does not note it.
        links: those of the latest step through the link pipeline. They hold only until the next step begins.
        columns: the users' columns that processes have written. The weights are in `state`.
        drone_columns: the same for the drones. The energy is in `state`.
        held: the columns with which the users were served in the latest step.
        running: (envs, processes), each episode's copy of a process with its random stream.
        controls: each control's settings (envs, drones), or (envs, drones, users) for the schedule.
        ends: (envs, drones, 3), where each drone must be after the last step.
        memory: what the drones remember, or None if they know everything.
    """

    links: Links

    def __init__(self, scenario: Scenario, envs: int, users: int, fused: bool) -> None:
        self.scenario, self.observation, self._fused = scenario, observation_of(scenario), fused
        self.state = allocate(self.observation, envs, users)
        self.serving = np.zeros((envs, 0 if fused else users), np.int8)
        self.walks = np.zeros((envs, scenario.steps if callable(scenario.mobility) else 0, 2, users))
        budget = scenario.problem.budget
        first = budget.first_columns(users, budget.unequal)
        self.columns = {name: np.tile(values, (envs, 1)) for name, values in first.items()}
        self.drone_columns: dict[str, np.ndarray] = {}
        self.held: dict[str, np.ndarray] = {}
        self.controls = {
            control.name: np.full((envs, scenario.n_drones, *[users] * control.is_per_user), control.default)
            for control in scenario.problem.controls
        }
        self.ends = np.zeros((envs, 0 if scenario.end is None else scenario.n_drones, 3))
        self.running = np.empty((envs, len(scenario.problem.processes)), object)
        self.memory = None if knows_everything(scenario) else Memory(scenario, envs, users)
        self._believed = (
            self.serving if self.memory is None else np.zeros(self.state.known[:, 0].shape, np.int8)
        )
        self._jammed = np.zeros((len(self._believed), 0 if scenario.comm_range is None else users), bool)
        self._plan = _ground_plan(scenario)
        self._heights = np.zeros((envs, len(self._plan or ())))
        self._tallest = np.zeros(envs)
        self._cities = np.empty(envs, object)  # Buildings, made when a Snapshot first needs them

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what holds views of the arrays, since a copy of a view is no view."""
        return {name: value for name, value in vars(self).items() if name not in _DERIVED}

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
    def skyline(self) -> "Skyline | None":
        """The cities that the episodes have drawn, or None if the scenario draws none."""
        plan = self._plan
        return plan.skyline._replace(heights=self._heights, tallest=self._tallest) if plan else None

    @functools.cached_property
    def knowledge(self) -> Knowledge:
        """The arrays of what the drones know."""
        views = len(self._believed)
        explored = np.zeros((views, 0), bool)
        if self.memory is not None:
            explored = self.memory.explored.reshape(views, self.memory.explored.shape[2])
        return Knowledge(self.state.drones, self.state.known, self._believed, self._jammed, explored)

    def random(self, env: int, purpose: str, *more: int) -> np.random.Generator:
        """Return a stream for one episode and purpose. It leaves every other draw as it is."""
        seed, number = (int(self.state.episodes[name][env]) for name in ("seed", "number"))
        return np.random.default_rng([seed, number, _PURPOSES[purpose], *more])

    def charge_moves_again(self, corrected: np.ndarray, moves: np.ndarray) -> None:
        """Replace this step's energy, in the mask (envs, drones), by that of the moves (n, 3) really made."""
        tallies, dt, watts = self.state.tallies, self.scenario.dt, self.scenario.power.watts
        speeds = np.hypot(moves[:, 0], moves[:, 1]) / dt
        climb_rates = moves[:, 2] / dt
        spent = dt * np.array(list(map(watts, speeds.tolist(), climb_rates.tolist())))
        tallies["energy"][corrected] = tallies["energy"][corrected] - tallies["spent"][corrected] + spent
        tallies["spent"][corrected] = spent

    def set_controls(self, envs: np.ndarray | slice, settings: Columns) -> None:
        """Set the controls of some environments. Those that `settings` leaves out take their defaults."""
        for control in self.scenario.problem.controls:
            self.controls[control.name][envs] = settings.get(control.name, control.default)

    def write_columns(self, envs: np.ndarray, state: Snapshot) -> None:
        """Set every column of some environments, from a batch with a row for each of them."""
        for name, values in state.columns.items():
            self._write(self.columns, name, envs, values)
        for name, values in state.drone_columns.items():
            self._write(self.drone_columns, name, envs, values)
        self.state.tallies["recharged"][
            envs
        ] = -state.energy  # a battery that starts half empty has used nothing

    def write_change(self, envs: np.ndarray | slice, change: Change) -> None:
        """Set one column of some environments."""
        if change.name == "energy":
            self.state.tallies["recharged"][envs] += np.maximum(
                self.state.tallies["energy"][envs] - change.values, 0
            )
        if change.of_users:
            self._write(self.columns, change.name, envs, change.values)
        if change.of_drones:
            self._write(self.drone_columns, change.name, envs, change.values)

    def hold_columns(self, envs: np.ndarray) -> None:
        """Note the columns with which the environments in this mask are served in this step."""
        changing = self.columns | self.drone_columns
        if self.problem.changes_columns:
            changing |= self._columns_in_the_state()
        rows = slice(None) if envs.all() else envs
        for name, values in changing.items():
            self._store(self.held, name, rows, values[rows])

    def _columns_in_the_state(self) -> dict[str, np.ndarray]:
        return {"weights": self.weights, "energy": self.state.tallies["energy"]}

    def _write(self, columns: dict[str, np.ndarray], name: str, envs: Any, values: np.ndarray) -> None:
        if name in ("weights", "energy"):
            self._columns_in_the_state()[name][envs] = values
        else:
            self._store(columns, name, envs, values)

    def _store(self, columns: dict[str, np.ndarray], name: str, envs: Any, values: np.ndarray) -> None:
        """Write rows of a column. It keeps its type, unless it is given values that this cannot hold."""
        stored = columns.get(name)
        if stored is None or stored.shape[-1] != values.shape[-1]:
            stored = np.zeros((len(self.running), values.shape[-1]), values.dtype)
        stored = stored.astype(np.promote_types(stored.dtype, values.dtype), copy=False)
        stored[envs] = values
        if stored is not columns.get(name):
            columns[name] = stored
            vars(self).pop("_view", None)

    def view(self) -> Snapshot:
        """Return the whole batch, without copies and without what only people read. It changes with each stage."""
        return self._view

    @functools.cached_property
    def _view(self) -> Snapshot:
        state, columns = self.state, dict(self.columns)
        episodes: Any = state.episodes  # a batch has arrays where a Snapshot has whole numbers
        return Snapshot(
            users=self.users,
            weights=self.weights,
            drones=state.drones,
            energy=state.tallies["energy"],
            step=episodes["step"],
            seed=episodes["seed"],
            episode=episodes["number"],
            service=columns.pop("service", None),
            extra_columns=columns or None,
            extra_drone_columns=dict(self.drone_columns) or None,
            held=dict(self.held) or None,
            end=self.ends if self.ends.size else None,
            recharged=state.tallies["recharged"] if self.problem.changes_columns else None,
        ).with_controls(self.controls)

    def snapshot(self, envs: int | np.ndarray | None, as_known: bool = False) -> Snapshot:
        """Copy the state of one environment, of several, or of all. `as_known` hides what no drone has heard."""
        rows = slice(None) if envs is None else envs
        state = self._view.copy_of(rows)
        more: dict[str, Any] = {} if self._fused else {"serving": self.serving[rows].astype(int)}
        if self.scenario.buildings is not None:
            more["buildings"] = self._buildings(rows)
        if self.memory is None or self.scenario.sensing is None:
            return state.replace(**more)
        more["known"] = self.memory.pooled("weights", state.weights, rows) > 0
        more["explored"] = self.memory.ground[rows].any(axis=-3)
        if as_known:
            serving = more["serving"]
            if self.problem.capacity is not None:
                serving = self.links_among(self.memory.pooled("weights", self.weights) > 0).serving[rows]
            more["serving"] = np.where(more["known"], serving, NOBODY)
            state = pooled_state(self.memory, state, rows)
        return state.replace(**more)

    def local_states(self) -> Snapshot:
        """Copy the state as each drone knows it, with a row for each environment and drone."""
        if self.memory is None or self.memory.is_shared:
            raise ValueError("without comm_range, all drones know the same: read known_state")
        return local_states(self.memory, self.snapshot(None), self._believed)

    def known_states(self) -> Snapshot:
        """Return the state as it is in each view. With `comm_range`, a view's own drone comes first."""
        if self.memory is None:
            return self._view
        if self.memory.is_shared:
            return pooled_state(self.memory, self._view)
        return local_states(self.memory, self._view, self._believed, own_first=True)

    def links_among(self, is_known: np.ndarray) -> Links:
        """Return the latest step's links, such that no hidden user has taken a known one's place at a drone."""
        if self.problem.capacity is None:
            return self.links
        state = self._view.as_served()
        state = state.replace(weights=state.weights * is_known)
        return self.problem.lazy_links(state, self.problem.losses_that_matter(state))

    def _buildings(self, env: int | slice | np.ndarray) -> Any:
        if isinstance(env, slice | np.ndarray):
            return tuple(map(self._buildings, np.arange(len(self._cities))[env].tolist()))
        if self._cities[env] is None:
            plan = self._plan
            self._cities[env] = plan.with_heights(self._heights[env]) if plan else self.scenario.buildings
        return self._cities[env]

    def forget_cities(self, envs: np.ndarray) -> None:
        self._cities[envs] = None

    def copy_of(self, env: int) -> "World":
        """Return a world that holds only this environment, to run ahead in. Its drones learn nothing more."""
        world, rows = copy.copy(self), slice(env, env + 1)
        world.state = State(*(array[rows].copy() for array in self.state))
        arrays = {name: array for name, array in vars(self).items() if isinstance(array, np.ndarray)}
        vars(world).update(_copied(arrays, rows))
        for name in ("columns", "drone_columns", "held", "controls"):
            setattr(world, name, _copied(getattr(self, name), rows))
        world.running = copy.deepcopy(world.running)
        world.memory = self.memory and self.memory.copy_of(env)
        return world


def _copied(arrays: dict[str, np.ndarray], rows: slice) -> dict[str, np.ndarray]:
    return {name: array[rows].copy() for name, array in arrays.items()}


def _ground_plan(scenario: Scenario) -> "Buildings | None":
    if scenario.buildings != "grid":
        return None
    from ..city.grid import ground_plan

    # The city reaches to users who are given outside the area.
    corners = np.hstack([scenario.area, getattr(scenario.users, "extent", scenario.area)])
    return ground_plan(scenario.environment, tuple((row.min(), row.max()) for row in corners))
