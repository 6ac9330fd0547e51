"""compare(): every agent on the same episodes."""

import itertools
import logging
import math
import uuid
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dronecell_env import checks
from dronecell_env.files import PathLike

from ..learning.run_folder import read_fields, runs_by_agent, trained_timesteps
from ..registry import AgentLike, by_name, path_of
from ..sources import EnvLike
from ..sweeps import Case, Failure, Progress, Vary, cases_of, seeds_of
from ..workers import Workers
from .comparison import Comparison
from .duration import Forecast
from .metrics import Metrics, MetricsLike, metrics_by_name
from .scores import Episode, TrainingRun
from .store import Store, same_flight
from .tasks import BoundTask, FlightTask, bound, bound_first, digests_of, fly, fly_first

# Episode i of seed s is reset(seed=s × this + i), so that two seeds share no episode.
EPISODES_PER_SEED = 1_000_000
_EPISODES_PER_TASK = 50
_Outcomes = dict[FlightTask, list[Episode] | BaseException]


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
    flight_bound: bool = False,
    metrics: MetricsLike = None,
    **settings: Any,
) -> Comparison:
    """Fly every agent on the same episodes, and score it against the optimum.

    Args:
        agents: what `make_agent` takes, a list of such, or a dictionary that names them. A folder in which `train`
            made several seeds is one agent, with intervals over its runs and the episodes together.
        env: an id, a Scenario or a TOML file. It may also be a function that makes the environment, or your own
            registered id.
        episodes: how many are flown for each seed.
        seed: one, or several. Two seeds share no episode.
        vary: a list of values for each of some settings. Every combination is a case.
        out: a folder for the reports and the finished parts. A part is reused while its scenario, its seeds and
            the files of your own code and of your modules that it imports are the same, and its first episode still
            comes out as it did. So a lambda, a closure or an agent with unseeded randomness is always flown anew.
        force: fly everything again, and replace what is in `out`.
        jobs: how many local processes fly.
        scheduler: the address of a Dask scheduler to fly on instead.
        progress: is called with the parts that are done, and the parts in all.
        flight_bound: also prove how much any flight could have earned, and report the score `flight`.
        metrics: more to report, in a list or by name. Each is a key of `info`, or a function of one step's
            `(links, state)` that gives one number. `agents[name]["metrics"]` has their means and intervals.
        **settings: change the scenario, or go to your function as keywords.

    Returns:
        The episodes and their figures. A part that failed raises a RuntimeWarning and is listed in `failures`,
        and its agent is left out of that case.
    """
    entrants, workers = _entrants(by_name(agents)), Workers(jobs, scheduler)
    named = {name: entrant.agent for name, entrant in entrants.items()}
    cases, seeds = cases_of(env, settings, vary), seeds_of(seed)
    episodes = checks.integer("episodes", episodes, 1, EPISODES_PER_SEED)
    tasks = _tasks(named, cases, seeds, episodes, metrics_by_name(metrics))
    store = Store(Path(out), tasks, force) if out is not None else None
    with workers:
        outcomes = _reusable(store, tasks, workers) if store else {}  # which sets stale bounds aside too
        bounds = _flight_bounds(tasks, len(cases), store, workers, progress) if flight_bound else None
        reused = sum(isinstance(outcome, list) for outcome in outcomes.values())
        to_fly = [task for task in tasks if task not in outcomes]
        forecast = Forecast(to_fly, workers.jobs)
        for task, outcome in workers.run(fly, to_fly):
            forecast.part_done(task.name)
            outcomes[task] = outcome
            if store and isinstance(outcome, list):
                store.write(task, outcome)
            if progress:
                before = len(tasks) // len(named) if flight_bound else 0
                progress(before + len(outcomes), before + len(tasks))
    flown: list[dict[str, list[Episode]]] = [
        {entrant.row: [] for entrant in entrants.values()} for _ in cases
    ]
    failures = []
    for task in tasks:
        row, _, run = entrants[task.name]
        if isinstance(outcome := outcomes[task], BaseException):
            failures.append(Failure.of(f"{task.name} {cases[task.case].label}".strip(), outcome))
            flown[task.case].pop(row, None)
        elif row in flown[task.case]:
            flown[task.case][row] += [replace(episode, run=run) for episode in outcome] if run else outcome
    if bounds:
        _require_unbeaten(flown, bounds)
    comparison = Comparison(cases, flown, seeds, episodes, list(dict.fromkeys(failures)), reused, bounds)
    if out is not None:
        comparison.save(out)
    for failure in comparison.failures:
        warnings.warn(f"{failure.part} is left out of the comparison: {failure.error}", RuntimeWarning, 2)
    return comparison


class _Entrant(NamedTuple):
    row: str  # of the tables; the seeds of one algorithm share it
    agent: AgentLike
    run: TrainingRun | None = None


