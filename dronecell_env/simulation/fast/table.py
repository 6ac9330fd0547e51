"""What a radio map adds to the start of an episode, and the compiled forms of channels/table.py."""

import math
from typing import NamedTuple

import numpy as np

from ...kernels.compiling import at_least, at_most, clip, inline, stage
from ...observations.scales import N_PROBES, PROBE_BLOCK
from ...problem.channels.nearest import Sites, nearest_site
from ...problem.channels.table import Table
from ...problem.links import NOBODY
from ..batch import WEIGHT, Batch, X, Y
from ..world import World
from .pay import write_pay
from .randomness import uniform
from .starting import needs_users

_NOT_YET = -1.0


class Standing(NamedTuple):
    batch: Batch
    points: np.ndarray  # (points, 2) on which drawn users may stand
    sites: Sites

    @staticmethod
    def of(world: World, batch: Batch) -> "Standing":
        table = world.problem.channel
        assert isinstance(table, Table)
        return Standing(batch, table.standing_points, table.standing_sites)


class Tabled(NamedTuple):
    batch: Batch
    places: Sites
    points: Sites
    rows: np.ndarray  # of each place in `losses`
    losses: np.ndarray  # (all places, points)
    offsets: np.ndarray  # (2, 1 + probes): the drone's own place, and the probes
    of_users: np.ndarray  # (threads, users): room for each one's point
    for_users: np.ndarray  # (threads, users): room for a number for each
    of_probes: np.ndarray  # (threads, 1 + probes): room for each one's place
    rewards: np.ndarray  # (threads, 1 + probes)
    at_place: np.ndarray  # (threads, places): room for what each would pay

    @staticmethod
    def of(world: World, batch: Batch) -> "Tabled":
        table, threads, users = world.problem.channel, len(batch.scratch), world.weights.shape[1]
        assert isinstance(table, Table)
        return Tabled(
            batch,
            table.place_sites,
            table.point_sites,
            table.rows,
            table.by_place,
            world.pay_offsets,
            of_users=np.empty((threads, users), np.uint64),
            for_users=np.empty((threads, users)),
            of_probes=np.empty((threads, 1 + N_PROBES), np.uint64),
            rewards=np.empty((threads, 1 + N_PROBES)),
            at_place=np.empty((threads, len(table.places))),
        )


@stage
def stand_on_points(given: Standing, first: int, last: int, thread: int) -> None:
    """Uniform users take any point with the same odds, and clustered ones the nearest."""
    state, rules, points = given.batch.state, given.batch.tables.rules[0], given.points
    for env in range(first, last):
        if not needs_users(given.batch.orders[env]):
            continue
        users = state.users[env]
        for i in range(users.shape[1]):
            if rules.clustered:
                point = nearest_site(given.sites, users[X, i], users[Y, i], 0.0)
            else:
                point = at_most(int(uniform(state.episodes[env], 0.0, float(len(points)))), len(points) - 1)
            users[X, i], users[Y, i] = points[point, 0], points[point, 1]


@inline
def _row_of(given: Tabled, drone: np.ndarray) -> int:
    return given.rows[nearest_site(given.places, drone[0], drone[1], drone[2])]


@stage
def find_servers(given: Tabled, first: int, last: int, thread: int) -> None:
    """Without interference or a capacity, each user has the drone with the least loss, if that is within reach."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    points, least = given.of_users[thread], given.for_users[thread]
    for env in range(first, last):
        users, drones, serving = state.users[env], state.drones[env], state.serving[env]
        for i in range(len(points)):
            points[i] = nearest_site(given.points, users[X, i], users[Y, i], 0.0)
            serving[i], least[i] = NOBODY, math.inf
        for k in range(len(drones)):
            losses = given.losses[_row_of(given, drones[k])]
            for i in range(len(points)):
                if losses[points[i]] < least[i] and losses[points[i]] <= rules.limit and users[WEIGHT, i] > 0:
                    serving[i], least[i] = k, losses[points[i]]
        for i in range(state.sinr.shape[1]):
            state.sinr[env, i] = rules.sinr_at_no_loss - least[i]


@stage
def pay(given: Tabled, first: int, last: int, thread: int) -> None:
    """The compiled form of Probes.pay for coverage, as the only block of an observation."""
    state, rules = given.batch.state, given.batch.tables.rules[0]
    points, unserved, rewards = given.of_users[thread], given.for_users[thread], given.rewards[thread]
    places, at_place = given.of_probes[thread], given.at_place[thread]
    for env in range(first, last):
        users, drones = state.users[env], state.drones[env]
        for i in range(len(points)):
            points[i] = nearest_site(given.points, users[X, i], users[Y, i], 0.0)
        for k in range(len(drones)):
            by_others = 0.0
            for i in range(len(points)):
                unserved[i] = users[WEIGHT, i]
            for other in range(len(drones)):
                if other == k:
                    continue
                losses = given.losses[_row_of(given, drones[other])]
                for i in range(len(points)):
                    if losses[points[i]] <= rules.limit:
                        by_others += unserved[i]
                        unserved[i] = 0.0
            for p in range(len(rewards)):
                x = clip(drones[k, 0] + given.offsets[0, p], rules.box[0, 0], rules.box[0, 1])
                y = clip(drones[k, 1] + given.offsets[1, p], rules.box[1, 0], rules.box[1, 1])
                places[p] = nearest_site(given.places, x, y, drones[k, 2])
                at_place[places[p]] = _NOT_YET
            for p in range(len(rewards)):
                if at_place[places[p]] == _NOT_YET:  # many probes share a place
                    losses, weight = given.losses[given.rows[places[p]]], by_others
                    for i in range(len(points)):
                        weight += unserved[i] * (losses[points[i]] <= rules.limit)
                    at_place[places[p]] = weight / at_least(state.episodes[env].total, 1e-300)
                rewards[p] = at_place[places[p]]
            write_pay(rewards, given.batch.vectors[env, k, -PROBE_BLOCK:])
