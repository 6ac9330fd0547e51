"""The state of a batch of environments, and the ways to read it."""

import copy
from typing import Any

import numpy as np

from ..objectives.network import Links
from ..observations import observation_of
from ..observations.observation import Knowledge
from ..scenario import Scenario
from ..snapshot import Snapshot
from .state import WEIGHT, State, allocate


class World:
    """`state` is what compiled stages see. The other arrays are for the plain stages."""

    # Besides `state`, these have a row for each environment.
    _ARRAYS = ("walks",)

    def __init__(self, scenario: Scenario, envs: int, users: int) -> None:
        self.scenario, self.observation = scenario, observation_of(scenario)
        self.state = allocate(scenario, envs, users)
        self.walks = np.zeros((envs, scenario.steps if callable(scenario.mobility) else 0, 2, users))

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
        return self.weights

    def random(self, env: int, purpose: int) -> np.random.Generator:
        """A stream for one episode and purpose. It leaves every other draw as it is."""
        episode = self.state.episodes[env]
        return np.random.default_rng([int(episode["seed"]), int(episode["number"]), purpose])

    def losses(self) -> np.ndarray:
        return self.scenario.radio.losses(self.state.drones, self.users)

    def links(self) -> Links:
        return self.scenario.network.links(self.losses(), self.worth)

    def knowledge(self) -> Knowledge:
        state, battery = self.state, self.scenario.battery or np.inf
        users = state.known[:, :WEIGHT].swapaxes(1, 2)
        return Knowledge(
            users=users,
            worth=state.known[:, WEIGHT],
            velocities=state.motion[:, :2].swapaxes(1, 2) if self.scenario.moving else np.zeros(users.shape),
            drones=state.drones,
            served=state.tallies["weight"] * state.episodes["per_weight"][:, None],
            charge=np.maximum(1 - state.tallies["energy"] / battery, 0),
        )

    def snapshot(self, env: int | None) -> Snapshot:
        """Of one environment, or of them all."""
        state, rows = self.state, slice(None) if env is None else env
        whole: Any = np.copy if env is None else int
        episodes = state.episodes[rows]
        return Snapshot(
            users=self.users[rows].copy(),
            weights=self.weights[rows].copy(),
            drones=state.drones[rows].copy(),
            energy=state.tallies["energy"][rows].copy(),
            step=whole(episodes["step"]),
            seed=whole(episodes["seed"]),
            episode=whole(episodes["number"]),
        )

    def copy_of(self, env: int) -> "World":
        """A world that holds only this environment."""
        world, rows = copy.copy(self), slice(env, env + 1)
        world.state = State(*(array[rows].copy() for array in self.state))
        vars(world).update({name: getattr(self, name)[rows].copy() for name in self._ARRAYS})
        return world