def _entrants(named: dict[str, AgentLike]) -> dict[str, _Entrant]:
    """Return every agent that flies, by the name under which its results are stored."""
    entrants = {}
    for name, agent in named.items():
        path = path_of(agent)
        rows = runs_by_agent(name, path) if path and path.is_dir() else {}
        if not rows:
            entrants[name] = _Entrant(name, agent)
        for row, folders in rows.items():
            for folder in folders:
                run = TrainingRun(str(folder), trained_timesteps(folder))
                if run.timesteps < (asked := read_fields(folder)["recipe"].timesteps):
                    checks.mention(f"{folder} has trained for only {run.timesteps:,} of {asked:,} steps")
                own_name = name if folder == path else f"{name}/{folder.name}"
                # A seed's folder may also be listed alone, under the same name.
                while own_name in entrants or (folder != path and own_name in named):
                    own_name += "/"
                entrants[own_name] = _Entrant(row, folder, run)
    return entrants


def _tasks(
    named: dict[str, AgentLike], cases: list[Case], seeds: list[int], episodes: int, metrics: Metrics
) -> list[FlightTask]:
    saved = {name: digests_of(agent) for name, agent in named.items()}
    call = uuid.uuid4().hex
    ranges = [range(seed * EPISODES_PER_SEED, seed * EPISODES_PER_SEED + episodes) for seed in seeds]
    return [
        FlightTask(
            index,
            name,
            agent,
            saved[name],
            case.source,
            whole[first:][:_EPISODES_PER_TASK],
            f"{call} {index}",
            metrics,
        )
        for index, case in enumerate(cases)
        for name, agent in named.items()
        for whole in ranges
        for first in range(0, episodes, _EPISODES_PER_TASK)
    ]


def _flight_bounds(
    flights: list[FlightTask], cases: int, store: Store | None, workers: Workers, progress: Progress | None
) -> list[list[float]]:
    tasks = [
        BoundTask(task.case, task.source, task.seeds) for task in flights if task.name == flights[0].name
    ]
    found = {task: bounds for task in tasks if store and (bounds := store.read_bounds(task))}
    changed = {
        task.case
        for task, again in workers.run(bound_first, list(found))
        if isinstance(again, BaseException) or not math.isclose(again[0], found[task][0])
    }
    found = {task: bounds for task, bounds in found.items() if task.case not in changed}
    for task, outcome in workers.run(bound, [task for task in tasks if task not in found]):
        if isinstance(outcome, BaseException):
            raise outcome
        found[task] = outcome
        if store:
            store.write_bounds(task, outcome)
        if progress:
            progress(len(found), len(tasks) + len(flights))
    return [[one for task in tasks if task.case == case for one in found[task]] for case in range(cases)]


def _require_unbeaten(flown: list[dict[str, list[Episode]]], bounds: list[list[float]]) -> None:
    for of_agents, of_case in zip(flown, bounds, strict=True):
        for name, episodes in of_agents.items():
            for episode, most in zip(episodes, itertools.cycle(of_case)):
                if episode.total_covered > most + 1e-9 * abs(most):
                    raise ValueError(
                        f"{name} earned {episode.total_covered:g} in episode {episode.seed}, more than the bound "
                        f"of {most:g} on every flight, so no score is given. A wrapper may move the drones or the "
                        "users, or stored parts may be out of date; to replace those, pass --force"
                    )


def _reusable(store: Store, tasks: list[FlightTask], workers: Workers) -> _Outcomes:
    """Return the stored parts of the agents that still fly the first episode of every one of them as they did.

    A key cannot see everything: an agent may load a model or a data file that has changed.
    """
    stored = {task: episodes for task in tasks if (episodes := store.read(task))}
    outdated = [task for task in stored if store.is_outdated(task)]
    outcomes: _Outcomes = {task: episodes for task, episodes in stored.items() if task not in outdated}
    changed: set[str] = set()
    say = logging.getLogger("dronecell").warning  # unlike a mention, it is said at every call
    for task, again in workers.run(fly_first, list(outcomes)):
        if isinstance(again, BaseException):
            outcomes[task] = again
        elif not same_flight(stored[task][0], again[0]):
            changed.add(task.name)
    if stale := [task for task in stored if task.name in changed or task in outdated]:
        aside, names = store.set_aside(stale), sorted({task.name for task in stale})
        say(
            f"the stored episodes of {', '.join(names)} no longer come out as they did, or rest on code that "
            f"may have changed, so they are flown anew; the earlier results are kept in {aside}"
        )
    outcomes = {task: outcome for task, outcome in outcomes.items() if task.name not in changed}
    if stored:
        reused = sum(isinstance(outcome, list) for outcome in outcomes.values())
        say(f"reused {reused} of {len(tasks)} parts from {store.folder}; to fly them all again, pass --force")
    return outcomes
