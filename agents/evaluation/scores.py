"""Flying episodes, and what is measured in each."""

import functools
import inspect
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import Scenario
from dronecell_env.coverage import serving
from dronecell_env.placement.yardstick import Yardstick
from dronecell_env.simulation.state import Snapshot


@dataclass(frozen=True)
class Episode:
    """Covered weights and optima: at the last step, and summed over all steps."""

    seed: int
    steps: int
    final_covered: float
    final_optimum: float
    total_covered: float
    total_optimum: float
    against_bound: bool  # whether some "optimum" is only an upper bound
    steps_to_90: int | None
    distance: float
    energy: float
    decision_seconds: float


def share(covered: Any, optimum: Any) -> Any:
    """Where nothing was possible, nothing was missed."""
    return np.divide(covered, optimum, out=np.ones(np.shape(covered)), where=np.asarray(optimum) > 0)[()]


class Measure(NamedTuple):
    """One step, in weight."""

    covered: float
    optimum: float
    is_bound: bool


def measure(state: Snapshot, yardstick: Yardstick) -> Measure:
    covered = float(state.weights[serving(state.drones, state.users, yardstick.scenario) >= 0].sum())
    best = yardstick(state)
    # Two sets of equal weight can differ in the last digits of their sums.
    return Measure(
        best.bound if math.isclose(covered, best.bound, rel_tol=1e-12) else covered,
        best.bound,
        not best.optimal,
    )


class Flight:
    """One episode of one agent. Iterating flies it and yields each state; `score` sums up what was flown."""

    def __init__(self, agent: Any, env: Any, seed: int) -> None:
        self.agent, self.env, self.seed = agent, env, seed
        self.card = Scorecard(env.unwrapped.scenario)
        self.seconds = 0.0
        # An SB3 model samples its action unless told not to; a plain predict(observation) must work too.
        can_be_told = "deterministic" in inspect.signature(agent.predict).parameters
        self._predict = functools.partial(agent.predict, deterministic=True) if can_be_told else agent.predict

    def __iter__(self) -> Iterator[Snapshot]:
        observation, ended = self.env.reset(seed=self.seed)[0], False
        yield self.card.add(self.env.unwrapped.state)
        while not ended:
            started = time.perf_counter()
            answer = self._predict(observation)
            self.seconds += time.perf_counter() - started
            if not isinstance(answer, tuple) or len(answer) != 2:
                raise ValueError("an agent's predict() must return (action, state); the state may be None")
            observation, _, terminated, truncated, _ = self.env.step(answer[0])
            ended = terminated or truncated
            yield self.card.add(self.env.unwrapped.state)

    def score(self) -> Episode:
        return self.card.episode(self.seconds)


class Scorecard:
    def __init__(self, scenario: Scenario) -> None:
        self.yardstick, self.distance = Yardstick(scenario), 0.0
        self.measures: list[Measure] = []

    def add(self, state: Snapshot) -> Snapshot:
        if self.measures:
            self.distance += float(np.linalg.norm(state.drones - self.last.drones, axis=1).sum())
        self.last: Snapshot = state
        self.measures.append(measure(state, self.yardstick))
        return state

    def episode(self, seconds: float = 0.0) -> Episode:
        covered, optimum, is_bound = np.array(self.measures).T
        near = np.flatnonzero(covered >= 0.9 * optimum * (1 - 1e-12))
        return Episode(
            seed=self.last.seed,
            steps=self.last.step,
            final_covered=float(covered[-1]),
            final_optimum=float(optimum[-1]),
            total_covered=float(covered[1:].sum()),
            total_optimum=float(optimum[1:].sum()),
            against_bound=bool(is_bound.any()),
            steps_to_90=int(near[0]) if len(near) else None,
            distance=self.distance,
            energy=float(self.last.energy.sum()),
            decision_seconds=seconds / max(self.last.step, 1),
        )

    def result(self) -> dict[str, Any]:
        """What a person wants to know of a single episode."""
        episode, state = self.episode(), self.last
        present = state.weights > 0
        covered = present & (serving(state.drones, state.users, self.yardstick.scenario) >= 0)
        return {
            "seed": episode.seed,
            "steps": episode.steps,
            "users": int(present.sum()),
            "covered": int(covered.sum()),
            "revenue": episode.final_covered,
            "optimum": episode.final_optimum,
            "against_bound": episode.against_bound,
            "final": float(share(episode.final_covered, episode.final_optimum)),
            "episode": float(share(episode.total_covered, episode.total_optimum)),
            "position": state.drones.squeeze().tolist(),
            "distance": episode.distance,
            "energy": episode.energy,
        }


def totals(episodes: Sequence[Episode]) -> np.ndarray:
    """Covered and optimum, for `final` and `episode`: (episodes, 2, 2)."""
    return np.array(
        [((e.final_covered, e.total_covered), (e.final_optimum, e.total_optimum)) for e in episodes]
    )
