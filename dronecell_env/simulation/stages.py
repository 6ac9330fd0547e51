"""The step: which stages a scenario has, in order.

A compiled stage works on a block of environments, and neighbouring ones run in one call, on all threads.
A plain stage is Python over the whole batch, and is called as stage(world, batch).
"""

from ..arrays import Stage
from ..observations.observation import Observation
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..users.layouts import Clustered
from ..users.trace import Trace
from . import counting, flight, knowing, map_starts, missions, reporting, starting, walking, zones
from .batch import knows_everything, sees_the_users_as_they_are
from .serving import serve
from .walking import own_walk

_WALKS: dict[str, list[Stage]] = {
    "static": [],
    "random-waypoint": [walking.random_waypoint],
    "gauss-markov": [walking.gauss_markov],
    "groups": [walking.groups],
}


def can_fuse(scenario: Scenario) -> bool:
    """Return whether this is the paper's problem, whose step only counts users, and so needs no links."""
    problem = scenario.problem.relaxed if scenario.n_drones == 1 else scenario.problem
    return problem.allows("fused") and knows_everything(scenario)


def step(observation: Observation, fused: bool) -> list[Stage]:
    """List the stages of a step. Unless it is `fused`, the users are served through the link pipeline."""
    scenario = observation.scenario
    count = counting.count_for_one if scenario.n_drones == 1 else counting.count_for_fleet
    return [
        *motion(observation),
        *_begin(scenario),
        *_walk(scenario),
        count if fused else serve,
        *_know(observation),
        reporting.report,
        *observation.stages(),
    ]


def drones_standing_still(scenario: Scenario) -> list[Stage]:
    """List the stages that can run ahead of an episode."""
    stages = [starting.begin_or_count, *_walk(scenario)]
    return [*stages, serve] if scenario.problem.changes_columns else stages


def motion(observation: Observation) -> list[Stage]:
    """List the stages that move the drones."""
    if observation.scenario.end is not None:  # which goes only with an open airspace
        return [flight.note_places, flight.fly, missions.bend_towards_the_ends]
    if observation.scenario.has_zones:
        return [flight.note_places, flight.fly, zones.stop_at_zones]
    return [flight.note_places, flight.fly] if observation.shows_moves else [flight.fly]


def _begin(scenario: Scenario) -> list[Stage]:
    if isinstance(scenario.users, Crowd | Trace) or callable(scenario.users):
        layout = starting.given_users
    else:
        layout = starting.clustered_users if isinstance(scenario.users, Clustered) else starting.uniform_users
    stages: list[Stage] = [starting.begin_or_count, layout]
    if scenario.problem.channel.places is not None:
        if layout is not starting.given_users:
            stages.append(map_starts.stand_on_points)
    elif scenario.buildings is not None:
        from . import city_starts  # a scenario without buildings starts without shapely

        if scenario.buildings == "grid":
            stages.append(city_starts.draw_heights)
        stages.append(city_starts.move_to_open_ground)
    if scenario.start is not None:
        stages.append(missions.place_at_the_start)
    if scenario.has_zones:
        stages.append(zones.start_outside_zones)
    if scenario.end is not None:
        stages.append(missions.note_the_ends)
    return stages


def _walk(scenario: Scenario) -> list[Stage]:
    if isinstance(scenario.users, Trace):
        return [walking.trace]
    return [own_walk] if callable(scenario.mobility) else _WALKS[scenario.mobility]


def _know(observation: Observation) -> list[Stage]:
    stages: list[Stage] = [knowing.summarise_the_truth]
    if not knows_everything(observation.scenario):
        stages = [knowing.listen, knowing.list_known_users, knowing.summarise_memory, knowing.scale_known]
    elif not sees_the_users_as_they_are(observation):
        stages.insert(0, knowing.list_known_users)
    return stages if observation.scenario.buildings is None else [*stages, knowing.note_best]
