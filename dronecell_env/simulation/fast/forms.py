"""Which problems have compiled stages. They go by the exact types of the parts, so a new part is never mistaken."""

from collections.abc import Callable

from ...observations.scales import observation_scales
from ...problem.channels.buildings import AmongBuildings
from ...problem.channels.by_distance import PapersChannel
from ...problem.channels.table import Table
from ...problem.objectives.coverage import Coverage
from ...problem.objectives.fair import Fair
from ...problem.objectives.sum_rate import SumRate
from ...problem.objectives.throughput import Throughput
from ...problem.rules.delivery import Delivery
from ...problem.rules.interference import Interference
from ...problem.rules.reach import Reach
from ...scenario import Scenario
from . import counting, image, layers, lists, objectives, offload, probes, swarm, table

Stage = Callable[..., None]

_OBSERVATIONS: dict[str, Stage] = {
    "probes": probes.probes,
    "users": lists.users,
    "nearest": lists.nearest,
    "map": image.image,
    "layers": layers.blocks,
}
_OBJECTIVES: dict[type, Stage] = {
    Coverage: objectives.coverage,
    SumRate: objectives.sum_rate,
    Fair: objectives.fair,
}
_PAPERS_LINKS = ((PapersChannel, Reach), (PapersChannel, Interference, Reach))


def only_counts(scenario: Scenario) -> bool:
    """Whether this is the paper's problem, whose step need not note who is served."""
    is_coverage = type(scenario.problem.objective) is Coverage
    knows_all = scenario.sensing is None and scenario.comm_range is None
    return is_coverage and _parts(scenario) == (PapersChannel, Reach) and knows_all


def is_offload(scenario: Scenario) -> bool:
    """Whether this is throughput for one drone, with a radio link to one mast."""
    problem = scenario.problem
    if type(problem.objective) is not Throughput or _parts(scenario) != (PapersChannel, Reach, Delivery):
        return False
    return scenario.n_drones == len(problem.anchors) == 1


def is_search(scenario: Scenario) -> bool:
    """Whether this is coverage of hidden users who stand still and are remembered, observed as layers."""
    is_papers = _parts(scenario) in _PAPERS_LINKS
    is_plain = not (scenario.moving or scenario.has_zones or any(scenario.problem.shown_columns))
    is_hidden = scenario.sensing is not None and scenario.memory
    is_coverage = type(scenario.problem.objective) is Coverage
    return is_papers and is_plain and is_hidden and is_coverage and scenario.observation == "layers"


def is_swarm(scenario: Scenario) -> bool:
    """Whether this is such a search, by drones that each have their own knowledge."""
    return is_search(scenario) and scenario.comm_range is not None and scenario.battery is None


def serving(scenario: Scenario) -> list[Stage] | None:
    """The stages that serve the users and earn from them, or None if some part has no compiled form."""
    if is_swarm(scenario):
        local: list[Stage] = [swarm.serve_and_hear, swarm.share]
        return [*local, counting.tally, objectives.coverage]
    if is_offload(scenario):
        stages: list[Stage] = [counting.find_servers, counting.tally]
        return [*stages, offload.throughput]
    parts, earn = _parts(scenario), _OBJECTIVES.get(type(scenario.problem.objective))
    if earn is None:
        return None
    if only_counts(scenario):
        return [counting.count_for_one if scenario.n_drones == 1 else counting.count_for_fleet, earn]
    if parts in _PAPERS_LINKS:
        return [counting.find_servers, counting.tally, earn]
    if parts == (Table, Reach):
        return [table.find_servers, counting.tally, earn]
    if parts == (AmongBuildings, Reach):
        from . import city  # a scenario without buildings starts without shapely

        return [city.find_servers, counting.tally, earn]
    return None


def observing(scenario: Scenario) -> Stage | None:
    """The stage that writes all of an observation but its head, or None if only the plain form can."""
    problem = scenario.problem
    if scenario.observation not in ("probes", "layers"):
        is_plain = problem.allows("probes") and not any(problem.shown_columns)
        return _OBSERVATIONS.get(scenario.observation) if is_plain else None
    has_one_block = scenario.observation == "probes" or observation_scales(scenario).layers == ("pay",)
    if has_one_block and scenario.sensing is None:
        if is_offload(scenario):
            return offload.pay
        if type(problem.objective) is Coverage and _parts(scenario) == (Table, Reach):
            return table.pay
    return _OBSERVATIONS[scenario.observation] if problem.allows("probes") else None


def _parts(scenario: Scenario) -> tuple[type, ...]:
    """The channel, the rules, and the processes other than the objective's own."""
    problem = scenario.problem.relaxed if scenario.n_drones == 1 else scenario.problem
    processes = problem.processes[len(problem.objective.processes) :]
    if scenario.user_height or not problem.budget.has_one_limit:  # no compiled stage reads these
        return ()
    return tuple(map(type, (problem.channel, *problem.rules, *processes)))
