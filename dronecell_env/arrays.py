"""The arrays that the compiled stages of a step read and write."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .kernels.compiling import Record, inline

# A function of a step. It is compiled with `@stage`, or plain and called as stage(world, batch).
Stage = Callable[..., None]

# What a step is to do with an environment. The last two are added to BEGIN if the caller has filled those in.
ADVANCE, OBSERVE, BEGIN, KEEP_USERS, KEEP_DRONES = 0, 1, 2, 4, 8
# The rows of `users` and `known`.
X, Y, WEIGHT = range(3)

EPISODE = np.dtype(
    [
        ("seed", "u8"),
        ("number", "i8"),  # episodes begun since the seed was set
        ("random", "u8"),
        ("step", "i8"),
        ("total", "f8"),  # the weight of all present users
        ("per_weight", "f8"),  # its reciprocal, or 0
        ("value", "f8"),  # of this step, by the objective
        ("earned", "f8"),  # the reward for that, before the cost of energy
    ],
    align=True,
)
# What each drone has: the users that it serves and their weight, and three amounts of joules: those gone from its
# battery, those spent in the last step, and those by which the first falls short of all that it has used.
TALLY = np.dtype(
    [("users", "i8"), *((name, "f8") for name in ("weight", "energy", "spent", "recharged"))], align=True
)
# The single numbers that each drone knows.
SUMMARY = np.dtype(
    [
        ("served", "f8"),  # its share of all weight
        ("per_total", "f8"),  # 1 ÷ the sum of the third row of `known`, or 0
        ("per_largest", "f8"),  # the same for that row's largest value
        ("value", "f8"),  # of this step
        ("per_value", "f8"),  # what turns a value into a reward
        ("found", "f8"),  # the share of the users that it knows to be present
        ("explored", "f8"),  # the share of the ground on which it would have heard a user
        ("jammed", "f8"),  # the share of the known weight that is within its reach, and yet not served
        ("unseen", "u8"),  # a bit for each drone that is out of touch
        ("silent", "u8"),  # a bit for each drone that does not tell it whom it serves
        ("before", "f8", (3,)),  # where it was when this step began
        ("best_value", "f8"),  # the most in one step of this episode
        ("best_place", "f8", (3,)),  # where it then was
    ],
    align=True,
)

_FLAGS = ("waypoints", "moving", "clustered", "in_city", "has_sensing", "has_comm_range", "coarse_map")
_WHOLE = ("steps", "length", "view_start")  # a time limit can make `steps` less than `length`
_REAL = (
    *("dt", "stride", "climb", "start_altitude", "battery", "energy_price"),
    *("sigma", "user_speed", "memory"),
    *("limit", "radius", "top_radius", "sight", "bands_per_metre", "value_scale"),
    *("per_dt", "per_radius", "per_span"),  # multiplying is several times as fast as dividing
)
# The scenario's settings: see simulation/tables.py.
RULES = np.dtype(
    [(name, "i8") for name in _WHOLE]
    + [(name, "f8") for name in _REAL]
    + [("box", "f8", (3, 2)), ("link", "f8", (4,)), ("power", "f8", (6,)), ("per_extent", "f8", (3,))]
    + [(name, "?") for name in _FLAGS],
    align=True,
)


class Tables(NamedTuple):
    """What is the same for all environments."""

    rules: np.ndarray  # (1,) of RULES
    bands: np.ndarray  # (altitude bands,) of BAND: see problem/channels/bands.py
    probes: np.ndarray  # (5, probes): see probe_table
    frames: np.ndarray  # (steps, 3, users) of a trace, or one frame of a fixed crowd
    noise: np.ndarray  # for the mobility model


class State(NamedTuple):
    """The environments. Users lie in rows, one for each quantity, so that loops over them use vector instructions.

    A *view* is the world as some drones know it. An environment has one, or with `comm_range` one for each drone.
    """

    episodes: np.ndarray  # (envs,) of EPISODE
    drones: np.ndarray  # (envs, drones, 3)
    tallies: np.ndarray  # (envs, drones) of TALLY
    users: np.ndarray  # (envs, 3, users)
    motion: np.ndarray  # (envs, 4, users): see simulation/motion.py; no rows for static users
    groups: np.ndarray  # (envs, groups, 4)
    member: np.ndarray  # (envs, users): each user's group
    summaries: np.ndarray  # (envs, drones) of SUMMARY
    # (views, 3 or more, users): x, y, the marginal utility of serving each user, and any further columns. The
    # utility is 0 for the absent and the unknown. If all is known, this is mostly the very same array as `users`.
    known: np.ndarray
    velocities: np.ndarray  # (views, 2 or more, users), as they are known; if all is known, this is `motion`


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


@inline
def view_of(state: State, env: Any, drone: Any) -> Any:
    """Return the number of the view that a drone has."""
    if len(state.known) == len(state.drones):
        return np.uint64(env)
    return np.uint64(env) * np.uint64(state.drones.shape[1]) + np.uint64(drone)


@inline
def is_among(drone: int, bits: Any) -> bool:
    """Return whether a drone's bit is set. It is false for NOBODY."""
    return (drone >= 0) & ((bits >> np.uint64(drone & 63)) & np.uint64(1) != 0)


@inline
def band_at(rules: Record, bands: np.ndarray, altitude: float) -> Record:
    """Return the band of altitude that a drone is in."""
    return bands[np.uint32((altitude - rules.box[2, 0]) * rules.bands_per_metre)]
