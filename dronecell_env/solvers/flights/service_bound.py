"""A bound on a whole episode, for an objective whose users are worth less the more they have been served.

Give each user a price for a step of service. No flight earns more than what the users gain above their prices,
plus in each step the highest price that any placement covers. That holds for any prices. Frank and Wolfe's
method finds good ones, from the best mix of placements for a drone that could jump.
"""

from collections.abc import Sequence

import numpy as np

from ...problem.state import Snapshot
from ...scenario import Scenario
from ..placing import place_fleet

_SOLVES, _MIXES = 40, 12  # each solve adds a placement; each mix shifts the shares of those at hand


def service_bound(scenario: Scenario, frames: Sequence[Snapshot]) -> float:
    """`frames` has the state at each step, or once for all steps if nothing changes."""
    frames, weights = [frame.replace(service=None) for frame in frames], frames[0].weights
    steps, repeats = scenario.steps, scenario.steps / len(frames)
    gains = scenario.problem.objective.gain(np.arange(steps + 1))
    utility = np.append(0, gains.cumsum())
    pool: list[np.ndarray] = []
    service, lowest = np.zeros(len(weights)), float(weights.sum() * utility[steps])
    for solve in range(_SOLVES if lowest else 0):
        for mix in range(_MIXES if pool else 0):
            covered = np.array(pool)  # (placements, frames, users)
            best = (covered @ _prices(weights, gains, service)).argmax(axis=0)
            jumping = repeats * covered[best, np.arange(len(frames))].sum(axis=0)
            service += (jumping - service) * 2 / ((solve - 1) * _MIXES + mix + 2)
        prices = _prices(weights, gains, service)
        placements = [place_fleet(frame, scenario, prices) for frame in frames]
        pool.append(np.array([placement.covered for placement in placements], float))
        # A user takes the steps of service that gain more than they cost.
        taken = np.searchsorted(-gains[:steps], -prices / np.where(weights > 0, weights, 1))
        surplus = float((weights * utility[taken] - prices * taken).sum())
        lowest = min(lowest, surplus + repeats * sum(placement.bound for placement in placements))
        if np.isinf([placement.bound for placement in placements]).any():  # no prices will give a bound
            break
    return lowest


def _prices(weights: np.ndarray, gains: np.ndarray, service: np.ndarray) -> np.ndarray:
    """The slope of each user's utility, made smooth between whole steps."""
    return weights * np.interp(service - 0.5, np.arange(len(gains)), gains)
