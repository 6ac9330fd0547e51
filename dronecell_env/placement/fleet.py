"""place_fleet(): the best positions for several drones."""

import time

import numpy as np
from numpy.typing import ArrayLike

from ..airspace import Airspace
from ..scenario import Scenario
from ..users.crowd import Crowd
from .interference import improve, out_of_the_way
from .max_coverage import best_sets
from .problem import pose
from .results import FleetPlacement
from .single import checked_case, deadline_after, place, shrink, verdict

FLEET_SECONDS = 60.0


def place_fleet(
    users: ArrayLike | Crowd,
    scenario: Scenario | None = None,
    weights: ArrayLike | None = None,
    time_limit: float | None = None,
) -> FleetPlacement:
    """Where `scenario.n_drones` drones together cover the most weight. Arguments are as for place().

    Without interference the answer is exact, unless `time_limit` (60 s for several drones) runs out first.
    With interference it is improved locally, and `bound` is the optimum without.
    """
    deadline = deadline_after(time_limit, FLEET_SECONDS)
    crowd, checked, airspace = checked_case(users, scenario, weights)
    if checked.n_drones == 1:
        one = place(users, scenario, weights, time_limit=time_limit)
        return FleetPlacement(one.positions, one.radii, one.covered, one.revenue, one.optimal, one.bound)
    if not checked.interference:
        return _without_interference(crowd, checked, airspace, deadline)
    quiet = checked.replace(interference=False)
    # A third of the time is kept for the local search.
    free = _without_interference(crowd, quiet, airspace, (time.monotonic() + 2 * deadline) / 3)
    lone = _without_interference(crowd, quiet.replace(n_drones=1), airspace, deadline).positions[0]
    positions = improve(
        [free.positions, out_of_the_way(lone, checked, airspace)], crowd, checked, airspace, deadline
    )
    servers = checked.network.serving(positions, crowd.xy)
    radii = [np.hypot(*(crowd.xy[servers == k] - at[:2]).T).max(initial=0) for k, at in enumerate(positions)]
    covered = servers >= 0
    return FleetPlacement(
        positions, np.array(radii), covered, float(crowd.weights[covered].sum()), False, free.bound
    )


def _without_interference(
    crowd: Crowd, scenario: Scenario, airspace: Airspace, deadline: float
) -> FleetPlacement:
    positions = np.tile(airspace.parking_place(), (scenario.n_drones, 1))
    radii, bound = np.zeros(scenario.n_drones), None
    if problem := pose(crowd, scenario.radio, airspace.area):
        sets, gap = best_sets(problem, scenario.n_drones, deadline)
        bound = float(problem.weights @ sets.any(axis=0) + gap) if gap else None
        for k in range(len(sets)):
            sets[k] &= ~np.delete(sets, k, axis=0).any(axis=0)  # leave shared users to the others
            positions[k], radii[k] = shrink(problem, sets[k], scenario, airspace)
    covered = scenario.network.serving(positions, crowd.xy) >= 0
    revenue = float(crowd.weights[covered].sum())
    return FleetPlacement(positions, radii, covered, revenue, *verdict(revenue, bound))
