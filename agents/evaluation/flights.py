"""Flying an agent through one episode, or through a batch of them, onto a scorecard."""

import inspect
import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..agent import cores_of, what_it_sees
from ..own_code import place_in_own_code
from ..registry import Predictor
from ..wrapping import core_of
from .meter import Meter, Optima
from .metrics import MetricLog, Metrics
from .scores import Episode, Readings, Scorecard


class _Decisions:
    """Asks an agent for actions, carries its recurrent state, and times it."""

    def __init__(self, agent: Predictor, size: int) -> None:
        self.agent, self.sees = agent, what_it_sees(agent)
        self.seconds, self.count = 0.0, 0
        self._accepted = inspect.signature(agent.predict).parameters
        self._memory: object = None
        self._starting = np.ones(size, bool)

    @property
    def mean_seconds(self) -> float:
        """The time of one environment's decision. A batch's time is shared among its environments."""
        return self.seconds / max(self.count, 1)

    def __call__(self, observation: Any) -> Any:
        """Return the agent's action. SB3's keywords are passed as far as the agent takes them."""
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
    """One agent in an environment, or in a batch with an episode for each of the consecutive `seeds`.

    `optima` are those found so far, and gain the new ones. With None, nothing is solved and there are no shares.
    `metrics` need a single environment.
    """

    def __init__(
        self, agent: Predictor, env: Any, seeds: range, optima: Optima | None, metrics: Metrics | None = None
    ) -> None:
        self._log = MetricLog(metrics) if metrics else None
        self.env, self._seeds, self._optima = env, seeds, optima
        self._cores, self._decide = cores_of(env), _Decisions(agent, len(seeds))

    def steps(self) -> Iterator[tuple[Readings, Any]]:
        """Fly, and yield the readings and the rewards: after the reset, and after each step."""
        observation = self.env.reset(seed=self._seeds.start)[0]
        self._meter = meter = Meter(self.env, self._cores, self._seeds, self._optima)
        self._card = card = Scorecard(self._seeds, meter.first, self._cores[0].scenario)
        yield meter.first, 0.0
        while np.count_nonzero(card.flying):
            observation, rewards, terminated, truncated, info = self.env.step(self._decide(observation))
            if self._log:
                self._log.add(core_of(self.env), info)
            readings = meter.read(card.flying)
            if np.count_nonzero(terminated):
                card.add_lost(meter.lost(terminated & card.flying))
            card.add(readings, rewards, terminated | truncated)
            yield readings, rewards

    def fly(self) -> list[Episode]:
        for _ in self.steps():
            pass
        return self.episodes()

    def episodes(self) -> list[Episode]:
        """Return the results of the episodes as far as they were flown."""
        decide, meter = self._decide, self._meter
        episodes = self._card.episodes(decide.mean_seconds, meter.jain(), decide.sees, meter.gaps())
        return [replace(episodes[0], metrics=self._log.summaries())] if self._log else episodes
