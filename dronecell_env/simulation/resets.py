"""What a reset takes from Python: seeds, options, and the users of one's own layout."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..scenario import Scenario
from ..scenario.missions import require_end_in_reach
from ..users.crowd import Crowd, as_crowd
from ..users.trace import Trace

Options = Mapping[str, Any] | None


class Start(NamedTuple):
    """One environment's next episode. What is None is drawn by the stages."""

    env: int
    seed: int
    number: int  # of the episodes that this seed has already given
    crowd: Crowd | None
    drones: np.ndarray | None


def checked_start(scenario: Scenario, env: int, seed: int, number: int, options: Options) -> Start:
    options = options or {}
    crowd = None
    checks.keywords("reset option", options, ("users", "weights", "drone"))
    users = options.get("users")
    weights = options.get("weights")
    drone = options.get("drone")
    if isinstance(scenario.users, Trace) and (users is not None or weights is not None):
        raise ValueError("a trace brings its own users and weights; reset can only fix the drone")
    if users is not None:
        crowd = as_crowd(users, weights)
        scenario.problem.channel.mention_strays(crowd.xy)
    elif callable(scenario.users):
        drawn = scenario.users(np.random.default_rng([seed, number]), scenario)
        paired = isinstance(drawn, tuple) and len(drawn) == 2 and np.ndim(drawn[0]) == 2
        crowd = as_crowd(as_crowd(*drawn) if paired else drawn, weights)
    elif weights is not None:
        if not isinstance(scenario.users, Crowd):
            raise ValueError("the reset option 'weights' needs 'users' too")
        crowd = as_crowd(scenario.users, weights)
    return Start(env, seed, number, crowd, None if drone is None else _checked_drones(drone, scenario))


def checked_seed(seed: object) -> int:
    """Return a checked seed. One past 64 bits is folded into 64."""
    whole = checks.integer("seed", seed, 0)
    return whole if whole < 1 << 64 else int(np.random.SeedSequence(whole).generate_state(1, np.uint64)[0])


def _checked_drones(drone: object, scenario: Scenario) -> np.ndarray:
    drones = np.atleast_2d(checks.floats("drone", drone))
    if drones.shape != (scenario.n_drones, 3):
        raise ValueError(f"drone must be (x, y, altitude) for each of {scenario.n_drones}, not {drone!r:.60}")
    if not (scenario.airspace.clip(drones) == drones).all():
        raise ValueError(
            f"drone {drone!r:.60} is outside the area {scenario.area} or altitude {scenario.altitude}"
        )
    require_end_in_reach(scenario, drones, "the drone at")
    return drones
