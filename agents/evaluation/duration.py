"""Saying early how long a comparison will take, if that is more than a minute."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from dronecell_env import DroneCellEnv, Scenario

from ..registry import AGENTS, make_agent
from .flights import Flight
from .meter import Optima
from .tasks import FlightTask

_LONG = 60.0  # seconds
_TRIAL_STEPS = 3
_OVERHEAD = 2e-3  # seconds in a lone step that a batch shares among its episodes
_SEARCH_SECONDS = 1.6  # about those of `best_flight` with its default work
_SETTLED = 5.0  # seconds after which the pace so far means something


class Forecast:
    """An estimate of a comparison's duration: first from a few timed steps, and then from the finished parts.

    One's own agents are not tried, since an extra flight could change what they do.
    """

    def __init__(self, tasks: Sequence[FlightTask], jobs: int) -> None:
        self._parts, self._said = Counter(task.name for task in tasks), 0.0
        self._done: Counter[str] = Counter()
        with suppress(Exception):  # the flights will report it
            if _by_trial(tasks) / jobs > _LONG:  # the first trial may have had to compile
                self._say(_by_trial(tasks) / jobs)
        self._started = time.monotonic()

    def part_done(self, agent: str) -> None:
        """Revise the estimate. Only agents that have finished a part count, since others may be far quicker."""
        self._done[agent] += 1
        elapsed = time.monotonic() - self._started
        done, expected = self._done.total(), sum(self._parts[name] for name in self._done)
        if elapsed > _SETTLED and done < expected:
            self._say(elapsed * expected / done)

    def _say(self, seconds: float) -> None:
        if seconds > max(_LONG, 2 * self._said):
            self._said = seconds
            length = (
                f"{seconds / 3600:.1f} hours" if seconds > 7200 else f"{max(seconds / 60, 2):.0f} minutes"
            )
            logging.getLogger("dronecell").warning(
                f"this comparison will take about {length}; fewer episodes or more jobs would shorten it"
            )


def _by_trial(tasks: Sequence[FlightTask]) -> float:
    seconds = 0.0
    for case, scenario in {task.case: task.source.scenario for task in tasks}.items():
        own = [task for task in tasks if task.case == case]
        episodes: Counter[str] = Counter()
        for task in own:
            if task.agent in AGENTS:
                episodes[str(task.agent)] += len(task.seeds)
        # All agents share the optima.
        seconds += sum(map(len, {task.seeds for task in own})) * _episode_seconds("hover", scenario, {})
        seconds += sum(count * _episode_seconds(agent, scenario, None) for agent, count in episodes.items())
    return seconds


def _episode_seconds(agent: str, scenario: Scenario, optima: Optima | None) -> float:
    if scenario.problem.objective.counts_bits:  # a trial would take as long as a whole episode
        return _SEARCH_SECONDS * (optima is not None or agent in ("optimal", "hindsight"))
    # The bound for fair service to users who move is solved for all steps at the reset, so that is cut short too.
    solves_ahead = optima is not None and scenario.problem.objective.cumulative and scenario.moving
    flown = min(scenario.steps, _TRIAL_STEPS)
    with DroneCellEnv(scenario.replace(steps=flown) if solves_ahead else scenario) as env:
        steps = Flight(make_agent(agent, env), env, range(1), optima).steps()
        moments = [time.perf_counter()]
        moments += [time.perf_counter() for _ in zip(range(1 + flown), steps, strict=False)]
    reset, first, *later = np.maximum(np.diff(moments) - _OVERHEAD, 0)
    if solves_ahead:
        reset *= scenario.steps / flown
    return reset + first + (scenario.steps - 1) * min(later, default=0.0)
