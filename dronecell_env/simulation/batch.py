"""Allocating the arrays of a batch. arrays.py says what they hold."""

import math

import numpy as np

from ..arrays import EPISODE, SUMMARY, TALLY, Report, State
from ..observations.observation import Observation
from ..scenario import Scenario
from ..users.layouts import Clustered

_CACHE_LINE = 64  # bytes


def blank_report(envs: int, drones: int) -> Report:
    """Allocate the outcome of one step."""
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


def knows_everything(scenario: Scenario) -> bool:
    """Return whether every drone always knows every user and every other drone."""
    return scenario.sensing is None and scenario.comm_range is None


def views_in_one_env(scenario: Scenario) -> int:
    """Count the views of one environment. Drones that share everything have one view between them."""
    return 1 if scenario.comm_range is None else scenario.n_drones


def sees_the_users_as_they_are(observation: Observation) -> bool:
    """Return whether `State.known` would only be a copy of `State.users`."""
    scenario = observation.scenario
    return knows_everything(scenario) and not (
        scenario.problem.objective.cumulative or observation.further_columns
    )


def allocate(observation: Observation, envs: int, count: int) -> State:
    """Allocate the state of so many environments, with `count` users in each."""
    scenario = observation.scenario
    layout = scenario.users if isinstance(scenario.users, Clustered) else Clustered()
    views = envs * views_in_one_env(scenario)
    users = known = _aligned(envs, 3, count)
    motion = velocities = _aligned(envs, 4 if scenario.moving else 0, count)
    if not sees_the_users_as_they_are(observation):
        known = _aligned(views, 3 + len(observation.further_columns), count)
    if not knows_everything(scenario):
        velocities = _aligned(views, 2 if scenario.moving else 0, count)
    return State(
        episodes=np.zeros(envs, EPISODE),
        drones=np.zeros((envs, scenario.n_drones, 3)),
        tallies=np.zeros((envs, scenario.n_drones), TALLY),
        users=users,
        motion=motion,
        groups=np.zeros((envs, layout.clusters, 4)),
        member=np.zeros((envs, count), np.uint32),
        summaries=np.zeros((envs, scenario.n_drones), SUMMARY),
        known=known,
        velocities=velocities,
    )


def _aligned(*shape: int) -> np.ndarray:
    """Return zeros that start on a cache line, so that eight of them load from one line and not two."""
    size = math.prod(shape)
    room = np.zeros(size + _CACHE_LINE // 8)
    start = (-room.ctypes.data % _CACHE_LINE) // room.itemsize
    return room[start : start + size].reshape(shape)
