"""The arrays that the stages of a step read and write."""

import math
from typing import NamedTuple

import numpy as np

from ..scenario import Scenario
from ..users.layouts import Clustered
from .tables import Tables

# What a step is to do with an environment. The last two are added to BEGIN if the caller has filled those in.
ADVANCE, OBSERVE, BEGIN, KEEP_USERS, KEEP_DRONES = 0, 1, 2, 4, 8
# The rows of `users` and `known`.
X, Y, WEIGHT = range(3)
_CACHE_LINE = 64  # bytes

EPISODE = np.dtype(
    [
        ("seed", "u8"),
        ("number", "i8"),  # episodes begun since the seed was set
        ("random", "u8"),
        ("step", "i8"),
        ("total", "f8"),  # the weight of all present users
        ("per_weight", "f8"),  # its reciprocal, or 0
        ("per_worth", "f8"),  # that of the sum of the third row of `known`
        ("per_heaviest", "f8"),  # that of the row's largest
        ("value", "f8"),  # of this step, by the objective
        ("earned", "f8"),  # the reward for that, before the price of energy
    ],
    align=True,
)
# What each drone has: the users that it serves and their weight, and joules spent in all and in the last step.
TALLY = np.dtype([("users", "i8"), ("weight", "f8"), ("energy", "f8"), ("spent", "f8")], align=True)


class State(NamedTuple):
    """Users lie in rows, one for each quantity, so that loops over them use vector instructions."""

    episodes: np.ndarray  # (envs,) of EPISODE
    drones: np.ndarray  # (envs, drones, 3)
    tallies: np.ndarray  # (envs, drones) of TALLY
    users: np.ndarray  # (envs, 3, users)
    known: np.ndarray  # the users as observations show them; mostly the very same array
    motion: np.ndarray  # (envs, 4, users): see fast/motion.py; no rows for static users
    groups: np.ndarray  # (envs, groups, 4)
    member: np.ndarray  # (envs, users): each user's group
    serving: np.ndarray  # (envs, users): each user's drone; no columns where the step only counts
    sinr: np.ndarray  # (envs, users): in dB, for the served; no columns if the objective only counts them


class Report(NamedTuple):
    """A step's outcome. The threads fill it, which is faster than copying from their caches."""

    reward: np.ndarray
    terminated: np.ndarray
    truncated: np.ndarray
    covered: np.ndarray
    coverage: np.ndarray
    energy: np.ndarray
    position: np.ndarray  # (envs, drones, 3)
    drone_users: np.ndarray  # (envs, drones)


class Batch(NamedTuple):
    """All that a stage is given. Of `vectors` and `images`, the one that is not observed is empty."""

    state: State
    tables: Tables
    orders: np.ndarray  # (envs,)
    actions: np.ndarray  # (envs, drones, 3)
    vectors: np.ndarray  # (envs, drones, values)
    images: np.ndarray  # (envs, drones, channels, rows, columns)
    report: Report
    scratch: np.ndarray  # a row for each thread


def blank_report(envs: int, drones: int) -> Report:
    return Report(
        reward=np.empty(envs),
        terminated=np.empty(envs, bool),
        truncated=np.empty(envs, bool),
        covered=np.empty(envs, np.int64),
        coverage=np.empty(envs),
        energy=np.empty(envs),
        position=np.empty((envs, drones, 3)),
        drone_users=np.empty((envs, drones), np.int64),
    )


def _aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that eight of them load from one line and not two."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 8)
    start = (-room.ctypes.data % _CACHE_LINE) // room.itemsize
    return room[start : start + size].reshape(shape)


def knows_the_users_as_they_are(scenario: Scenario) -> bool:
    return scenario.sensing is None and not scenario.problem.objective.cumulative


def allocate(scenario: Scenario, envs: int, count: int, notes_serving: bool) -> State:
    layout = scenario.users if isinstance(scenario.users, Clustered) else Clustered()
    users = _aligned(envs, 3, count)
    return State(
        episodes=np.zeros(envs, EPISODE),
        drones=np.zeros((envs, scenario.n_drones, 3)),
        tallies=np.zeros((envs, scenario.n_drones), TALLY),
        users=users,
        known=users if knows_the_users_as_they_are(scenario) else _aligned(envs, 3, count),
        motion=_aligned(envs, 4 if scenario.moving else 0, count),
        groups=np.zeros((envs, layout.clusters, 4)),
        member=np.zeros((envs, count), np.uint32),
        serving=np.zeros((envs, count if notes_serving else 0), np.int8),
        sinr=np.zeros((envs, 0 if scenario.problem.objective.counts else count)),
    )
