"""Flying an agent through one episode, or through a batch of them, onto a scorecard."""

import inspect
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv

from dronecell_env import DroneCellVectorEnv, Snapshot, Yardstick

from ..own_code import place_in_own_code
from ..registry import Predictor
from ..sources import EnvSource
from ..wrapping import core_of
from .scores import Episode, Readings, Scorecard


class _Decisions:
    """Asks an agent for actions, carries its recurrent state, and times it."""

    def __init__(self, agent: Predictor, size: int) -> None:
        self.agent, self.seconds = agent, 0.0
        self._accepted = inspect.signature(agent.predict).parameters
        self._memory: object = None
        self._starting = np.ones(size, bool)

    def __call__(self, observation: Any) -> Any:
        """SB3's keywords are passed as far as the agent takes them."""
        offered = {"state": self._memory, "episode_start": self._starting, "deterministic": True}
        keywords = {name: value for name, value in offered.items() if name in self._accepted}
        started = time.perf_counter()
        try:
            answer = self.agent.predict(observation, **keywords)
        except Exception as error:
            if (place := place_in_own_code(error)) is None:
                raise
            raise RuntimeError(f"the agent raised {type(error).__name__} at {place}: {error}") from error
        self.seconds += time.perf_counter() - started
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError("an agent's predict() must return (action, state); the state may be None")
        self._memory, self._starting = answer[1], np.zeros(len(self._starting), bool)
        return answer[0]


class Flight:
    """One episode of one agent. Iterating flies it and yields each state; `episode` sums up what was flown."""

    def __init__(self, agent: Predictor, env: gymnasium.Env, seed: int) -> None:
        self.env, self.seed = env, seed
        self.yardstick = Yardstick(core_of(env).scenario)
        self._decide = _Decisions(agent, 1)

    def __iter__(self) -> Iterator[Snapshot]:
        core, observation = core_of(self.env), self.env.reset(seed=self.seed)[0]
        state = core.state
        self._card = Scorecard([self.seed], Readings.of_one(state, core.revenue, self.yardstick))
        yield state
        while self._card.flying[0]:
            observation, reward, terminated, truncated, _ = self.env.step(self._decide(observation))
            state = core.state
            readings = Readings.of_one(state, core.revenue, self.yardstick)
            self._card.add(readings, float(reward), terminated or truncated)
            yield state

    def fly(self) -> Episode:
        deque(self, maxlen=0)
        return self.episode()

    def episode(self) -> Episode:
        return self._card.episodes(self._decide.seconds)[0]


class EpisodeBatch:
    """The episodes of consecutive seeds, side by side. Each optimum is found once, however often they are flown."""

    def __init__(self, source: EnvSource, seeds: range) -> None:
        self.seeds, self.env = seeds, source.make_batch(len(seeds))
        self._yardstick = Yardstick(source.scenario)
        self._optima: dict[tuple[int, int, int], tuple[float, bool]] = {}

    def fly(self, agent: Predictor) -> list[Episode]:
        """`agent` is one that was made for `self.env`."""
        observation, decide = self.env.reset(seed=self.seeds.start)[0], _Decisions(agent, len(self.seeds))
        card = Scorecard(self.seeds, self._read(np.ones(len(self.seeds), bool)))
        while card.flying.any():
            observation, rewards, terminated, truncated, _ = self.env.step(decide(observation))
            card.add(self._read(card.flying), rewards, terminated | truncated)
        return card.episodes(decide.seconds)

    def _read(self, flying: np.ndarray) -> Readings:
        states: Any
        if isinstance(self.env, SyncVectorEnv):
            cores = [core_of(env) for env in self.env.envs]
            states, revenue = [core.state for core in cores], np.array([core.revenue for core in cores])
            users, weights = [state.users for state in states], [state.weights for state in states]
            step, drones, energy = (
                np.array([getattr(state, name) for state in states]) for name in ("step", "drones", "energy")
            )
        else:
            batch = cast(DroneCellVectorEnv, self.env)
            states, revenue = batch.state, batch.revenue
            users, weights = states.users, states.weights
            step, drones, energy = states.step, states.drones, states.energy
        optimum, is_bound = np.zeros(len(flying)), np.zeros(len(flying), bool)
        for i in np.flatnonzero(flying).tolist():
            key = i, hash(users[i].tobytes()), hash(weights[i].tobytes())
            if key not in self._optima:
                best = self._yardstick(states[i])
                self._optima[key] = best.bound, not best.optimal
            optimum[i], is_bound[i] = self._optima[key]
        return Readings(step, revenue, optimum, is_bound, drones, energy)
