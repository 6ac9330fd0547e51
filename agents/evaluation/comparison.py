"""compare(): every agent on the same episodes."""

import functools
import json
import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dronecell_env import checks
from dronecell_env.files import PathLike, write_csv, write_text

from ..registry import AgentLike, by_name
from ..sources import EnvLike
from ..sweeps import Case, Failure, Progress, Vary, cases_of, seeds_of
from ..workers import Workers
from . import reports
from .scores import Episode
from .statistics import summarise
from .store import FORMAT, Store, same_flight
from .tasks import FlightTask, digests_of, fly, fly_first

# Episode i of seed s is reset(seed=s × this + i), so that two seeds share no episode.
EPISODES_PER_SEED = 1_000_000
_EPISODES_PER_TASK = 50
# The heading in episodes.csv of each field of an Episode.
_COLUMNS = {field.name: field.name for field in fields(Episode) if field.name != "last_position"}
_COLUMNS["total_reward"] = "return"
_Outcomes = dict[FlightTask, list[Episode] | BaseException]


@dataclass(frozen=True)
class Comparison:
    """`flown[case][agent]` lists the episodes. An agent with a failed part is left out of that case."""

    cases: list[Case]
    flown: list[dict[str, list[Episode]]]
    seeds: list[int]
    episodes: int
    failures: list[Failure]
    reused: int = 0  # how many stored parts were not flown again

    @functools.cached_property
    def summaries(self) -> list[dict[str, Any]]:
        return [summarise(flown) for flown in self.flown]

    @property
    def agents(self) -> dict[str, dict[str, Any]]:
        """Each agent's figures, when no setting is varied: `agents["ppo"]["final"]`."""
        if len(self.cases) > 1:
            raise ValueError("a sweep has figures for each case: see `cases` and `summaries`")
        return dict(self.summaries[0]["agents"])

    def to_json(self) -> str:
        cases = [
            {"settings": case.settings} | summary
            for case, summary in zip(self.cases, self.summaries, strict=True)
        ]
        head = {
            "format": FORMAT,
            "dronecell": version("dronecell"),
            "seeds": self.seeds,
            "episodes": self.episodes,
            "env": self.cases[0].source.name,
            "reused": self.reused,
            "notes": [reports.NO_RETURN] * self._lacks_return(),
        }
        body = {"cases": cases} if self.cases[0].settings else self.summaries[0]
        failures = [{"part": failure.part, "error": failure.error} for failure in self.failures]
        return json.dumps(head | body | {"failures": failures}, indent=2, default=str)

    def to_markdown(self) -> str:
        return reports.markdown(self.tables())

    def to_latex(self) -> str:
        return reports.latex(self.tables())

    def tables(self) -> list[reports.Table]:
        pairs = zip(self.cases, self.summaries, strict=True)
        return [table for case, summary in pairs for table in reports.tables(case.label, summary)]

    def save(self, folder: PathLike) -> None:
        """Write results.json, .md, .tex and .png, and episodes.csv."""
        folder = Path(folder)
        write_text(folder / "results.json", self.to_json())
        write_text(folder / "results.md", self.to_markdown())
        write_text(folder / "results.tex", self.to_latex())
        header = [*self.cases[0].settings, "agent", *_COLUMNS.values()]
        rows = (
            (*case.settings.values(), name, *(getattr(episode, column) for column in _COLUMNS))
            for case, flown in zip(self.cases, self.flown, strict=True)
            for name, episodes in flown.items()
            for episode in episodes
        )
        write_csv(folder / "episodes.csv", header, rows)
        reports.plot(folder / "results.png", [case.label for case in self.cases], self.summaries)

    def _lacks_return(self) -> bool:
        return any(one["return"] is None for summary in self.summaries for one in summary["agents"].values())

    def __str__(self) -> str:
        return self.to_markdown() + "".join(f"\nFAILED {one.part}: {one.error}" for one in self.failures)


