"""Flying episodes, and what is measured in each."""

import inspect
import math
import sysconfig
import time
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from dronecell_env import Scenario, Snapshot, Yardstick
from dronecell_env.coverage import serving

_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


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
        self._accepted = inspect.signature(agent.predict).parameters

    def __iter__(self) -> Iterator[Snapshot]:
        observation, memory, ended = self.env.reset(seed=self.seed)[0], None, False
        yield self.card.add(self.env.unwrapped.state)
        while not ended:
            action, memory = self._predict(observation, memory)
            observation, _, terminated, truncated, _ = self.env.step(action)
            ended = terminated or truncated
            yield self.card.add(self.env.unwrapped.state)

    def _predict(self, observation: Any, memory: Any) -> tuple[Any, Any]:
        """SB3's keywords are passed as far as the agent takes them."""
        offered = {
            "state": memory,
            "episode_start": np.array([self.card.last.step == 0]),
            "deterministic": True,
        }
        keywords = {name: value for name, value in offered.items() if name in self._accepted}
        started = time.perf_counter()
        try:
            answer = self.agent.predict(observation, **keywords)
        except Exception as error:
            if (place := _in_users_code(error)) is None:
                raise
            raise RuntimeError(f"the agent raised {type(error).__name__} at {place}: {error}") from error
        self.seconds += time.perf_counter() - started
        if not isinstance(answer, tuple) or len(answer) != 2:
            raise ValueError("an agent's predict() must return (action, state); the state may be None")
        return answer

    def score(self) -> Episode:
        return self.card.episode(self.seconds)


def _in_users_code(error: Exception) -> str | None:
    """The innermost line of the traceback that is neither ours nor a library's."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        if not module.startswith("dronecell_") and not file.startswith(_LIBRARIES):
            return f"{file}:{line}"
    return None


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
