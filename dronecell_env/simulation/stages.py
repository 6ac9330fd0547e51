"""The step: which stages a scenario has, in order.

A compiled stage works on a block of environments, and neighbouring ones run in one call, on all threads.
A plain stage is NumPy over the whole batch. The paper's problem has compiled stages only.
"""

from collections.abc import Callable

from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import discovery as knowing
from . import observing, serving
from . import zones as ground
from .batch import counting_is_enough, has_the_papers_reach, knows_the_users_as_they_are
from .fast import counting, flight, image, layers, lists, own_features, probes, starting, walking
from .fast import objectives as earning
from .fast import reporting as settling
from .own_walk import own_walk

Stage = Callable[..., None]

_WALKS: dict[str, list[Stage]] = {
    "static": [],
    "random-waypoint": [walking.random_waypoint],
    "gauss-markov": [walking.gauss_markov],
    "groups": [walking.groups],
}
# Faster forms of some observations and objectives. A test holds each equal to its plain form.
FAST_OBSERVATIONS: dict[str, Stage] = {
    "probes": probes.probes,
    "users": lists.users,
    "nearest": lists.nearest,
    "map": image.image,
    "layers": layers.blocks,
}
FAST_OBJECTIVES: dict[str, list[Stage]] = {
    "coverage": [],  # the report adds up the weights
    "sum-rate": [earning.sum_rate],
    "fair": [earning.fair],
}


def step(scenario: Scenario) -> list[Stage]:
    return [
        *_fly(scenario),
        *_begin(scenario),
        *_walk(scenario),
        *_serve(scenario),
        *_learn(scenario),
        *observe(scenario),
    ]


def users_alone(scenario: Scenario) -> list[Stage]:
    """Users ignore the drones, so these stages can run ahead of an episode."""
    return [starting.begin_or_count, *_walk(scenario)]


def _fly(scenario: Scenario) -> list[Stage]:
    needs_moves = scenario.has_zones or scenario.observation == "layers"
    return [*[ground.note_places] * needs_moves, flight.fly, *[ground.stop_at_zones] * scenario.has_zones]


def _begin(scenario: Scenario) -> list[Stage]:
    if isinstance(scenario.users, Crowd | Trace) or callable(scenario.users):
        layout = starting.given_users
    else:
        layout = starting.clustered_users if isinstance(scenario.users, Clustered) else starting.uniform_users
    return [starting.begin_or_count, layout, *_build(scenario), *[ground.settle_in] * scenario.has_zones]


def _build(scenario: Scenario) -> list[Stage]:
    if scenario.buildings is None:
        return []
    from .fast import city  # a scenario without buildings starts without shapely

    return [*[city.draw_heights] * (scenario.buildings == "grid"), city.move_to_open_ground]


def _walk(scenario: Scenario) -> list[Stage]:
    if isinstance(scenario.users, Trace):
        return [walking.trace]
    return [own_walk] if callable(scenario.mobility) else _WALKS[scenario.mobility]


def _serve(scenario: Scenario) -> list[Stage]:
    if counting_is_enough(scenario):
        return [
            counting.count_for_one if scenario.n_drones == 1 else counting.count_for_fleet,
            settling.report,
        ]
    find, earn = _server_finder(scenario), FAST_OBJECTIVES.get(scenario.objective)
    if find is None or earn is None:
        return [serving.renew_worth, serving.serve, serving.earn, counting.tally, settling.report]
    return [find, *earn, counting.tally, settling.report]


def _server_finder(scenario: Scenario) -> Stage | None:
    """A compiled stage that says who serves whom, if there is one for this radio."""
    if has_the_papers_reach(scenario):
        return counting.find_served if scenario.n_drones == 1 else counting.find_servers
    if scenario.buildings is None or scenario.capacity is not None or scenario.interference:
        return None
    from .fast import city

    return city.find_servers


def _learn(scenario: Scenario) -> list[Stage]:
    """What the drones find out in a step."""
    stages: list[Stage] = [knowing.note_best] * (scenario.buildings is not None)
    if knows_the_users_as_they_are(scenario):
        return stages
    if scenario.sensing is not None:
        return [*stages, knowing.listen, starting.weigh_known]
    is_fast = scenario.objective == "fair" and "fair" in FAST_OBJECTIVES
    return [*stages, earning.know_all_fairly if is_fast else knowing.know_all, starting.weigh_known]


def observe(scenario: Scenario) -> list[Stage]:
    fast, is_image = FAST_OBSERVATIONS.get(scenario.observation), scenario.observation == "map"
    if fast is None or (is_image and scenario.has_zones):
        return [observing.observe]
    if is_image:
        return [fast]
    context = layers.context if scenario.sensing is None else observing.context
    return [*_own_features(scenario), *[context] * (scenario.observation == "layers"), fast]


def _own_features(scenario: Scenario) -> list[Stage]:
    if scenario.sensing is not None:
        return [observing.own_features]
    has_more = scenario.battery is not None or scenario.moving or scenario.n_drones > 1
    return [
        own_features.basic_features,
        *[own_features.extra_features] * has_more,
        *[observing.zone_features] * scenario.has_zones,
    ]
