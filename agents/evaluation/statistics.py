"""From episodes to scores with intervals."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .scores import Episode, share, totals

SHARES = ("final", "episode")
SCORES = (*SHARES, "return")
_RESAMPLES = 2000


def summarise(flown: Mapping[str, Sequence[Episode]]) -> dict[str, Any]:
    """Each agent's figures, and the difference of every pair. All must have flown the same episodes.

    The intervals are 95% percentile bootstraps over episodes. Every agent gets the same resamples,
    which is what pairs the differences. A `return` that some episode lacks is None.
    """
    if not flown:
        return {"agents": {}, "differences": []}
    sums = np.stack([totals(episodes) for episodes in flown.values()], axis=1)  # episode, agent, 2, score
    returns = np.array([[e.total_reward for e in episodes] for episodes in flown.values()], float).T
    count, rng = len(sums), np.random.default_rng(0)
    scores = _scores(sums, returns)
    draws = (rng.integers(count, size=count) for _ in range(_RESAMPLES))
    resampled = np.array([_scores(sums[drawn], returns[drawn]) for drawn in draws])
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


def mean_scores(episodes: Sequence[Episode]) -> dict[str, float]:
    """One agent's scores, without intervals."""
    returns = np.array([[episode.total_reward] for episode in episodes], float)
    return dict(zip(SCORES, _scores(totals(episodes)[:, None], returns)[0].tolist(), strict=True))


def _scores(sums: np.ndarray, returns: np.ndarray) -> np.ndarray:
    """(agents, SCORES), from arrays with the episodes on their first axis."""
    return np.column_stack([share(*sums.sum(axis=0).swapaxes(0, 1)), returns.mean(axis=0)])


def _scored(values: np.ndarray, resampled: np.ndarray) -> dict[str, Any]:
    intervals = np.percentile(resampled, [2.5, 97.5], axis=0).T.tolist()
    known = {score: i for i, score in enumerate(SCORES) if not np.isnan(values[i])}
    return {score: float(values[known[score]]) if score in known else None for score in SCORES} | {
        f"{score}_interval": intervals[known[score]] if score in known else None for score in SCORES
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
