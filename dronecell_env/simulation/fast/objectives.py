"""The compiled forms of the built-in objectives."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import Record, at_most, inline, stage
from ...problem.links import NOBODY
from ..batch import ADVANCE, BEGIN, OBSERVE, WEIGHT, Batch, X, Y
from ..world import World


@inline
def _mean(episode: Record, value: float) -> float:
    return value / episode.total if episode.total > 0 else 0.0


@stage
def coverage(batch: Batch, first: int, last: int, thread: int) -> None:
    state = batch.state
    # Numba checks a signed index for being negative.
    for env in range(np.uint64(first), np.uint64(last)):
        episode, weight = state.episodes[env], 0.0
        for k in range(np.uint64(state.tallies.shape[1])):
            weight += state.tallies[env, k].weight
        episode.value, episode.earned = weight, at_most(_mean(episode, weight), 1.0)


@stage
def sum_rate(batch: Batch, first: int, last: int, thread: int) -> None:
    state, bandwidth = batch.state, batch.tables.rules[0].bandwidth
    for env in range(first, last):
        serving, weights, sinr = state.serving[env], state.users[env, WEIGHT], state.sinr[env]
        bits = 0.0
        for i in range(len(serving)):
            if serving[i] != NOBODY:
                bits += weights[i] * math.log2(1 + math.exp(min(sinr[i], 3000.0) * (math.log(10) / 10)))
        episode = state.episodes[env]
        episode.value, episode.earned = bits * bandwidth, _mean(episode, bits)


class Served(NamedTuple):
    """The column "service" as it is and as it held in this step, and the observation's `share_served_anyway`."""

    batch: Batch
    service: np.ndarray
    held: np.ndarray
    share_served_anyway: float

    @staticmethod
    def of(world: World, batch: Batch) -> "Served":
        share = float(world.observation.share_served_anyway)
        return Served(batch, world.columns["service"], world.held["service"], share)


@inline
def _gain(service: float) -> float:
    return math.log1p(1 / (1.0 + service))


@stage
def fair(given: Served, first: int, last: int, thread: int) -> None:
    """With the process Service."""
    state = given.batch.state
    for env in range(first, last):
        order, serving, weights = given.batch.orders[env], state.serving[env], state.users[env, WEIGHT]
        if order == OBSERVE:
            continue
        service, held = given.service[env], given.held[env]
        value = 0.0
        for i in range(len(serving)):
            held[i] = 0 if order >= BEGIN else service[i]
            service[i] = held[i] + ((serving[i] != NOBODY) & (order == ADVANCE))
        for i in range(len(serving)):
            if serving[i] != NOBODY:
                value += weights[i] * _gain(held[i])
        episode = state.episodes[env]
        episode.value, episode.earned = value, _mean(episode, value)


@stage
def know_all_fairly(given: Served, first: int, last: int, thread: int) -> None:
    """The compiled form of `know_all`, for the objective "fair"."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    for env in range(first, last):
        users, known, service = state.users[env], state.known[env], given.service[env]
        expected = given.share_served_anyway * max(rules.length - state.episodes[env].step, 0)
        first_gain = _gain(expected)
        for i in range(len(service)):
            known[X, i], known[Y, i] = users[X, i], users[Y, i]
            known[WEIGHT, i] = users[WEIGHT, i] * (_gain(service[i] + expected) if service[i] else first_gain)
