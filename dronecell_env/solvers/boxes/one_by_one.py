"""The greedy algorithm for a submodular objective f, in which a further drone adds less the more there are.

For any fleet S, no K drones earn more than  f(S) + K · max over q of (f(S + q) − f(S)).
"""

import time

import numpy as np

from ...problem.problem import Problem
from ...problem.state import Snapshot
from .bounders import BoxBounder, SumBounder
from .search import Search

# The effort is counted in rounds and not in seconds, so that the answer is the same on any machine.
_SWEEPS, _SEARCH_ROUNDS = 3, 60
_MOST_STARTS, _ALTITUDES = 64, 4


def with_fleet(state: Snapshot, positions: np.ndarray) -> Snapshot:
    """Return the state with drones at these positions, each with the columns of the state's first."""
    return state.take_drones(np.zeros(len(positions), int)).replace(drones=positions)


def value_of(problem: Problem, state: Snapshot, positions: np.ndarray) -> float:
    return float(problem.value(with_fleet(state, positions))) if len(positions) else 0.0


def places_above(problem: Problem, users: np.ndarray) -> np.ndarray:
    """Return places (altitudes, users, 3) as near to right above each user as the airspace's box allows."""
    low, high = problem.airspace.altitude
    altitudes = np.linspace(low, max(min(high, problem.radio.ceiling / 2), low), _ALTITUDES)
    places = np.stack([np.column_stack([users, np.full(len(users), h)]) for h in altitudes])
    return problem.airspace.clip(places)


def one_more(
    problem: Problem, state: Snapshot, fleet: np.ndarray, starts: np.ndarray, deadline: float
) -> tuple[np.ndarray, float]:
    """Return the best place for a further drone, and a bound on what that can add. `starts` are tried first."""
    starts = np.vstack([starts, problem.airspace.parking_place()])
    if problem.allows("sums", state) and problem.capacity is None:  # it adds its utility above the others'
        multipliers = problem.user_values(with_fleet(state, fleet)) if len(fleet) else None
        bounder: BoxBounder = SumBounder(problem, with_fleet(state, starts[:1]), multipliers)
        before, gap = 0.0, problem.objective.gap
    else:
        bounder = BoxBounder(problem, with_fleet(state, np.vstack([fleet, starts[:1]])))
        before = value_of(problem, state, fleet)
        gap = problem.objective.gap / (1 + len(fleet))
    found = Search(bounder).run(starts, gap, deadline, _SEARCH_ROUNDS)
    return found.place, max(found.bound - before, 0.0)


def above_the_unsatisfied(problem: Problem, state: Snapshot, fleet: np.ndarray) -> np.ndarray:
    """Return places to try: above the users whose demand is least satisfied."""
    lacking = problem.objective.demands(state) - satisfied_by(problem, state, fleet)
    neediest = np.argsort(-lacking, kind="stable")[:_MOST_STARTS]
    return places_above(problem, state.users[neediest]).reshape(-1, 3)


def satisfied_by(problem: Problem, state: Snapshot, fleet: np.ndarray) -> np.ndarray:
    """Return how much of what each user asks is met by the masts and a fleet, which may be empty."""
    if len(fleet):
        state = with_fleet(state, fleet)
    else:  # a state needs a drone, so it gets one whose radio is off
        parked = with_fleet(state, problem.airspace.parking_place()[None])
        state = parked.with_columns({"active": np.zeros(1, bool)})
    return problem.objective.satisfied(problem.links(state), state)


def improved(
    problem: Problem, state: Snapshot, fleet: np.ndarray, enough: float, deadline: float
) -> np.ndarray:
    """Move one drone at a time to its best place given the others, until none gains or they earn `enough`."""
    value, settled = value_of(problem, state, fleet), 0
    for k in list(range(len(fleet))) * _SWEEPS:
        if settled == len(fleet) or value >= enough or time.monotonic() > deadline:
            break
        others = np.delete(fleet, k, axis=0)
        starts = np.vstack([fleet[k], above_the_unsatisfied(problem, state, others)])
        moved = fleet.copy()
        moved[k], _ = one_more(problem, state, others, starts, deadline)
        settled += 1
        if (earned := value_of(problem, state, moved)) > value * (1 + 1e-9):
            fleet, value, settled = moved, earned, 1
    return fleet


def best_one_by_one(problem: Problem, state: Snapshot, deadline: float) -> tuple[np.ndarray, float]:
    """Place the drones greedily, and return their positions and a bound on any fleet's value."""
    drones, fleet = len(state.drones), np.empty((0, 3))
    bound = max(
        float(problem.objective.demands(state).sum() - satisfied_by(problem, state, fleet).sum()), 0.0
    )
    for _ in range(drones + 1):  # the last round only improves the fleet and its bound
        if len(fleet) == drones:
            fleet = improved(problem, state, fleet, bound / (1 + problem.objective.gap), deadline)
        place, most = one_more(problem, state, fleet, above_the_unsatisfied(problem, state, fleet), deadline)
        bound = min(bound, value_of(problem, state, fleet) + drones * most)
        fleet = np.vstack([fleet, place])
    return fleet[:drones], bound
