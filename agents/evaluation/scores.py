"""What is measured in an episode, and how it is summed up. Training and comparisons both score here."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dronecell_env import Scenario

_STEPS_PER_SUM = 256
# What a score can be a share of, from the strongest to the weakest. Steps together have the weakest of theirs.
YARDSTICKS = ("optimum", "bound", "best found", None)
_PROVED = YARDSTICKS.index("bound")


class TrainingRun(NamedTuple):
    folder: str
    timesteps: int


@dataclass(frozen=True)
class Episode:
    """Revenues and optima: at the last step, and summed over all steps. For "fair" both are the whole episode's.

    An "optimum" is whatever `yardstick` names, and None if there is none.
    """

    seed: int
    steps: int
    final_covered: float
    final_optimum: float | None
    total_covered: float
    total_optimum: float | None
    against_bound: bool  # whether some "optimum" is only an upper bound
    steps_to_90: int | None
    distance: float
    energy: float
    decision_seconds: float
    # Stored parts of format 1 lack the rest.
    total_reward: float | None = None
    last_position: list[float] | None = None  # x, y and altitude of each drone
    jain: float | None = None
    sees: str | None = None
    yardstick: str | None = "optimum"
    total_gap: float | None = None  # how far `total_optimum` lies above the best that its solver found
    run: TrainingRun | None = None  # that the agent came from; it is not stored
    metrics: dict[str, dict[str, float]] | None = None  # the "mean", "total" and "last" of one's own, by name


def weakest_yardstick(yardsticks: Iterable[str | None]) -> str | None:
    return max(yardsticks, key=YARDSTICKS.index)


def share(covered: np.ndarray | float, optimum: np.ndarray | float) -> np.ndarray:
    """Return the achieved value ÷ the optimum. It is 1 if both are 0, and else NaN for an optimum of 0 or less."""
    without = np.where((covered == 0) & (optimum == 0), 1.0, np.nan)
    return np.divide(covered, optimum, out=without, where=np.asarray(optimum) > 0)[()]


def if_known(number: np.ndarray | float) -> float | None:
    """Return None for NaN, which JSON cannot hold, and else the number."""
    return None if np.isnan(number) else float(number)


def tied_to_optimum(revenue: np.ndarray | float, optimum: np.ndarray | float) -> np.ndarray:
    """Return the optimum in place of a revenue that differs from it only by rounding."""
    return np.where(np.abs(revenue - optimum) <= 1e-12 * np.abs(optimum), optimum, revenue)


class Readings(NamedTuple):
    """One step of n episodes. Each array has n on its first axis, which a single episode may leave out."""

    step: np.ndarray | int
    revenue: np.ndarray | float
    optimum: np.ndarray | float
    yardstick: np.ndarray | int  # its index in YARDSTICKS
    drones: np.ndarray  # (n, drones, 3)
    energy: np.ndarray  # (n, drones)


class Scorecard:
    """Sums up n episodes that are flown side by side, from the `first` readings after their reset.

    Steps are gathered and summed many at a time, since NumPy's cost per call would outweigh a single step.
    """

    def __init__(self, seeds: Sequence[int], first: Readings, scenario: Scenario) -> None:
        self.seeds, size = seeds, len(seeds)
        self._scenario, self.flying = scenario, np.ones(size, bool)
        self._last, self._cumulative = first, scenario.problem.objective.cumulative
        self._gathered: list[tuple[Readings, np.ndarray | float, np.ndarray]] = []
        self._covered, self._optimum, self._reward, self._distance = np.zeros((4, size))
        self._yardstick, self._steps_to_90 = np.zeros(size, int), np.full(size, -1)

    def add(self, now: Readings, rewards: np.ndarray | float, ended: np.ndarray | bool) -> None:
        """Count one step. Readings of an episode that has ended before it are ignored."""
        self._gathered.append((now, rewards, self.flying))
        if ended is not False:
            self.flying = self.flying & np.logical_not(ended)
        if len(self._gathered) == _STEPS_PER_SUM:
            self._sum_up()

    def add_lost(self, possible: np.ndarray) -> None:
        """Count steps that were never flown. They earn nothing, or else ending a bad episode early would pay."""
        self._optimum += possible

    def episodes(
        self,
        seconds: float = 0.0,
        jain: np.ndarray | None = None,
        sees: str | None = None,
        gaps: np.ndarray | None = None,
    ) -> list[Episode]:
        """Return each episode's results. `seconds` is the time of one decision."""
        step, revenue, optimum, _, drones, energy = self._sum_up()
        covered, possible = (revenue, optimum) if self._cumulative else (self._covered, self._optimum)
        return [
            Episode(
                seed=seed,
                steps=int(step[i]),
                final_covered=float(revenue[i]),
                final_optimum=if_known(optimum[i]),
                total_covered=float(covered[i]),
                total_optimum=if_known(possible[i]),
                against_bound=YARDSTICKS[self._yardstick[i]] == "bound",
                steps_to_90=int(self._steps_to_90[i]) if self._steps_to_90[i] >= 0 else None,
                distance=float(self._distance[i]),
                energy=float(energy[i].sum()),
                decision_seconds=seconds,
                total_reward=float(self._reward[i]),
                last_position=drones[i].ravel().tolist(),
                jain=None if jain is None else float(jain[i]),
                sees=sees,
                yardstick=YARDSTICKS[self._yardstick[i]],
                total_gap=None if gaps is None else if_known(gaps[i]),
            )
            for i, seed in enumerate(self.seeds)
        ]

    def _sum_up(self) -> list[np.ndarray]:
        """Add the gathered steps to the sums, and return the readings of each episode's last step.

        The arrays here are (steps, n, ...). Their row 0 is the last step that was summed before.
        """
        size, each = len(self.seeds), np.arange(len(self.seeds))
        rows = [self._last, *(readings for readings, _, _ in self._gathered)]

        def column(name: str, *shape: int) -> np.ndarray:
            first, *rest = (getattr(row, name) for row in rows)  # only the first may lack the axis of n
            return np.append(first, rest).reshape(len(rows), size, *shape)

        step, revenue, optimum, yardstick = map(column, ("step", "revenue", "optimum", "yardstick"))
        drones, energy = column("drones", -1, 3), column("energy", -1)
        flown = np.array([np.ones(size, bool), *(flying for _, _, flying in self._gathered)])
        rewards = np.reshape([reward for _, reward, _ in self._gathered], (-1, size))
        rewards = np.where(flown[1:], rewards, 0)
        if not np.isfinite(rewards).all():
            raise ValueError("the environment gave a reward that is not a finite number")
        revenue = tied_to_optimum(revenue, optimum)
        if (flown & (yardstick <= _PROVED) & (revenue > optimum + 1e-9 * abs(optimum))).any():
            raise ValueError(
                f"a flight earned more than the proved optimum, so no score is given. {_suspects(self._scenario)}"
            )
        self._covered += revenue[1:].sum(axis=0, where=flown[1:])
        self._optimum += optimum[1:].sum(axis=0, where=flown[1:])
        self._reward += rewards.sum(axis=0)
        moved = np.linalg.norm(np.diff(drones, axis=0), axis=3).sum(axis=2)
        self._distance += moved.sum(axis=0, where=flown[1:])
        self._yardstick = np.maximum(self._yardstick, (flown * yardstick.astype(int)).max(axis=0))
        near = flown & (revenue >= optimum - (0.1 + 1e-12) * abs(optimum))
        arrived = (self._steps_to_90 < 0) & near.any(axis=0)
        self._steps_to_90[arrived] = step[near.argmax(axis=0), each][arrived]
        last_row = flown[1:].sum(axis=0)
        last = [values[last_row, each] for values in (step, revenue, optimum, yardstick, drones, energy)]
        self._last, self._gathered = Readings(*last), []
        return last


def _suspects(scenario: Scenario) -> str:
    """Name the assumptions of the proof that could only be checked at sample points."""
    suspects = [part.assumption for part in scenario.problem.parts if part.assumption]
    if suspects:
        return f"It may be that {', or that '.join(suspects)}"
    return "If no wrapper changes the environment's state, this is a fault in dronecell: please report it"
