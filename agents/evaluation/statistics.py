"""From episodes to scores with intervals."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .scores import Episode, share, totals

SCORES = ("final", "episode")
_RESAMPLES = 2000


def summarise(flown: Mapping[str, Sequence[Episode]]) -> dict[str, Any]:
    """Each agent's figures, and the difference of every pair. All must have flown the same episodes.

    The intervals are 95% percentile bootstraps over episodes. Every agent gets the same resamples,
    which is what pairs the differences.
    """
    if not flown:
        return {"agents": {}, "differences": []}
    sums = np.stack([totals(episodes) for episodes in flown.values()], axis=1)  # episode, agent, 2, score
    count, rng = len(sums), np.random.default_rng(0)
    draws = np.array([sums[rng.integers(count, size=count)].sum(axis=0) for _ in range(_RESAMPLES)])
    scores, resampled = share(*sums.sum(axis=0).swapaxes(0, 1)), share(draws[:, :, 0], draws[:, :, 1])
    names = list(flown)
    return {
        "agents": {
            name: _scored(scores[i], resampled[:, i]) | _habits(flown[name]) for i, name in enumerate(names)
        },
        "differences": [
            {"agent": names[j], "minus": names[i]}
            | _scored(scores[j] - scores[i], resampled[:, j] - resampled[:, i])
            for i, j in itertools.combinations(range(len(names)), 2)
        ],
    }


def _scored(values: np.ndarray, resampled: np.ndarray) -> dict[str, Any]:
    intervals = np.percentile(resampled, [2.5, 97.5], axis=0).T.tolist()
    return dict(zip(SCORES, values.tolist(), strict=True)) | {
        f"{score}_interval": interval for score, interval in zip(SCORES, intervals, strict=True)
    }


def _habits(episodes: Sequence[Episode]) -> dict[str, Any]:
    arrivals = [episode.steps_to_90 for episode in episodes if episode.steps_to_90 is not None]
    means = ("steps", "distance", "energy", "decision_seconds")
    return {
        "at_optimum": float(
            np.mean([episode.final_covered >= episode.final_optimum for episode in episodes])
        ),
        "reached_90": len(arrivals) / len(episodes),
        "steps_to_90": float(np.mean(arrivals)) if arrivals else None,
        **{name: float(np.mean([getattr(episode, name) for episode in episodes])) for name in means},
        "against_bound": any(episode.against_bound for episode in episodes),
    }
