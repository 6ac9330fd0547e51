"""A fleet in PettingZoo's parallel form."""

from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Box
from pettingzoo import ParallelEnv

from .. import checks
from ..actions import with_controls
from ..problem.links import Links
from ..scenario import ScenarioLike
from . import spaces
from .shared import ReadOnlySettings
from .single import DroneCellEnv

if TYPE_CHECKING:
    from ..solvers.results import FleetPlacement, Placement


class DroneCellParallelEnv(ReadOnlySettings, ParallelEnv):
    """The joint environment, cut into one agent for each drone: "drone_0", "drone_1" and so on.

    `joint` is that environment, with its `state` and `optimum()`.
    """

    def __init__(self, scenario: ScenarioLike, reward: str, render_mode: str | None, **settings: Any) -> None:
        self.reward = checks.choice("reward", reward, ("team", "marginal"))
        self.joint = DroneCellEnv(scenario, render_mode, **settings)
        self.scenario, self.simulation = self.joint.scenario, self.joint.simulation
        self.render_mode = render_mode
        self.metadata = self.joint.metadata | {"name": "dronecell_fleet_v0"}
        self.possible_agents = [f"drone_{k}" for k in range(self.scenario.n_drones)]
        self.agents: list[str] = []
        self.observation_spaces = {
            name: spaces.observation_space(self.scenario, 1) for name in self.possible_agents
        }
        self.action_spaces = {name: spaces.action_space(self.scenario, 1) for name in self.possible_agents}
        self.state_space = self.joint.observation_space
        if self.scenario.comm_range is not None:
            size = 1 + 5 * self.scenario.n_drones + 5 * self.scenario.n_users
            self.state_space = Box(-1.0, 1.0, (size,), np.float32)

    @property
    def np_random(self) -> np.random.Generator:
        return self.joint.np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self.joint.np_random = generator

    @property
    def np_random_seed(self) -> int:
        return self.joint.np_random_seed

    @property
    def links(self) -> Links:
        return self.joint.links

    def optimum(self, time_limit: float | None = None) -> "Placement | FleetPlacement":
        return self.joint.optimum(time_limit)

    def observation_space(self, agent: str) -> Space:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Space:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[dict, dict]:
        # PettingZoo's own test passes this key, and expects it to be ignored.
        options = {name: value for name, value in (options or {}).items() if name != "options"}
        observation, info = self.joint.reset(seed=seed, options=options)
        self.agents = list(self.possible_agents)
        return self._split(observation, info)

    def step(self, actions: dict[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        self.simulation.require_started("step")
        if not self.agents:
            raise ValueError("the episode is over; call reset()")
        if set(actions) != set(self.agents):
            raise ValueError(f"give one action for each of {self.agents}, not for {list(actions)}")
        for name, space in self.action_spaces.items():
            if np.shape(actions[name]) not in (
                space.shape,
                () if self.scenario.action == "discrete" else (3,),
            ):
                raise ValueError(
                    f"{name}'s action must have shape {space.shape}, not {np.shape(actions[name])}"
                )
        rows = [
            actions[name]
            if np.shape(actions[name]) == space.shape
            else with_controls(self.scenario, actions[name])
            for name, space in self.action_spaces.items()
        ]
        action = np.reshape(rows, self.joint.action_space.shape or ())
        observation, team, terminated, truncated, info = self.joint.step(action)
        names = self.agents
        if self.reward == "marginal":
            rewards = self.simulation.marginal_rewards()[0].tolist()
        else:
            rewards = [team] * len(names)
        if terminated or truncated:
            self.agents = []
        observations, infos = self._split(observation, info)
        ends = dict.fromkeys(names, terminated), dict.fromkeys(names, truncated)
        return observations, dict(zip(names, rewards, strict=True)), *ends, infos

    def state(self) -> np.ndarray:
        """Return the input of a central critic: the joint observation, or with `comm_range` the whole world."""
        return self.joint.observe() if self.scenario.comm_range is None else _whole_world(self.joint)

    def render(self) -> Any:
        return self.joint.render()

    def close(self) -> None:
        self.joint.close()

    def _split(self, observation: np.ndarray, info: dict[str, Any]) -> tuple[dict, dict]:
        names = self.possible_agents
        positions = info["position"].reshape(-1, 3)
        users = info.pop("drone_users", [info["covered"]])
        infos = {
            name: info | {"position": positions[k], "drone_users": int(users[k])}
            for k, name in enumerate(names)
        }
        return dict(zip(names, np.split(observation, len(names)), strict=True)), infos


def _whole_world(env: DroneCellEnv) -> np.ndarray:
    """Return the share of the steps that is gone; five values for each drone; and five for each user."""
    scenario = env.scenario
    state = env.state
    (low, high) = env.scenario.airspace.box.T
    if len(state.users) != scenario.n_users:
        raise ValueError(f"state() lists {scenario.n_users} users, and this episode has {len(state.users)}")
    assert state.serving is not None
    middle, half = (low + high) / 2, np.maximum(high - low, 1e-9) / 2
    shares = state.weights / (state.weights.sum() or 1)
    served = (state.serving == np.arange(scenario.n_drones)[:, None]) @ shares
    charge = 1 - state.energy / (scenario.battery or np.inf)
    drones = np.column_stack([(state.drones - middle) / half, served, charge * state.active])
    is_known = np.ones(len(shares)) if state.known is None else state.known
    places = (state.users - middle[:2]) / half[:2]
    users = np.column_stack([places, shares / (shares.max() or 1), state.serving >= 0, is_known])
    world = np.concatenate([[state.step / scenario.steps], drones.ravel(), users.ravel()])
    return world.clip(-1, 1).astype(np.float32)
