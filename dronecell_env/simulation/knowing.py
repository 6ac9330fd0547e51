"""Bringing what the drones know into the arrays that observations read."""

import numpy as np

from ..arrays import BEGIN, WEIGHT, Batch, State, X, Y, is_among, view_of
from ..kernels import simd
from ..kernels.compiling import inline, kernel, stage
from ..observations.observation import Knowledge, divided
from ..problem.links import NOBODY
from ..problem.objectives.fair import Fair
from ..problem.problem import NEED
from ..problem.rates import weighted_sums
from .memory import AXES, NEVER, REPORTS_IN_A_STEP, VELOCITY, in_touch
from .world import World


def listen(world: World, batch: Batch) -> None:
    """Let the drones hear the users, and share what they know."""
    assert world.memory is not None
    world.memory.listen(batch.orders, world.view(), world.links.path_loss, world.serving, world.state.motion)


def list_known_users(world: World, batch: Batch) -> None:
    """Write each user's place, velocity, marginal utility and further columns into each view."""
    scenario, arrays, memory, state = world.scenario, world.state, world.memory, world.view()
    envs, users = state.weights.shape
    known = arrays.known.reshape(envs, len(arrays.known) // envs, -1, users)  # (envs, views, rows, users)

    def as_known(name: str, truth: np.ndarray) -> np.ndarray:
        return truth[:, None] if memory is None else memory.known(name, truth)

    if scenario.moving or (batch.orders >= BEGIN).any():
        for axis, name in zip((X, Y), AXES, strict=True):
            truth = arrays.users[:, axis]
            known[:, :, axis] = truth[:, None] if memory is None else memory.latest(name, truth)
    if scenario.moving and memory is not None:
        for axis, name in enumerate(VELOCITY):
            arrays.velocities[:, axis] = as_known(name, arrays.motion[:, axis]).reshape(-1, users)
    utilities, objective = as_known("weights", state.weights), world.problem.objective
    if isinstance(objective, Fair):  # after the service that the observation expects each user to get anyway
        steps_left = np.maximum(scenario.steps - np.asarray(state.step), 0)[:, None, None]
        expected = as_known("service", objective.totals(state)).astype(float)
        expected += world.observation.share_served_anyway * steps_left
        utilities = utilities * objective.gain(expected)
    elif objective.counts_bits:
        utilities = objective.marginal_utility(world.known_states()).reshape(known[:, :, WEIGHT].shape)
    known[:, :, WEIGHT] = utilities
    for row, name in enumerate(world.observation.further_columns, 3):
        if name == NEED:
            known[:, :, row] = utilities
            continue
        column = np.where(utilities > 0, as_known(name, state.columns[name]), 0.0).clip(-1e100, 1e100)
        known[:, :, row] = divided(column, abs(column).max(axis=2, keepdims=True, initial=0))


@inline
def _scale(state: State, env: int) -> None:
    """Note the sum and the largest of the marginal utilities that each drone knows."""
    per_total = per_largest = 0.0
    for k in range(state.drones.shape[1]):
        view = view_of(state, env, k)
        if k == 0 or view != view_of(state, env, 0):
            utilities = state.known[view, WEIGHT]
            sums = most = simd.zeros()
            for i in range(0, len(utilities), simd.WIDTH):
                sums = sums + simd.load(utilities, i)
                most = simd.larger(most, simd.load(utilities, i))
            total, largest = simd.total(sums), simd.largest(most)
            per_total = 1 / total if total > 1e-300 else 0.0
            per_largest = 1 / largest if largest > 1e-300 else 0.0
        summary = state.summaries[env, np.uint64(k)]
        summary.per_total, summary.per_largest = per_total, per_largest


@stage
def scale_known(batch: Batch, first: int, last: int, thread: int) -> None:
    """Note what the marginal utilities are divided by."""
    for env in range(np.uint64(first), np.uint64(last)):
        _scale(batch.state, env)


@stage
def summarise_the_truth(batch: Batch, first: int, last: int, thread: int) -> None:
    """Fill in the summaries of drones that know everything."""
    state = batch.state
    for env in range(np.uint64(first), np.uint64(last)):
        _scale(state, env)
        episode = state.episodes[env]
        for k in range(np.uint64(state.drones.shape[1])):
            summary = state.summaries[env, k]
            summary.served = state.tallies[env, k].weight * episode.per_weight
            summary.value, summary.per_value = episode.earned, 1.0


def summarise_memory(world: World, batch: Batch) -> None:
    """Fill in the summaries of drones that remember. The unknown users are taken to weigh what the known do."""
    memory, summaries, state = world.memory, world.state.summaries, world.view()
    assert memory is not None
    serving, problem, comm_range = world.serving, world.problem, world.scenario.comm_range
    if comm_range is not None:
        bits = np.uint64(1) << np.arange(summaries.shape[1], dtype=np.uint64)
        summaries["unseen"] = ~in_touch(state, comm_range) @ bits
        summaries["silent"] = summaries["unseen"] | bits * ~state.active
    elif problem.capacity is not None:
        serving = world.links_among(memory.pooled("weights", state.weights) > 0).serving.astype(np.int8)
    weights = np.ascontiguousarray(memory.latest("weights", state.weights))
    _summarise(memory.reports, weights, memory.reaches, serving, world.knowledge, summaries)
    if comm_range is not None:  # a drone that is by itself takes its best step by the share
        summaries["value"] = summaries["value"] * summaries["per_value"]
        summaries["per_value"] = 1.0
    elif not problem.objective.allows("fused", None):  # else the value is the served weight
        summaries["value"], summaries["per_value"] = (
            column[:, None] for column in _value_among_the_known(world)
        )


def _value_among_the_known(world: World) -> tuple[np.ndarray, np.ndarray]:
    """Return the step's value, and the reward for a value of 1, as if only the known users were there."""
    problem, state = world.problem, world.known_states()
    objective, served, is_known = problem.objective, state.as_served(), state.weights > 0
    if objective.is_sum and not (problem.counts_bits and objective.reads_rates):
        links = world.links_among(is_known)
        value = weighted_sums(links.served & is_known, objective.link_value(links.sinr, served))
    else:
        value = problem.value(served)
    found = np.maximum(is_known.sum(axis=1), 1)
    demands = is_known.shape[1] * objective.demands(state).sum(axis=1) / found
    return value, objective.reward(np.ones(len(demands)), demands)


@kernel
def _summarise(
    reports: np.ndarray,
    weights: np.ndarray,
    reaches: np.ndarray,
    serving: np.ndarray,
    known: Knowledge,
    summaries: np.ndarray,
) -> None:
    """Write whom each view believes to be served or jammed. Its value is the weight that it is told is served."""
    envs, views, users = reports.shape
    for env in range(envs):
        for k in range(summaries.shape[1]):
            own, summary = min(k, views - 1), summaries[env, k]
            view = env * views + own
            believed, jammed = known.serving[view], known.jammed[view]
            _believe(reports[env, own], serving[env], summary.unseen, believed)
            for user in range(len(jammed)):
                jammed[user] = reaches[env, own, user] & (serving[env, user] == NOBODY)
            heard = present = explored = 0
            for user in range(users):
                heard += reports[env, own, user] != NEVER
                present += known.users[view, WEIGHT, user] > 0
            for cell in range(known.explored.shape[1]):
                explored += known.explored[view, cell]
            heard_weights = weights[env, min(own, weights.shape[1] - 1)]
            total = served = told = 0.0
            for user in range(users):
                if reports[env, own, user] != NEVER:
                    weight, server = heard_weights[user], believed[user]
                    total += weight
                    served += weight * (server == k)
                    told += weight * ((server != NOBODY) & (not is_among(server, summary.silent)))
            per_weight = heard / (users * total) if total > 1e-300 else 0.0
            summary.served, summary.value, summary.per_value = served * per_weight, told, per_weight
            summary.found = present / max(users, 1)
            summary.explored = explored / max(known.explored.shape[1], 1)
            summary.jammed = _share_of(jammed, known.users[view, WEIGHT])


@inline
def _believe(reports: np.ndarray, serving: np.ndarray, unseen: int, believed: np.ndarray) -> None:
    """Write each known user's drone. One in touch tells whom it serves; of any other, the last report stands."""
    for user in range(len(reports)):
        reported = (reports[user] & (REPORTS_IN_A_STEP - 1)) - 1
        server = reported if is_among(reported, unseen) else NOBODY
        is_told = (serving[user] != NOBODY) & (not is_among(serving[user], unseen))
        server = serving[user] if is_told else server
        believed[user] = server if reports[user] != NEVER else NOBODY


@inline
def _share_of(chosen: np.ndarray, weights: np.ndarray) -> float:
    part = whole = simd.zeros()
    for i in range(0, len(chosen), simd.WIDTH):
        part = part + simd.where(simd.load(chosen, i), simd.load(weights, i))
        whole = whole + simd.load(weights, i)
    return simd.total(part) / max(simd.total(whole), 1e-300)


@stage
def note_best(batch: Batch, first: int, last: int, thread: int) -> None:
    """Note the place from which each drone has seen the highest value in one step of this episode."""
    state = batch.state
    for env in range(first, last):
        for k in range(state.drones.shape[1]):
            summary = state.summaries[env, k]
            if batch.orders[env] >= BEGIN or summary.value > summary.best_value:
                summary.best_value = summary.value
                for axis in range(3):
                    summary.best_place[axis] = state.drones[env, k, axis]
