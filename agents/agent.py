"""What every agent shares: SB3's `predict`, over one environment or many."""

import copy
import functools
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from dronecell_env import (
    DroneCellEnv,
    DroneCellVectorEnv,
    Scenario,
    Snapshot,
    action_space,
    checks,
    observation_space,
    with_controls,
)
from dronecell_env.steering import round_the_zones, steer

DRAWN_MARK = "_is_drawn"  # an attribute of the environments that a DrawnEnv makes
Core = DroneCellEnv | DroneCellVectorEnv


def cores_of(env: Any) -> list[Core]:
    """Return the dronecell environments or batches inside `env`, however it is wrapped or batched."""
    inner = getattr(env, "unwrapped", env)
    inner = getattr(inner, "joint", None) or getattr(inner, "batch", None) or inner
    is_vec_env = not isinstance(inner, Core) and hasattr(inner, "get_attr")
    cores = inner.get_attr("unwrapped") if is_vec_env else [inner]
    if not all(isinstance(core, Core) for core in cores):
        raise ValueError(f"an agent needs a dronecell environment, not {env!r:.60}")
    return list(cores)


def scenario_of(env: Any) -> Scenario:
    cores = cores_of(env)
    if not isinstance(env, gymnasium.Env) and any(hasattr(core, DRAWN_MARK) for core in cores):
        raise ValueError(
            "an agent flies one scenario at a time, so make one for each DrawnEnv and not for a batch"
        )
    return cores[0].scenario


def is_pettingzoo(env: Any) -> bool:
    return hasattr(env, "possible_agents")


def single_space(env: Any, kind: str) -> Any:
    """Return the "observation" or "action" space of one environment, also if `env` is a batch."""
    return getattr(env, f"single_{kind}_space", getattr(env, f"{kind}_space"))


def what_it_sees(agent: object) -> str:
    """Describe what an agent sees, for tables. Where no user is hidden, "everything" is just the state."""
    sees = getattr(agent, "sees", Policy.sees)
    scenario = agent.scenario if isinstance(agent, Policy) else None
    if sees == "the state" and scenario and scenario.comm_range is not None:
        return "what each drone knows"
    if scenario and scenario.sensing is not None:
        return "the known users" if sees == "the state" else sees
    return "the state" if sees == "everything" else sees


class Policy:
    """Gives each drone its action, in the shape that the environment takes."""

    sees = "the observation"

    def __init__(self, env: Any) -> None:
        self.env = env
        self.scenario = scenario_of(env)
        self._seen_shape = observation_space(self.scenario, 1).shape
        self._action_shape = action_space(self.scenario, self.scenario.n_drones).shape or ()

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        """Return the action for an observation, and None as the recurrent state.

        It also takes a batch of observations, or PettingZoo's dictionary of them.

        Args:
            observation: what the environment's `reset` or `step` has returned.
            state: a recurrent policy's memory, as in SB3.
            episode_start: whether each episode begins now, as in SB3.
            deterministic: whether a trained policy takes its likeliest action.
        """
        if is_pettingzoo(self.env):
            return dict(
                zip(observation, self._whole(self._decide(list(observation.values()))), strict=True)
            ), None
        actions = self._whole(self._decide(observation))
        space = single_space(self.env, "observation")
        if space.shape is not None and np.ndim(observation) > len(space.shape):
            count = len(observation)
        elif space.shape is None and hasattr(self.env, "num_envs"):
            count = self.env.num_envs
        else:
            return actions.reshape(self._action_shape)[()], None  # [()] makes a discrete action a scalar
        return (actions if len(actions) == count else actions.reshape(count, -1)), None

    def _whole(self, rows: np.ndarray) -> np.ndarray:
        """Add the controls' defaults to rows that hold only the motion."""
        is_motion = rows.shape[1:] == (() if self.scenario.action == "discrete" else (3,))
        return with_controls(self.scenario, rows) if is_motion and self.scenario.controls else rows

    def _decide(self, observation: Any) -> np.ndarray:
        """Return a row of actions for every drone of every environment."""
        raise NotImplementedError

    def _by_drone(self, observation: ArrayLike) -> np.ndarray:
        seen = np.asarray(observation)
        if not seen.size or seen.size % np.prod(self._seen_shape):
            raise ValueError(f"an observation of shape {seen.shape} is not one of this agent's environment")
        return seen.reshape(-1, *self._seen_shape)


