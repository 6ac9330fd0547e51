"""A comparison's unit of work."""

from contextlib import closing
from dataclasses import dataclass

from ..own_code import file_digest
from ..registry import AGENTS, AgentLike, agent_for, files_of
from ..sources import EnvSource
from .flights import Flight
from .scores import Episode


@dataclass(frozen=True, eq=False)
class FlightTask:
    """Some episodes of one agent in one case. Its result is stored as one "part"."""

    case: int
    name: str
    agent: AgentLike
    saved: list[str]  # the digests of a saved agent's files, where the task was made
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
    with closing(task.source.make()) as env:
        agent = agent_for(task.agent, env, task.source.wrapping)
        if task.agent in AGENTS:  # loading a solver is no part of a decision's time
            agent.predict(env.reset(seed=task.seeds[0])[0])
        return [Flight(agent, env, seed).fly() for seed in task.seeds[:most]]


def fly_first(task: FlightTask) -> list[Episode]:
    return fly(task, 1)
