"""What changes during an episode."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..scenario import Scenario
from ..users.layouts import Clustered

EPISODE = np.dtype(
    [
        ("seed", "u8"),
        ("number", "i8"),  # episodes begun since the seed was set
        ("random", "u8"),
        ("step", "i8"),
        ("total", "f8"),  # the weight of all present users
        ("per_weight", "f8"),  # its reciprocal, or 0
        ("per_heaviest", "f8"),  # that of the largest weight
        ("covered", "i8"),
        ("coverage", "f8"),
        ("energy", "f8"),
        ("reward", "f8"),
        ("terminated", "?"),
        ("truncated", "?"),
    ],
    align=True,
)
# What each drone has: the users that it serves and their weight, and joules spent in all and in the last step.
TALLY = np.dtype([("users", "i8"), ("weight", "f8"), ("energy", "f8"), ("spent", "f8")], align=True)


class State(NamedTuple):
    """A batch. Users lie in rows, one for each quantity, so that loops over them use vector instructions."""

    episodes: np.ndarray  # (envs,) of EPISODE
    drones: np.ndarray  # (envs, drones, 3)
    tallies: np.ndarray  # (envs, drones) of TALLY
    users: np.ndarray  # (envs, 3, users): x, y, weight
    motion: np.ndarray  # (envs, 4, users), or no rows for static users
    groups: np.ndarray  # (envs, groups, 4)
    member: np.ndarray  # (envs, users): each user's group


class Report(NamedTuple):
    """A step's outcome in new arrays. The threads fill it, which is faster than copying from their caches."""

    numbers: np.ndarray  # (3, envs): reward, coverage, energy
    flags: np.ndarray  # (2, envs): terminated, truncated
    covered: np.ndarray  # (envs,)
    positions: np.ndarray  # (envs, drones, 3)


def blank_report(envs: int, drones: int) -> Report:
    return Report(
        np.empty((3, envs)), np.empty((2, envs), bool), np.empty(envs, np.int64), np.empty((envs, drones, 3))
    )


def _aligned(*shape: int) -> np.ndarray:
    """Zeros that start on a cache line, so that eight of them load from one line and not two."""
    room = np.zeros(math.prod(shape) + 8)
    return room[-room.ctypes.data // 8 % 8 :][: len(room) - 8].reshape(shape)


def allocate(scenario: Scenario, envs: int, users: int) -> State:
    layout = scenario.users if isinstance(scenario.users, Clustered) else Clustered()
    return State(
        episodes=np.zeros(envs, EPISODE),
        drones=np.zeros((envs, scenario.n_drones, 3)),
        tallies=np.zeros((envs, scenario.n_drones), TALLY),
        users=_aligned(envs, 3, users),
        motion=_aligned(envs, 4 if scenario.moving else 0, users),
        groups=np.zeros((envs, layout.clusters, 4)),
        member=np.zeros((envs, users), np.uint32),
    )


@dataclass(frozen=True, eq=False)
class Snapshot:
    """One environment at one step. The arrays are copies, and never change."""

    users: np.ndarray  # (users, 2), metres
    weights: np.ndarray  # (users,); 0 for those who are absent
    drones: np.ndarray  # (drones, 3): x, y, altitude
    energy: np.ndarray  # (drones,): joules spent in this episode
    step: int
    seed: int
    episode: int  # counted from 1 since the seed was set


def snapshot(state: State, env: int) -> Snapshot:
    episode = state.episodes[env]
    return Snapshot(
        users=state.users[env, :2].T.copy(),
        weights=state.users[env, 2].copy(),
        drones=state.drones[env].copy(),
        energy=state.tallies["energy"][env].copy(),
        step=int(episode["step"]),
        seed=int(episode["seed"]),
        episode=int(episode["number"]),
    )
