"""The step: which stages a scenario has, in order.

A compiled stage works on a block of environments, and neighbouring ones run in one call, on all threads.
A plain stage is NumPy over the whole batch, and is called as stage(world, batch). With `compiled` false, every
stage that has a plain form takes it.
"""

from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import discovery, observing, zones
from .batch import knows_the_users_as_they_are
from .fast import (
    flight,
    forms,
    layers,
    objectives,
    own_features,
    reporting,
    search,
    starting,
    swarm,
    table,
    walking,
)
from .fast.forms import Stage
from .own_walk import own_walk
from .serving import serve

_WALKS: dict[str, list[Stage]] = {
    "static": [],
    "random-waypoint": [walking.random_waypoint],
    "gauss-markov": [walking.gauss_markov],
    "groups": [walking.groups],
}


def step(scenario: Scenario, compiled: bool) -> list[Stage]:
    serving = forms.serving(scenario) if compiled else None
    return [
        *_fly(scenario),
        *_begin(scenario),
        *_walk(scenario),
        *(serving or [serve]),
        reporting.report,
        *_discover(scenario, compiled),
        *observe(scenario, compiled),
    ]


def drones_standing_still(scenario: Scenario) -> list[Stage]:
    """These stages can run ahead of an episode."""
    stages = [starting.begin_or_count, *_walk(scenario)]
    return [*stages, serve] if scenario.problem.changes_columns else stages


def _fly(scenario: Scenario) -> list[Stage]:
    if scenario.has_zones:
        return [zones.note_places, flight.fly, zones.stop_at_zones]
    return [zones.note_places, flight.fly] if scenario.observation == "layers" else [flight.fly]


def _begin(scenario: Scenario) -> list[Stage]:
    if isinstance(scenario.users, Crowd | Trace) or callable(scenario.users):
        layout = starting.given_users
    else:
        layout = starting.clustered_users if isinstance(scenario.users, Clustered) else starting.uniform_users
    stages: list[Stage] = [starting.begin_or_count, layout]
    if scenario.problem.channel.places is not None:
        if layout is not starting.given_users:
            stages.append(table.stand_on_points)
    elif scenario.buildings is not None:
        from .fast import city  # a scenario without buildings starts without shapely

        if scenario.buildings == "grid":
            stages.append(city.draw_heights)
        stages.append(city.move_to_open_ground)
    if scenario.has_zones:
        stages.append(zones.start_outside_zones)
    return stages


def _walk(scenario: Scenario) -> list[Stage]:
    if isinstance(scenario.users, Trace):
        return [walking.trace]
    return [own_walk] if callable(scenario.mobility) else _WALKS[scenario.mobility]


def _discover(scenario: Scenario, compiled: bool) -> list[Stage]:
    """What the drones find out in a step."""
    if scenario.comm_range is not None:
        return [] if compiled and forms.is_swarm(scenario) else [discovery.listen_locally]
    stages: list[Stage] = []
    if compiled and forms.is_search(scenario):
        stages.append(search.listen)
    elif scenario.sensing is not None:
        stages += [discovery.listen, starting.weigh_known]
    elif not knows_the_users_as_they_are(scenario):
        is_fair = compiled and scenario.objective == "fair"
        stages += [objectives.know_all_fairly if is_fair else discovery.know_all, starting.weigh_known]
    if scenario.buildings is not None:
        stages.append(discovery.note_best)
    return stages


def observe(scenario: Scenario, compiled: bool) -> list[Stage]:
    if scenario.comm_range is not None:
        return [swarm.observe] if compiled and forms.is_swarm(scenario) else [observing.observe]
    fast = forms.observing(scenario) if compiled else None
    if fast is None:
        return [observing.observe]
    if scenario.observation == "map":
        return [observing.observe if scenario.has_zones else fast]
    has_extras = scenario.battery is not None or scenario.moving or scenario.n_drones > 1
    extras: list[Stage] = [own_features.extra_features] if has_extras else []
    if forms.is_search(scenario):
        return [search.head, *extras, fast]
    if scenario.sensing is not None:
        # The compiled forms read who is really served, which under a capacity depends on the hidden users.
        return [observing.head, fast] if scenario.problem.capacity is None else [observing.observe]
    stages: list[Stage] = [own_features.basic_features, *extras]
    if scenario.has_zones:
        stages.append(observing.zone_features)
    if scenario.observation == "layers":
        stages.append(layers.context)
    return [*stages, fast]
