"""Among places that earn the same, one that is clear of their edge. The best region can be centimetres wide."""

import itertools

import numpy as np

from .bounders import SumBounder
from .search import Found

# Towards the faces and the corners of a cube.
_DIRECTIONS = np.array(
    [way for way in itertools.product((-1, 0, 1), repeat=3) if np.count_nonzero(way) in (1, 3)]
)
_DIRECTIONS = _DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_LENGTHS = 100.0 * 0.4 ** np.arange(15)[::-1]  # from 0.3 mm up
_CANDIDATES, _ROUNDS = 3, 2


def with_most_clearance(bounder: SumBounder, found: Found) -> np.ndarray:
    """Move each of a few equal places to the middle of its region, and take the one that can move farthest."""
    if bounder.problem.channel.places is not None:
        return found.place
    ties = found.ties[np.unique(np.linspace(0, len(found.ties) - 1, _CANDIDATES).astype(int))]
    problem, state = bounder.problem, bounder.state
    best, most = found.place, -1.0
    losses = problem.losses_from(ties, state)
    users = np.flatnonzero(problem.link_utilities(losses, state).any(axis=0))
    for turn in range(_ROUNDS + 1):
        probes = problem.airspace.clip(ties[:, None, None] + _DIRECTIONS[:, None] * _LENGTHS[:, None])
        places = np.vstack([ties, probes.reshape(-1, 3)])
        earns_as_much = bounder.values(places, users) >= found.value * (1 - 1e-12)
        at_ties = earns_as_much[: len(ties)]
        at_probes = earns_as_much[len(ties) :].reshape(probes.shape[:3])
        # (ties, directions): how many probes come before the first that earns less.
        steps = at_probes.cumprod(axis=2).sum(axis=2)
        clearance = np.where(at_ties, steps.min(axis=1) + steps.mean(axis=1) / len(_LENGTHS), -1.0)
        if clearance.max() > most:
            best, most = ties[clearance.argmax()], clearance.max()
        ends = np.take_along_axis(probes, np.maximum(steps - 1, 0)[:, :, None, None], axis=2)[:, :, 0]
        ties = problem.airspace.clip(ends.mean(axis=1))
        if turn == 0:  # only the best goes on
            ties = ties[[clearance.argmax()]]
    return best
