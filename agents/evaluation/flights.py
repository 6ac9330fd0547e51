"""Flying an agent through one episode, or through a batch of them, onto a scorecard."""

import inspect
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from ..agent import cores_of, what_it_sees
from ..own_code import place_in_own_code
from ..registry import Predictor
from ..sources import EnvSource
from .meter import Meter, Optima
from .scores import Episode, Readings, Scorecard


class _Decisions:
    """Asks an agent for actions, carries its recurrent state, and times it."""

    def __init__(self, agent: Predictor, size: int) -> None:
        self.agent, self.seconds = agent, 0.0
        self.count, self.sees = 0, what_it_sees(agent)
        self._accepted = inspect.signature(agent.predict).parameters
        self._memory: object = None
        self._starting = np.ones(size, bool)

    @property
    def mean_seconds(self) -> float:
        """For one environment's decision. A batch's time is shared among its environments."""
        return self.seconds / max(self.count, 1)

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
        self.count += len(self._starting)
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError("an agent's predict() must return (action, state); the state may be None")
        self._memory, self._starting = answer[1], np.zeros(len(self._starting), bool)
        return answer[0]


class Flight:
    """One episode of one agent. `episode` sums up what was flown."""

    def __init__(self, agent: Predictor, env: gymnasium.Env, seed: int, optima: Optima | None = None) -> None:
        self.env, self.seed = env, seed
        self._cores = cores_of(env)
        self._decide, self._optima = _Decisions(agent, 1), {} if optima is None else optima

    def steps(self) -> Iterator[tuple[Readings, float]]:
        """Fly, and yield the readings and the reward: after the reset, and after each step."""
        observation = self.env.reset(seed=self.seed)[0]
        self._meter = Meter(self.env, self._cores, [self.seed], self._optima)
        self._card = Scorecard([self.seed], self._meter.first, self._cores[0].scenario)
        yield self._meter.first, 0.0
        while self._card.flying[0]:
            observation, reward, terminated, truncated, _ = self.env.step(self._decide(observation))
            readings = self._meter.read(self._card.flying)
            if terminated:
                self._card.add_lost(self._meter.lost(self._card.flying))
            self._card.add(readings, float(reward), terminated or truncated)
            yield readings, float(reward)

    def fly(self) -> Episode:
        deque(self.steps(), maxlen=0)
        return self.episode()

    def episode(self) -> Episode:
        return self._card.episodes(self._decide.mean_seconds, self._meter.jain(), self._decide.sees)[0]


class EpisodeBatch:
    """The episodes of consecutive seeds, side by side. Each optimum is found once, however often they are flown."""

    def __init__(self, source: EnvSource, seeds: range, optima: Optima | None = None) -> None:
        self.seeds, self.env, self._scenario = seeds, source.make_batch(len(seeds)), source.scenario
        self._cores, self._optima = cores_of(self.env), {} if optima is None else optima

    def fly(self, agent: Predictor, with_shares: bool = True) -> list[Episode]:
        """`agent` is one that was made for `self.env`."""
        observation, decide = self.env.reset(seed=self.seeds.start)[0], _Decisions(agent, len(self.seeds))
        meter = Meter(self.env, self._cores, self.seeds, self._optima if with_shares else None)
        card = Scorecard(self.seeds, meter.first, self._scenario)
        while card.flying.any():
            observation, rewards, terminated, truncated, _ = self.env.step(decide(observation))
            readings = meter.read(card.flying)
            if terminated.any():
                card.add_lost(meter.lost(terminated & card.flying))
            card.add(readings, rewards, terminated | truncated)
        return card.episodes(decide.mean_seconds, meter.jain(), decide.sees)
