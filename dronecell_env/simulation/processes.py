"""Running a problem's processes in a batch."""

import numpy as np

from ..problem.links import LazyLinks, Links
from .world import World

_OF_THE_LAST_EPISODE = dict.fromkeys(
    ("service", "serving", "known", "explored", "extra_columns", "extra_drone_columns", "held")
)


def begin_processes(world: World, envs: np.ndarray) -> None:
    """Give each new episode its own copies of the processes and random streams, and no column of the one before."""
    if not len(envs):
        return
    problem = world.problem
    for values in (*world.columns.values(), *world.drone_columns.values()):
        values[envs] = 0
    first = problem.first_columns(world.weights.shape[1], problem.n_drones)
    first = {name: np.tile(values, (len(envs), 1)) for name, values in first.items()}
    state = world.snapshot(envs).replace(**_OF_THE_LAST_EPISODE).with_columns(first)
    for index, process in enumerate(problem.processes):
        if not process.takes_batches:
            for env in envs.tolist():
                world.running[env, index] = process.for_an_episode(), world.random(env, "process", index)
        changes = process.reset_batch(state, world.running[envs, index])
        state = state.with_changes(changes)
    world.write_columns(envs, state)


def advance_processes(world: World, links: LazyLinks, envs: np.ndarray) -> None:
    """Let each process take its step. It sees what those before it have changed."""
    if not len(envs):
        return
    is_whole = len(envs) == len(world.running)
    rows = slice(None) if is_whole else envs
    # One's own processes get copies, and every array. The others only read, and at once.
    has_own = not all(process.takes_batches for process in world.problem.processes)
    given: Links = (
        links.computed().each(lambda values: values[envs]) if has_own else links.each(lambda v: v[rows])
    )
    for index, process in enumerate(world.problem.processes):
        state = world.view().take_envs(rows) if process.takes_batches else world.snapshot(envs)
        for change in process.step_batch(state.replace(held=None), given, world.running[envs, index]):
            if change.name in world.problem.objective.fixed_columns:
                raise ValueError(
                    f"a process may set the column {change.name!r} only at a reset, since the objective's utility "
                    "reads it: the rewards would not add up to the episode's value"
                )
            world.write_change(rows if isinstance(change.rows, slice) else envs[change.rows], change)
