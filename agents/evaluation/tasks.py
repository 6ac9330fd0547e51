"""A comparison's unit of work."""

import functools
from contextlib import closing
from dataclasses import dataclass

from dronecell_env import flight_bound

from ..own_code import file_digest
from ..registry import AGENTS, AgentLike, agent_for, files_of, make_agent, takes_batches
from ..sources import EnvSource
from ..wrapping import core_of
from .flights import Flight
from .meter import Optima
from .metrics import Metrics
from .scores import Episode

_WARM: set[AgentLike] = set()


@dataclass(frozen=True, eq=False)
class FlightTask:
    """Some episodes of one agent in one case. Its result is stored as one "part"."""

    case: int
    name: str
    agent: AgentLike
    saved: list[str]  # the digests of a saved agent's files, where the task was made
    source: EnvSource
    seeds: range
    token: str  # the same for all tasks of one case in one comparison
    metrics: Metrics


@dataclass(frozen=True, eq=False)
class BoundTask:
    """The bounds on every flight of some episodes in one case. All agents share them."""

    case: int
    source: EnvSource
    seeds: range


def digests_of(agent: AgentLike) -> list[str]:
    return [file_digest(file) for file in files_of(agent)]


def fly(task: FlightTask, most: int | None = None) -> list[Episode]:
    """Fly the task's episodes, or the first `most` of them."""
    if digests_of(task.agent) != task.saved:
        raise ValueError(
            f"{task.agent} is not what it was when the comparison began: it was changed meanwhile, "
            "or a worker sees other files or none at that path"
        )
    seeds, optima = task.seeds[:most], _optima_of(task.token)
    # A metric is given one episode at a time, so that one with a forgotten axis cannot mix them.
    if takes_batches(task.agent) and not task.source.wrapping.wrappers and not task.metrics:
        with closing(task.source.make_batch(len(seeds))) as batch:
            _warm_up(task)
            return Flight(make_agent(task.agent, batch), batch, seeds, optima).fly()
    with closing(task.source.make()) as env:
        agent = agent_for(task.agent, env, task.source.wrapping)
        _warm_up(task)
        return [Flight(agent, env, range(seed, seed + 1), optima, task.metrics).fly()[0] for seed in seeds]


def fly_first(task: FlightTask) -> list[Episode]:
    return fly(task, 1)


def bound(task: BoundTask, most: int | None = None) -> list[float]:
    """Bound every flight of the task's episodes, or of the first `most` of them."""
    with closing(task.source.make()) as env:
        core, bounds = core_of(env), []
        for seed in task.seeds[:most]:
            env.reset(seed=seed)
            bounds.append(flight_bound(core.scenario, core.state, core.future()))
    return bounds


def bound_first(task: BoundTask) -> list[float]:
    return bound(task, 1)


@functools.lru_cache(maxsize=2)
def _optima_of(token: str) -> Optima:
    """Return this process's cache of optima for one case, so that each step is solved once for all agents."""
    return {}


def _warm_up(task: FlightTask) -> None:
    """Let a built-in agent decide once, so that loading a solver does not count as a decision's time."""
    if task.agent in AGENTS and task.agent not in _WARM:
        _WARM.add(task.agent)
        with closing(task.source.make()) as env:
            make_agent(task.agent, env).predict(env.reset(seed=task.seeds[0])[0])
