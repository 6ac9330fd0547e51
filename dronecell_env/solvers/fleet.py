"""place_fleet(): the best positions for several drones."""

import dataclasses
import time

import numpy as np
from numpy.typing import ArrayLike

from ..airspace import Airspace
from ..problem.links import Network
from ..scenario import Scenario
from ..users.crowd import Crowd
from ..waiting import doing
from .boxes.prices import best_places
from .disks.max_coverage import best_sets
from .disks.plane import pose
from .disks.single import shrink
from .local_search import improve, out_of_the_way
from .results import FleetPlacement
from .single import (
    DEFAULT_SECONDS,
    checked_case,
    circle_around,
    deadline_after,
    is_about_disks,
    network_for_staying,
    outcome,
    place,
    verdict,
)


def place_fleet(
    users: ArrayLike | Crowd,
    scenario: Scenario | None = None,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
) -> FleetPlacement:
    """Where `scenario.n_drones` drones together earn most from the users in one step.

    For the paper's problem the answer is exact, unless the time runs out first. With interference, a sum rate,
    a capacity, buildings or zones it is a good placement. `bound` is true in every case.

    Args:
        users: an array (n, 2) in metres, or a Crowd.
        scenario: the settings. Without it they are the defaults, and the area is the users' extent.
        weights: one for each user; by default a Crowd's own, or 1.
        time_limit: in seconds; by default 60 for several drones.

    Returns:
        The positions, whom they cover, what they earn, and how much of that is proved.
    """
    deadline = deadline_after(time.monotonic(), time_limit, DEFAULT_SECONDS)
    crowd, checked, airspace = checked_case(users, scenario, weights)
    if checked.n_drones == 1:
        one = place(users, scenario, weights, time_limit=time_limit)
        return FleetPlacement(one.positions, one.radii, one.covered, one.revenue, one.optimal, one.bound)
    solve = _with_interference if checked.interference else _without_interference
    with doing(f"looking for the best places of {checked.n_drones} drones over {len(crowd):,} users"):
        return solve(crowd, network_for_staying(checked), airspace, checked.n_drones, deadline)


def _with_interference(
    crowd: Crowd, network: Network, airspace: Airspace, drones: int, deadline: float
) -> FleetPlacement:
    quiet = dataclasses.replace(network, radio=dataclasses.replace(network.radio, interference=False))
    # A third of the time is kept for the local search.
    free = _without_interference(crowd, quiet, airspace, drones, (time.monotonic() + 2 * deadline) / 3)
    lone = _without_interference(crowd, quiet, airspace, 1, deadline).positions[0]
    starts = [free.positions, out_of_the_way(lone, drones, airspace)]
    placed = _placed(improve(starts, crowd, network, airspace, deadline), crowd, network, free.bound)
    return dataclasses.replace(placed, optimal=False, bound=free.bound)


def _without_interference(
    crowd: Crowd, network: Network, airspace: Airspace, drones: int, deadline: float
) -> FleetPlacement:
    positions, radii, bound = np.tile(airspace.parking_place(), (drones, 1)), np.zeros(drones), None
    is_papers = is_about_disks(network, airspace)
    if not network.radio.city and (problem := pose(crowd, network.radio, airspace.area)):
        sets, gap = best_sets(problem, drones, deadline if is_papers else (time.monotonic() + deadline) / 2)
        bound = float(problem.weights @ sets.any(axis=0) + gap) if gap or not is_papers else None
        for k in range(len(sets)):
            sets[k] &= ~np.delete(sets, k, axis=0).any(axis=0)  # leave shared users to the others
            positions[k], radii[k] = shrink(problem, sets[k], network.radio, airspace)
    if is_papers:
        return dataclasses.replace(_placed(positions, crowd, network, bound), radii=radii)
    # The best disks are a start. A capacity or a zone can only take from what they cover.
    ceiling = np.inf if bound is None or network.objective.values_links else bound
    positions, bound = best_places(crowd, network, airspace, positions, ceiling, deadline)
    return _placed(positions, crowd, network, bound * network.revenue_unit)


def _placed(positions: np.ndarray, crowd: Crowd, network: Network, bound: float | None) -> FleetPlacement:
    losses = network.radio.losses(positions, crowd.xy, up_to=network.radio.limit)
    serving, (covered, revenue) = network.serve(losses, crowd.weights)[0], outcome(network, losses, crowd)
    radii = np.array([circle_around(crowd, serving == k, position) for k, position in enumerate(positions)])
    return FleetPlacement(positions, radii, covered, revenue, *verdict(revenue, bound, network.objective.gap))
