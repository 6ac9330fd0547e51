"""The compiled forms of objectives/sum_rate.py and fair.py."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import inline, stage
from ...problem.links import NOBODY
from ..batch import ADVANCE, BEGIN, WEIGHT, Batch, X, Y
from ..world import World


@stage
def sum_rate(batch: Batch, first: int, last: int, thread: int) -> None:
    state = batch.state
    for env in range(first, last):
        serving, weights, sinr, value = state.serving[env], state.users[env, WEIGHT], state.sinr[env], 0.0
        for i in range(len(serving)):
            if serving[i] != NOBODY:
                value += weights[i] * math.log2(1 + math.exp(min(sinr[i], 3000.0) * (math.log(10) / 10)))
        state.episodes[env].value = value


class Served(NamedTuple):
    """The World's three arrays of fair service, and its observation's `patience`."""

    batch: Batch
    service: np.ndarray
    paid: np.ndarray
    owed: np.ndarray
    patience: float

    @staticmethod
    def of(world: World, batch: Batch) -> "Served":
        return Served(batch, world.service, world.paid, world.owed, float(world.observation.patience))


@inline
def _gain(service: float) -> float:
    return math.log1p(1 / (1.0 + service))


@stage
def fair(given: Served, first: int, last: int, thread: int) -> None:
    state, first_gain = given.batch.state, _gain(0.0)
    for env in range(first, last):
        order, serving, weights = given.batch.orders[env], state.serving[env], state.users[env, WEIGHT]
        service, paid, owed, value = given.service[env], given.paid[env], given.owed[env], 0.0
        for i in range(len(serving) if order >= BEGIN else 0):
            service[i], owed[i] = 0, weights[i] * first_gain
        for i in range(len(serving) if order >= BEGIN or order == ADVANCE else 0):
            paid[i] = owed[i]
        for i in range(len(serving)):
            if serving[i] != NOBODY:
                value += paid[i]
                service[i] += order == ADVANCE
                owed[i] = weights[i] * _gain(service[i])
        state.episodes[env].value = value


@stage
def know_all_fairly(given: Served, first: int, last: int, thread: int) -> None:
    """The compiled form of `know_all`, for the objective "fair"."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    for env in range(first, last):
        users, known, service = state.users[env], state.known[env], given.service[env]
        expected = given.patience * max(rules.length - state.episodes[env].step, 0)
        first_gain = _gain(expected)
        for i in range(len(service)):
            known[X, i], known[Y, i] = users[X, i], users[Y, i]
            known[WEIGHT, i] = users[WEIGHT, i] * (_gain(service[i] + expected) if service[i] else first_gain)
