"""The step: which stages a scenario has, in order.

A compiled stage works on a block of environments, and neighbouring ones run in one call, on all threads.
A plain stage is NumPy over the whole batch. The paper's problem has compiled stages only.
"""

from collections.abc import Callable

from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import plain
from .compiled import counting, flight, image, lists, own_features, probes, settling, starting, walking
from .state import counting_is_enough

Stage = Callable[..., None]

_WALKS = {
    "static": [],
    "random-waypoint": [walking.random_waypoint],
    "gauss-markov": [walking.gauss_markov],
    "groups": [walking.groups],
}
# Faster forms of some observations. A test holds each equal to its file in observations/.
COMPILED_OBSERVATIONS = {
    "probes": [probes.probes, own_features.own_features],
    "users": [lists.users, own_features.own_features],
    "nearest": [lists.nearest, own_features.own_features],
    "map": [image.image],
}


def step(scenario: Scenario) -> list[Stage]:
    return [
        flight.fly,
        *begin_or_walk(scenario),
        *_serve(scenario),
        settling.report,
        *observe(scenario),
    ]


def begin_or_walk(scenario: Scenario) -> list[Stage]:
    """Users ignore the drones, so these stages alone can run ahead."""
    if isinstance(scenario.users, Trace):
        return [starting.begin_or_count, starting.given_users, walking.trace]
    if isinstance(scenario.users, Clustered):
        layout = starting.clustered_users
    else:
        is_given = isinstance(scenario.users, Crowd) or callable(scenario.users)
        layout = starting.given_users if is_given else starting.uniform_users
    walk: list[Stage] = [plain.own_walk] if callable(scenario.mobility) else [*_WALKS[scenario.mobility]]
    return [starting.begin_or_count, layout, *walk]


def _serve(scenario: Scenario) -> list[Stage]:
    if counting_is_enough(scenario):
        return [counting.count_for_one if scenario.n_drones == 1 else counting.count_for_fleet]
    return [plain.serve, counting.tally]


def observe(scenario: Scenario) -> list[Stage]:
    return [*COMPILED_OBSERVATIONS.get(scenario.observation, [plain.observe])]
