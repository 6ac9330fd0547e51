"""What every agent shares: SB3's `predict`, over one environment or many."""

import copy
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import Scenario, Snapshot, action_space, checks
from dronecell_env.simulation.batch import Simulation
from dronecell_env.simulation.observations import drone_shape

from .steering import steer


def simulations_of(env: Any) -> list[Simulation]:
    """Those inside an environment, however it is wrapped or batched."""
    core = getattr(env, "unwrapped", env)
    try:
        return [core.simulation] if hasattr(core, "simulation") else list(core.get_attr("simulation"))
    except AttributeError:
        raise ValueError(f"an agent needs a dronecell environment, not {env!r:.60}") from None


class Seat(NamedTuple):
    """One environment: its place in its simulation, and in the whole batch whose observation this is."""

    simulation: Simulation
    env: int
    row: int
    observation: Any


class Policy:
    """Gives each drone its action, in the shape that the environment takes."""

    def __init__(self, env: Any) -> None:
        self.env = env
        self.scenario: Scenario = simulations_of(env)[0].scenario
        self._seen_shape = drone_shape(self.scenario)
        self._action_shape = action_space(self.scenario, self.scenario.n_drones).shape or ()

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        """The action for an observation, a batch of them, or PettingZoo's dictionary of them; and no state."""
        if hasattr(self.env, "possible_agents"):
            return dict(zip(observation, self._decide(list(observation.values())), strict=True)), None
        actions = self._decide(observation)
        space = getattr(self.env, "single_observation_space", self.env.observation_space)
        if space.shape is None or np.ndim(observation) <= len(space.shape):
            return actions.reshape(self._action_shape)[()], None
        return actions if len(actions) == len(observation) else actions.reshape(len(observation), -1), None

    def _decide(self, observation: Any) -> np.ndarray:
        """A row of actions for every drone of every environment."""
        raise NotImplementedError

    def _by_drone(self, observation: Any) -> np.ndarray:
        seen = np.asarray(observation)
        if not seen.size or seen.size % np.prod(self._seen_shape):
            raise ValueError(f"an observation of shape {seen.shape} is not one of this agent's environment")
        return seen.reshape(-1, *self._seen_shape)


class Agent(Policy):
    """A planner that sees the true state. Write `target`, and it flies there as fast as the limits allow.

    `target` is asked at the start of each episode, and again at every step if the users move or
    `replans` is set. `self.rng` is seeded by the episode. Keep per-episode memory in `begin`.
    """

    replans = False

    def __init__(self, env: Any) -> None:
        super().__init__(env)
        widest = self.scenario.widest
        self.radius, self.altitude = widest or (0.0, self.scenario.altitude[0])
        self._precise = False
        self._previous: Snapshot | None = None
        self._target: np.ndarray | None = None
        self._twins: list[Agent] = []
        self._seen: Any = None
        self._unexplained = 0

    def begin(self, state: Snapshot) -> None:
        """Called when a new episode is noticed."""

    def target(self, state: Snapshot) -> np.ndarray:
        """Where each drone should be: rows (x, y, altitude), or (x, y) for the widest footprint."""
        raise NotImplementedError

    def act(self, state: Snapshot) -> np.ndarray:
        """Each drone's action."""
        if self._target is None or self.replans or self.scenario.moving:
            self._target = self._checked(self.target(state))
        steps = 1 if self.replans or self.scenario.moving else self.scenario.steps - state.step
        return steer(self.scenario, state.drones, self._target, steps, self._precise)

    def _decide(self, observation: Any) -> np.ndarray:
        seats = [
            (simulation, env) for simulation in simulations_of(self.env) for env in range(simulation.size)
        ]
        if len(self._twins) != len(seats) - 1:
            self._twins = [
                copy.deepcopy(self, {id(kept): kept for kept in (self.env, self.scenario)}) for _ in seats[1:]
            ]
        flyers = enumerate(zip([self, *self._twins], seats, strict=True))
        return np.concatenate([twin._follow(Seat(*seat, row, observation)) for row, (twin, seat) in flyers])

    def _require_own(self, observation: Any, state: Snapshot) -> None:
        """Observations that keep changing while our environment stands still come from another one."""
        before, seen = self._previous, self._seen
        self._seen = observation.copy() if isinstance(observation, np.ndarray) else None
        still = (
            before is not None
            and (before.seed, before.episode, before.step) == (state.seed, state.episode, state.step)
            and np.array_equal(before.users, state.users)
            and np.array_equal(before.drones, state.drones)
        )
        changed = self._seen is not None and not np.array_equal(seen, self._seen)
        self._unexplained = self._unexplained + changed if still else 0
        if self._unexplained > 2:
            raise ValueError(
                "this agent reads the environment that it was made for; make another for this one"
            )

    def _checked(self, target: Any) -> np.ndarray:
        places, drones = np.atleast_2d(checks.floats("a target", target)), self.scenario.n_drones
        if places.shape not in ((drones, 2), (drones, 3)) or np.isnan(places).any():
            raise ValueError(
                f"target() must give (x, y) or (x, y, altitude) for {drones} drone(s), not {target!r:.60}"
            )
        return places if places.shape[1] == 3 else np.column_stack([places, np.full(drones, self.altitude)])

    def _follow(self, seat: Seat) -> np.ndarray:
        state, previous = seat.simulation.snapshot(seat.env), self._previous
        if seat.row == 0:
            self._require_own(seat.observation, state)
        self._previous, self._seat = state, seat
        if (
            previous is None
            or (state.seed, state.episode) != (previous.seed, previous.episode)
            or not 0 < state.step >= previous.step
            or not (self.scenario.moving or np.array_equal(state.users, previous.users))
        ):
            self.rng, self._target = np.random.default_rng([state.seed, state.episode, 1]), None
            self.begin(state)
        return self.act(state)
