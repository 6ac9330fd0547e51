"""place(): the best position for one drone."""

import dataclasses
import math
import time

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..airspace import Airspace
from ..problem.links import NOBODY, Network
from ..problem.objectives import OBJECTIVES
from ..scenario import Scenario, area_for, over
from ..scenario.ground import mention_distant_zones
from ..users.crowd import Crowd, as_crowd
from ..waiting import doing
from .boxes.room import roomiest
from .boxes.search import Search
from .disks.single import best_disk
from .results import Placement

METHODS = ("geometric", "minlp")
DEFAULT_SECONDS = 60.0


def place(
    users: ArrayLike | Crowd,
    scenario: Scenario | None = None,
    weights: ArrayLike | None = None,
    method: str = "geometric",
    time_limit: float | None = None,
) -> Placement:
    """Where one drone earns most from the users in one step, with a proof.

    Args:
        users: an array (n, 2) in metres, or a Crowd.
        scenario: the settings. Without it they are the defaults, and the area is the users' extent.
        weights: one for each user; by default a Crowd's own, or 1.
        method: "geometric", or the paper's "minlp", which knows only disks. Both are exact. For the sum rate,
            exact means within 0.1% of `bound`.
        time_limit: seconds, after which the best placement so far comes back with `optimal=False`. By default
            it is 60, but "geometric" has no limit on the paper's problem.

    Returns:
        The position, whom it covers, what it earns, and how much of that is proved.
    """
    checks.choice("method", method, METHODS)
    started = time.monotonic()
    crowd, scenario, airspace = checked_case(users, scenario, weights)
    network = network_for_staying(scenario)
    is_papers = is_about_disks(network, airspace)
    if method == "minlp" and not is_papers:
        raise ValueError("method='minlp' knows nothing of rates, capacity, buildings or zones; leave it out")
    deadline = deadline_after(
        started, time_limit, math.inf if is_papers and method != "minlp" else DEFAULT_SECONDS
    )
    radius: float | None
    with doing(f"looking for the best place over {len(crowd):,} users"):
        if is_papers:
            position, radius, bound = best_disk(crowd, network.radio, airspace, method, deadline)
        else:
            (position, bound), radius = _best_place(crowd, network, airspace, deadline), None
    losses = network.radio.losses(position[None], crowd.xy, up_to=network.radio.limit)
    covered, revenue = outcome(network, losses, crowd)
    if radius is None:
        radius, edge = circle_around(crowd, covered, position), losses[0, covered].max(initial=-np.inf)
    else:
        edge = network.radio.model.path_loss(position[2], radius)
    margin = max(scenario.max_path_loss - float(edge), 0.0) if revenue else 0.0
    return Placement(
        position, radius, covered, revenue, margin, *verdict(revenue, bound, network.objective.gap)
    )


def _best_place(
    crowd: Crowd, network: Network, airspace: Airspace, deadline: float
) -> tuple[np.ndarray, float]:
    """The position and a bound. The best disk is a start, and often the answer."""
    search = Search(network, airspace, crowd.xy, crowd.weights)
    starts = [airspace.parking_place()]
    ceiling = math.inf
    if not network.radio.city:
        disk, _, bound = best_disk(
            crowd, network.radio, airspace, "geometric", (time.monotonic() + deadline) / 2
        )
        starts.insert(0, disk)
        if not network.objective.values_links:
            under = network.offers(network.radio.losses(disk[None], crowd.xy)[0], crowd.weights)
            ceiling = min(under.sum() if bound is None else bound, float(network.total(crowd.weights)))
            if search.values(disk[None])[0] >= ceiling * (1 - 1e-12):
                return disk, ceiling
    found = search.run(np.array(starts), network.objective.gap, deadline)
    has_ties = found.value > 0 and not network.objective.values_links
    position = roomiest(search, found) if has_ties and time.monotonic() < deadline else found.place
    return position, min(found.bound, ceiling) * network.revenue_unit


def network_for_staying(scenario: Scenario) -> Network:
    """Where the objective remembers, the best places to stay at are those that cover most."""
    network = scenario.network
    return (
        dataclasses.replace(network, objective=OBJECTIVES["coverage"])
        if network.objective.remembers
        else network
    )


def is_about_disks(network: Network, airspace: Airspace) -> bool:
    """Whether this is the paper's problem, which the disk solvers answer by themselves."""
    return network.counts_disks and airspace.obstacles is None


def outcome(network: Network, losses: np.ndarray, crowd: Crowd) -> tuple[np.ndarray, float]:
    """The mask of the covered users, and the revenue. Without a capacity, those who weigh 0 are covered too."""
    serving, sinr = network.serve(losses, crowd.weights if network.capacity else None)
    covered = serving != NOBODY
    return covered, float(network.values(serving, sinr, crowd.weights)[covered].sum() * network.revenue_unit)


def circle_around(crowd: Crowd, chosen: np.ndarray, position: np.ndarray) -> float:
    return float(np.hypot(*(crowd.xy[chosen] - position[:2]).T).max(initial=0))


def verdict(revenue: float, bound: float | None, gap: float = 0.0) -> tuple[bool, float]:
    """`optimal` and `bound`. A search that finished has no bound but its revenue."""
    if bound is None or bound <= revenue * (1 + 2e-12):
        return True, revenue
    return bool(bound <= revenue * (1 + gap) * (1 + 1e-9 * gap)), float(bound)


def deadline_after(started: float, time_limit: float | None, default: float) -> float:
    if time_limit is not None and time_limit != math.inf:
        checks.number("time_limit", time_limit, above=0)
    seconds = default if time_limit is None else time_limit
    return started + seconds - min(seconds / 20, 0.25)  # leaves time to finish off


def checked_case(
    users: ArrayLike | Crowd, scenario: Scenario | None, weights: ArrayLike | None
) -> tuple[Crowd, Scenario, Airspace]:
    crowd, checked = as_crowd(users, weights), over(Scenario.of(scenario), users)
    area, airspace = area_for(checked, crowd if scenario is None else users), checked.airspace
    mention_distant_zones(airspace.no_fly, area)
    return crowd, checked, airspace if area == airspace.area else dataclasses.replace(airspace, area=area)