class _Reading:
    """An environment or a batch at one step. It is read once for all who fly in it."""

    def __init__(self, core: Core) -> None:
        self.core, self.states = core, _each(core.state)

    @functools.cached_property
    def known_states(self) -> list[Snapshot]:
        return self.states if self.core.scenario.sensing is None else _each(self.core.known_state)

    @functools.cached_property
    def local_states(self) -> list[Snapshot]:
        return list(self.core.local_states)

    @functools.cached_property
    def observations(self) -> np.ndarray:
        return self.core.observe()


def _each(state: Snapshot) -> list[Snapshot]:
    return [state] if state.drones.ndim == 2 else list(state)


class Agent(Policy):
    """A planner. Write `target`, and it flies there as fast as the limits allow.

    `target` is asked at the start of each episode, and again at every step if the users move or `replans` is
    set; with processes, fair service or `sensing` too. Keep per-episode memory in `begin`. In a batch, each
    environment gets its own copy of the agent. With `comm_range` each drone does: it is given the state as that
    drone knows it, and only that drone's row of its answer is flown.

    Attributes:
        scenario: the environment's settings. With buildings="grid" it holds the city of the present episode.
        drone: with `comm_range`, the number of the drone that this copy flies; else None.
        radius: of the widest footprint.
        altitude: of the widest footprint.
        rng: a NumPy generator that is seeded by the episode.
        replans: whether `target` is asked at every step.
        sees: what tables say that it sees. "the state" and "the observation" get only the users that the drones
            know of. "everything" and "the future" get the hidden users too.
        precise: whether waypoints are given in double precision, for a target with no room around it.
    """

    replans = False
    sees = "the state"
    precise = False
    drone: int | None = None
    rng: np.random.Generator
    _reading: _Reading
    _index: int  # of its environment in that reading
    _given: tuple[Any, int]  # what `predict` was given for all environments, and which of them is its own

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        self.radius, self.altitude = self.scenario.widest or (0.0, self.scenario.altitude[0])
        self._settings = self.scenario
        scenario, problem = self.scenario, self.scenario.problem
        is_learning = scenario.sensing is not None or scenario.comm_range is not None
        self._changing = scenario.changing or is_learning or problem.objective.cumulative
        self._previous: Snapshot | None = None
        self._target: np.ndarray | None = None
        self._copies: list[Agent] = []
        self._seen: np.ndarray | None = None
        self._unexplained = 0  # changes of the observation while the environment stood still

    def begin(self, state: Snapshot) -> None:
        """Prepare for an episode. It is called with the first state of each episode that the agent sees.

        Args:
            state: the state as this agent may see it, with places in metres.
        """

    def target(self, state: Snapshot) -> ArrayLike:
        """Return where each drone should be: rows (x, y, altitude), or (x, y) for the widest footprint.

        Args:
            state: the state as this agent may see it, with places in metres.
        """
        raise NotImplementedError

    def control(self, state: Snapshot) -> Mapping[str, ArrayLike]:
        """Return each drone's setting of some controls, by name. The others take their defaults.

        Args:
            state: the state as this agent may see it, with places in metres.
        """
        return {}

    def act(self, state: Snapshot) -> np.ndarray:
        """Return each drone's action. Replace this, and not `target`, to steer by yourself.

        Args:
            state: the state as this agent may see it, with places in metres.
        """
        return _steered([self], [state])

    def observation(self) -> np.ndarray:
        """Return what each drone observes now, before any wrapper changes it: an array with a row for each."""
        return self._own_rows(self._reading.observations, self._index)

    def _own_rows(self, observations: Any, env: int) -> np.ndarray:
        """Return one environment's observations. A copy that flies one drone gets zeros for the others."""
        drones = self.scenario.n_drones
        rows = self._by_drone(observations)[env * drones : (env + 1) * drones]
        if self.drone is None:
            return rows
        is_own = np.arange(drones) == self.drone
        return (rows.T * is_own).T

    def future(self) -> Iterator[Snapshot]:
        """Yield the state at each step that is still to come. An agent that asks for it is clairvoyant."""
        return self._reading.core.future(self._index)

    def _decide(self, observation: Any) -> np.ndarray:
        readings = map(_Reading, cores_of(self.env))
        envs = [(reading, index) for reading in readings for index in range(len(reading.states))]
        n_drones = self.scenario.n_drones
        sees_hidden = self.sees in ("everything", "the future")
        is_local = self.scenario.comm_range is not None and not sees_hidden
        # Each copy flies one environment, or one drone in it.
        jobs = list(itertools.product(range(len(envs)), range(n_drones) if is_local else [None]))
        agents = self._with_copies(len(jobs))
        first_reading, _ = envs[0]
        self._require_own(observation, first_reading.states[0])
        shown = []
        for agent, (row, drone) in zip(agents, jobs, strict=True):
            reading, index = envs[row]
            agent._reading, agent._index = reading, index
            agent._given = (observation, row)
            agent.drone = drone
            if drone is not None:
                shown.append(reading.local_states[index * n_drones + drone])
            else:
                shown.append((reading.states if sees_hidden else reading.known_states)[index])
            agent._follow(reading.states[index], shown[-1])
        if type(self).act is Agent.act and not self.scenario.has_zones:  # each episode may have its own
            actions = _steered(agents, shown)
        else:
            actions = np.concatenate([agent.act(state) for agent, state in zip(agents, shown, strict=True)])
        if is_local:  # each copy has answered for the whole fleet, and only its own drone's row is flown
            return actions[[job * n_drones + job % n_drones for job in range(len(jobs))]]
        return actions

    def _with_copies(self, count: int) -> list["Agent"]:
        """Return this agent and its copies, `count` in all."""
        if len(self._copies) != count - 1:
            shared = self.env, self.scenario, self._settings, self._copies, getattr(self, "_reading", None)
            self._copies = [
                copy.deepcopy(self, {id(kept): kept for kept in shared}) for _ in range(count - 1)
            ]
        return [self, *self._copies]

    def _follow(self, state: Snapshot, shown: Snapshot) -> None:
        """Begin anew if the state is that of another episode."""
        previous, self._previous = self._previous, state
        if (
            previous is None
            or (state.seed, state.episode) != (previous.seed, previous.episode)
            or state.step == 0
            or state.step < previous.step
            or not (self.scenario.moving or state.users.tobytes() == previous.users.tobytes())
        ):
            self.rng = np.random.default_rng([state.seed, state.episode, 1])
            self._target = None
            self.scenario = self._settings.at(state)
            self.begin(shown)

    def _aim(self, state: Snapshot) -> tuple[np.ndarray, int]:
        """Return the target, and the steps that may be spent on arriving."""
        changes = self.replans or self._changing
        if self._target is None or changes:
            self._target = self._checked(self.target(state))
        if self.scenario.has_zones:
            detour = round_the_zones(self.scenario, state.drones, self._target)
            if detour is not None:
                return detour, 1
        return self._target, (1 if changes else self.scenario.steps - state.step)

    def _require_own(self, observation: Any, state: Snapshot) -> None:
        """Refuse observations from another environment, which keep changing while this agent's own stands still."""
        before, seen = self._previous, self._seen
        self._seen = observation.copy() if isinstance(observation, np.ndarray) else None
        still = (
            before is not None
            and (before.seed, before.episode, before.step) == (state.seed, state.episode, state.step)
            and np.array_equal(before.users, state.users)
            and np.array_equal(before.drones, state.drones)
        )
        if not still:
            self._unexplained = 0
        elif seen is not None and self._seen is not None and not np.array_equal(seen, self._seen):
            self._unexplained += 1
        if self._unexplained > 2:
            raise ValueError(
                "this agent reads the environment that it was made for; make another for this one"
            )

    def _checked(self, target: ArrayLike) -> np.ndarray:
        places, drones = np.atleast_2d(checks.floats("a target", target)), self.scenario.n_drones
        if places.shape not in ((drones, 2), (drones, 3)) or np.isnan(places).any():
            raise ValueError(
                f"target() must give (x, y) or (x, y, altitude) for {drones} drone(s), not {target!r:.60}"
            )
        if places.shape[1] == 3:
            return places
        at_altitude = np.full((drones, 3), self.altitude)
        at_altitude[:, :2] = places
        return at_altitude


def _steered(agents: list[Agent], states: list[Snapshot]) -> np.ndarray:
    """Return the actions of all their drones, worked out together."""
    scenario = agents[0].scenario
    aims = [agent._aim(state) for agent, state in zip(agents, states, strict=True)]
    targets, steps = zip(*aims, strict=True)
    drones = np.concatenate([state.drones for state in states])
    precise = np.repeat([agent.precise for agent in agents], scenario.n_drones)
    motion = steer(scenario, drones, np.concatenate(targets), np.repeat(steps, scenario.n_drones), precise)
    if not scenario.controls:
        return motion
    fleets = zip(agents, states, np.split(motion, len(agents)), strict=True)
    return np.concatenate(
        [with_controls(scenario, rows, agent.control(state)) for agent, state, rows in fleets]
    )
