"""From episodes to scores with intervals."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .scores import YARDSTICKS, Episode, share

SHARES = ("final", "episode")
SCORES = (*SHARES, "return", "jain", "flight")
_RESAMPLES = 2000


def summarise(
    flown: Mapping[str, Sequence[Episode]], flight_bounds: Sequence[float] | None = None, gap: float = 0.0
) -> dict[str, Any]:
    """Each agent's figures, and the difference of every pair. All must have flown the same episodes.

    The intervals are 95% percentile bootstraps over episodes. Every agent gets the same resamples, which is what
    pairs the differences. A score that some episode lacks is None. `gap` is the objective's own for "optimal".
    """
    if not flown:
        return {"yardstick": None, "agents": {}, "differences": []}
    terms = np.stack([_terms(episodes, flight_bounds) for episodes in flown.values()], axis=1)
    count, rng = len(terms), np.random.default_rng(0)
    scores, rows = _scores(terms.sum(axis=0)), terms.reshape(count, -1)
    draws = (np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(_RESAMPLES))
    resampled = _scores(np.array([drawn @ rows for drawn in draws]).reshape(-1, *terms.shape[1:]))
    names, shown = list(flown), [score for score in SCORES if score != "flight" or flight_bounds is not None]
    return {
        "yardstick": _weakest([episode for episodes in flown.values() for episode in episodes]),
        "can_earn": any(episode.total_optimum != 0 for episodes in flown.values() for episode in episodes),
        "agents": {
            name: _scored(shown, scores[i], resampled[:, i]) | _habits(flown[name], gap)
            for i, name in enumerate(names)
        },
        "differences": [
            {"agent": names[j], "minus": names[i]}
            | _scored(shown, scores[j] - scores[i], resampled[:, j] - resampled[:, i])
            for i, j in itertools.combinations(range(len(names)), 2)
        ],
    }


def mean_scores(episodes: Sequence[Episode]) -> dict[str, float]:
    """One agent's `final`, `episode` and `return`, without intervals."""
    return dict(zip((*SHARES, "return"), _scores(_terms(episodes, None).sum(axis=0)).tolist(), strict=False))


def _terms(episodes: Sequence[Episode], flight_bounds: Sequence[float] | None) -> np.ndarray:
    """Every score is one sum over the episodes ÷ another: (episodes, 2, SCORES). What is unknown is NaN."""
    bounds = flight_bounds or [np.nan] * len(episodes)
    terms = np.array(
        [
            (
                (e.final_covered, e.total_covered, e.total_reward, e.jain, e.total_covered),
                (e.final_optimum, e.total_optimum, 1, 1, bound),
            )
            for e, bound in zip(episodes, bounds, strict=True)
        ],
        float,
    )
    # Optima of both signs would cancel out.
    terms[:, 1][terms[:, 1] < 0] = np.nan
    return terms


def _scores(sums: np.ndarray) -> np.ndarray:
    return share(sums[..., 0, :], sums[..., 1, :])


def _scored(shown: Sequence[str], values: np.ndarray, resampled: np.ndarray) -> dict[str, Any]:
    known = {score: i for i, score in enumerate(SCORES) if not np.isnan(values[i])}
    intervals = {i: np.nanpercentile(resampled[:, i], [2.5, 97.5]).tolist() for i in known.values()}
    return {score: float(values[known[score]]) if score in known else None for score in shown} | {
        f"{score}_interval": intervals[known[score]] if score in known else None for score in shown
    }


def _weakest(episodes: Sequence[Episode]) -> str | None:
    return max((episode.yardstick for episode in episodes), key=YARDSTICKS.index)


def _habits(episodes: Sequence[Episode], gap: float) -> dict[str, Any]:
    arrivals = [episode.steps_to_90 for episode in episodes if episode.steps_to_90 is not None]
    means, yardstick = ("steps", "distance", "energy", "decision_seconds"), _weakest(episodes)
    earned, possible = np.array([(e.final_covered, e.final_optimum) for e in episodes], float).T
    at_optimum = earned + gap * (1 + 1e-6) * abs(earned) >= possible
    return {
        "at_optimum": float(at_optimum.mean()) if yardstick else None,
        "reached_90": len(arrivals) / len(episodes) if yardstick else None,
        "steps_to_90": float(np.mean(arrivals)) if arrivals else None,
        **{name: float(np.mean([getattr(episode, name) for episode in episodes])) for name in means},
        "against_bound": any(episode.against_bound for episode in episodes),
        "yardstick": yardstick,
        "sees": episodes[-1].sees,
    }