def compare(
    agents: AgentLike | Sequence[AgentLike] | Mapping[str, AgentLike],
    env: EnvLike = "DroneCell-v0",
    *,
    episodes: int = 100,
    seed: int | Iterable[int] = 0,
    vary: Vary = None,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Fly `agents` (what make_agent takes; a dictionary names them) on `episodes` episodes for each seed.

    `env` is an id, a Scenario or a TOML file, which other keywords change. It may also be a function that
    makes the environment, or one's own registered id, which then get those keywords. `vary` maps settings
    to lists of values. With `out`, the reports are saved and finished parts are kept. They are reused
    while the agent flies their first episodes as it did, unless `force` is set.
    Parts run on `jobs` processes or the Dask `scheduler`. One that fails is listed in `failures`.
    """
    named, workers = by_name(agents), Workers(jobs, scheduler)
    cases, seeds = cases_of(env, settings, vary), seeds_of(seed)
    tasks = _tasks(named, cases, seeds, checks.integer("episodes", episodes, 1, EPISODES_PER_SEED))
    store = Store(Path(out), tasks, force) if out is not None else None
    with workers:
        outcomes = _reusable(store, tasks, workers) if store else {}
        reused = sum(isinstance(outcome, list) for outcome in outcomes.values())
        for task, outcome in workers.run(fly, [task for task in tasks if task not in outcomes]):
            outcomes[task] = outcome
            if store and isinstance(outcome, list):
                store.write(task, outcome)
            if progress:
                progress(len(outcomes), len(tasks))
    flown: list[dict[str, list[Episode]]] = [{name: [] for name in named} for _ in cases]
    failures = []
    for task in tasks:
        if isinstance(outcome := outcomes[task], BaseException):
            failures.append(Failure.of(f"{task.name} {cases[task.case].label}".strip(), outcome))
            flown[task.case].pop(task.name, None)
        elif task.name in flown[task.case]:
            flown[task.case][task.name] += outcome
    comparison = Comparison(cases, flown, seeds, episodes, list(dict.fromkeys(failures)), reused)
    if out is not None:
        comparison.save(out)
    return comparison


def _tasks(
    named: dict[str, AgentLike], cases: list[Case], seeds: list[int], episodes: int
) -> list[FlightTask]:
    saved = {name: digests_of(agent) for name, agent in named.items()}
    ranges = [range(seed * EPISODES_PER_SEED, seed * EPISODES_PER_SEED + episodes) for seed in seeds]
    return [
        FlightTask(index, name, agent, saved[name], case.source, whole[first : first + _EPISODES_PER_TASK])
        for index, case in enumerate(cases)
        for name, agent in named.items()
        for whole in ranges
        for first in range(0, episodes, _EPISODES_PER_TASK)
    ]


def _reusable(store: Store, tasks: list[FlightTask], workers: Workers) -> _Outcomes:
    """The stored parts of the agents that still fly the first episode of every one of them as they did.

    A key cannot see everything: an agent may load a model, or import another file, that has changed.
    """
    stored = {task: episodes for task in tasks if (episodes := store.read(task))}
    outcomes: _Outcomes = dict(stored)
    changed: set[str] = set()
    say = logging.getLogger("dronecell").warning  # unlike a mention, it is said at every call
    for task, again in workers.run(fly_first, list(stored)):
        if isinstance(again, BaseException):
            outcomes[task] = again
        elif not same_flight(stored[task][0], again[0]):
            changed.add(task.name)
    if stale := [task for task in stored if task.name in changed]:
        aside = store.set_aside(stale)
        say(
            f"the stored episodes of {', '.join(sorted(changed))} no longer come out as they did, so they are "
            f"flown anew; the earlier results are kept in {aside}"
        )
    outcomes = {task: outcome for task, outcome in outcomes.items() if task.name not in changed}
    if stored:
        reused = sum(isinstance(outcome, list) for outcome in outcomes.values())
        say(f"reused {reused} of {len(tasks)} parts from {store.folder}; to fly them all again, pass --force")
    return outcomes
