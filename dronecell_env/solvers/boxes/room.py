"""Among places that earn the same, one with room around it. The best region can be centimetres wide."""

import itertools

import numpy as np

from .judges import SumJudge
from .search import Found

_DIRECTIONS = np.array(
    [way for way in itertools.product((-1, 0, 1), repeat=3) if np.count_nonzero(way) in (1, 3)]
)
_DIRECTIONS = _DIRECTIONS / np.linalg.norm(_DIRECTIONS, axis=1, keepdims=True)
_LENGTHS = 100.0 * 0.4 ** np.arange(15)[::-1]  # from 0.3 mm up
_CANDIDATES, _ROUNDS = 3, 2


def roomiest(judge: SumJudge, found: Found) -> np.ndarray:
    """Move each of a few equal places to the middle of its region, and take the one that can move farthest."""
    if judge.problem.channel.places is not None:
        return found.place
    ties = found.ties[np.unique(np.linspace(0, len(found.ties) - 1, _CANDIDATES).astype(int))]
    problem, state, best, most = judge.problem, judge.state, found.place, -1.0
    losses = problem.losses(state.replace(drones=ties[:, None]))[:, 0]
    users = np.flatnonzero(problem.offers(losses, state).any(axis=0))
    for turn in range(_ROUNDS + 1):
        probes = problem.airspace.clip(ties[:, None, None] + _DIRECTIONS[:, None] * _LENGTHS[:, None])
        places = np.vstack([ties, probes.reshape(-1, 3)])
        holds = judge.values(places, users) >= found.value * (1 - 1e-12)
        steps = holds[len(ties) :].reshape(probes.shape[:3]).cumprod(axis=2).sum(axis=2)  # (ties, directions)
        room = np.where(holds[: len(ties)], steps.min(axis=1) + steps.mean(axis=1) / len(_LENGTHS), -1.0)
        if room.max() > most:
            best, most = ties[room.argmax()], room.max()
        ends = np.take_along_axis(probes, np.maximum(steps - 1, 0)[:, :, None, None], axis=2)[:, :, 0]
        ties = problem.airspace.clip(ends.mean(axis=1))[[room.argmax()] if turn == 0 else slice(None)]
    return best
