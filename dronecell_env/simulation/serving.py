"""The plain step: serving the users, earning from them, and running the processes, for any problem."""

import copy

import numpy as np

from ..observations.observation import divided
from ..problem.links import Links
from .batch import ADVANCE, BEGIN, OBSERVE, Batch
from .world import World

_OF_THE_LAST_EPISODE = (
    "service",
    "serving",
    "known",
    "explored",
    "extra_columns",
    "extra_drone_columns",
    "held",
)


def serve(world: World, batch: Batch) -> None:
    problem, arrays = world.problem, world.state
    if problem.processes:
        _begin_processes(world, np.flatnonzero(batch.orders >= BEGIN))
        world.hold_columns(batch.orders != OBSERVE)
    state = world.view().as_served()
    # A process may read any link.
    losses = problem.losses(state) if problem.changes_columns else problem.losses_that_matter(state)
    links = problem.links(state, losses)
    value = problem.objective.value(links, state)
    total = state.weights.sum(axis=1)
    reward = problem.objective.reward(value, problem.objective.asked(state).sum(axis=1))

    arrays.serving[:] = links.serving
    if arrays.sinr.size:
        arrays.sinr[:] = links.sinr
    arrays.episodes["value"], arrays.episodes["earned"] = value, reward
    arrays.episodes["total"] = total
    arrays.episodes["per_weight"] = divided(1, total)
    for drone in range(problem.n_drones):
        own = links.serving == drone
        arrays.tallies["users"][:, drone] = np.count_nonzero(own, axis=1)
        arrays.tallies["weight"][:, drone] = (state.weights * own).sum(axis=1)

    _advance_processes(world, links, np.flatnonzero(batch.orders == ADVANCE))


def _begin_processes(world: World, envs: np.ndarray) -> None:
    """Each episode gets its own copies and random streams, and no column of the one before."""
    problem = world.problem
    for values in world.columns.values():
        values[envs] = 0
    for env in envs.tolist():
        first = problem.first_columns(world.weights.shape[1], problem.n_drones)
        state = world.snapshot(env).replace(**dict.fromkeys(_OF_THE_LAST_EPISODE)).with_columns(first)
        world.write_columns(env, first)
        world.running[env] = []
        for index, process in enumerate(problem.processes):
            own, rng = copy.deepcopy(process), world.random(env, "process", index)
            columns = own.reset(state, rng)
            state = state.with_columns(columns)
            world.write_columns(env, columns)
            world.running[env].append((own, rng))


def _advance_processes(world: World, links: Links, envs: np.ndarray) -> None:
    """Each sees what those before it have changed."""
    if not len(envs):
        return
    for index, process in enumerate(world.problem.processes):
        if process.takes_batches:
            _, rng = world.running[envs[0]][index]
            columns = process.step(world.view(), links, rng)
            world.write_columns(envs, {name: values[envs] for name, values in columns.items()})
            continue
        states = list(world.snapshot(None).replace(held=None))
        for env in envs.tolist():
            own, rng = world.running[env][index]
            world.write_columns(env, own.step(states[env], links[env], rng))
