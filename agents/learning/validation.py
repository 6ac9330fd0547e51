"""The episodes on which a run's checkpoints are scored."""

import math

import numpy as np
from stable_baselines3.common.policies import BasePolicy

from dronecell_env import Scenario

from ..draws.draw import ScenarioSampler
from ..evaluation.flights import Flight
from ..evaluation.meter import Optima
from ..evaluation.scores import weakest_yardstick
from ..evaluation.statistics import mean_scores
from ..sources import EnvSource
from .episode_counts import episodes_of, scenario_count
from .run_folder import Run
from .sb3_agent import Sb3Agent

_FIRST_SEED = 1 << 62  # far above every seed that a comparison can use, and below those of training


class Validation:
    """The same episodes for every checkpoint and every seed. With a `sampler`, each drawn scenario counts alike."""

    def __init__(self, run: Run, source: EnvSource, sampler: ScenarioSampler | None) -> None:
        self.episodes = episodes_of(run, source.scenario)
        sources = [source]
        if sampler:
            rng = np.random.default_rng(_FIRST_SEED)
            sources = [sampler.next_source(rng) for _ in range(scenario_count(self.episodes))]
        each = self.episodes // len(sources)
        self._batches = [one.make_batch(each) for one in sources]
        self._optima: list[Optima | None] = [
            None if _is_slow_to_solve(one.scenario, is_drawn=bool(sampler)) else {} for one in sources
        ]
        self._name = str(run.folder)
        self.yardstick: str | None = None

    def scores(self, policy: BasePolicy) -> dict[str, float]:
        """Fly the validation episodes, and return each score's mean over the scenarios that have it, or NaN."""
        by_scenario, yardsticks = [], []
        for index, (batch, optima) in enumerate(zip(self._batches, self._optima, strict=True)):
            first = _FIRST_SEED + index * batch.num_envs
            seeds = range(first, first + batch.num_envs)
            episodes = Flight(Sb3Agent(batch, policy, self._name), batch, seeds, optima).fly()
            by_scenario.append(mean_scores(episodes))
            yardsticks += [episode.yardstick for episode in episodes if episode.yardstick]
        self.yardstick = weakest_yardstick(yardsticks or [None])
        return {name: _mean_of_known([scores[name] for scores in by_scenario]) for name in by_scenario[0]}

    def close(self) -> None:
        for batch in self._batches:
            batch.close()


def _is_slow_to_solve(scenario: Scenario, is_drawn: bool) -> bool:
    """Return whether finding the optima of the validation episodes could take longer than the training."""
    is_a_search = scenario.problem.objective.counts_bits  # the bound on a flight
    return is_a_search or scenario.problem.changes or (is_drawn and scenario.moving and scenario.n_drones > 1)


def _mean_of_known(values: list[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.mean(known)) if known else math.nan
