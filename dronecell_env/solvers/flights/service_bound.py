"""The bound on fair service for drones that could jump: Lagrangian relaxation, with the Frank–Wolfe method.

User k's utility is w_k·ln(1 + s_k) after s_k steps of service. For any multipliers λ ≥ 0, no flight earns more than

    Σ_k max over s of (w_k·ln(1 + s) − λ_k·s)  +  Σ over steps of the highest Σ λ_k that a placement covers.

It is the relaxation of branch_and_price.py without the limit of speed, so an exact placement replaces the longest
path. It serves fleets and capacities well, and is the reference for the scores of "fair".
"""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...problem.objectives.fair import Fair
from ...problem.state import Snapshot
from ...scenario import Scenario
from ..choosing import is_disk_problem
from ..effort import Effort
from ..placing import best_fleet

_SOLVES, _MIXES = 40, 12  # each solve adds a placement; each mix shifts the shares of those at hand
_SLOW_SOLVES = 8  # where each is a search for every step


class EpisodeBound(NamedTuple):
    bound: float
    best_mix: float  # the utility of the best mix that was found; no multipliers give a bound below it


def service_bound(scenario: Scenario, frames: Sequence[Snapshot], deadline: float = math.inf) -> EpisodeBound:
    """Bound the utility of fair service. `frames` has the state at each step, or once if nothing changes."""
    frames = [frame.replace(service=None) for frame in frames]
    weights, steps = frames[0].weights, scenario.steps
    repeats = steps / len(frames)
    gains = Fair().gain(np.arange(steps + 1))
    utility = np.append(0, gains.cumsum())
    is_one_disk = scenario.n_drones == 1 and is_disk_problem(scenario.at(frames[0]).problem, None)
    solves = _SOLVES if len(frames) == 1 or is_one_disk else _SLOW_SOLVES
    placed: list[np.ndarray] = []  # for each solve, who is covered: (frames, users)
    service = np.zeros(len(weights))
    lowest, best_mix = float(weights.sum() * utility[steps]), 0.0
    if not lowest:
        return EpisodeBound(0.0, 0.0)
    for solve in range(solves):
        multipliers = _multipliers(weights, gains, service)
        placements = []
        for frame in frames:
            seconds = deadline - time.monotonic()
            if seconds <= 0:
                return EpisodeBound(lowest, best_mix)
            time_limit = None if math.isinf(seconds) else seconds
            placements.append(best_fleet(frame, scenario, multipliers, time_limit, Effort.QUICK_BOUND))
        placed.append(np.array([placement.covered for placement in placements], float))
        # A user takes the steps of service that gain more than they cost.
        taken = np.searchsorted(-gains[:steps], -multipliers / np.where(weights > 0, weights, 1))
        surplus = float((weights * utility[taken] - multipliers * taken).sum())
        covered_cost = repeats * sum(placement.bound for placement in placements)
        lowest = min(lowest, surplus + covered_cost)
        covered = np.array(placed)
        for mix in range(_MIXES):
            best = (covered @ _multipliers(weights, gains, service)).argmax(axis=0)
            best_service = repeats * covered[best, np.arange(len(frames))].sum(axis=0)
            service += (best_service - service) * 2 / (solve * _MIXES + mix + 2)
        best_mix = max(best_mix, float(weights @ np.interp(service, np.arange(len(utility)), utility)))
        if np.isinf(covered_cost):  # no multipliers will give a bound
            break
    return EpisodeBound(lowest, best_mix)


def _multipliers(weights: np.ndarray, gains: np.ndarray, service: np.ndarray) -> np.ndarray:
    """Return the slope of each user's utility, made smooth between whole steps."""
    return weights * np.interp(service - 0.5, np.arange(len(gains)), gains)
