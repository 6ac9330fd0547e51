"""From episodes to scores with intervals.

The intervals are 95% percentile bootstraps. All agents get the same resampled episodes, which pairs their
differences. The training runs of each agent are resampled too, and apart from any other's.
"""

import functools
import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .metrics import SUMMARIES
from .scores import Episode, if_known, share, weakest_yardstick

SHARES = ("final", "episode")
SCORES = (*SHARES, "return", "jain", "flight")
# With fewer, a percentile bootstrap holds the truth much less often than it says (Agarwal et al. 2021).
ENOUGH_RUNS = 10
_RESAMPLES = 2000


class _Sampled(NamedTuple):
    """One agent's scores for each of its runs. A scripted agent has one run."""

    observed: np.ndarray  # (runs, SCORES)
    resampled: np.ndarray  # (resamples, runs, SCORES)


def summarise(
    flown: Mapping[str, Sequence[Episode]], flight_bounds: Sequence[float] | None = None, gap: float = 0.0
) -> dict[str, Any]:
    """Compute each agent's figures, and the difference of every pair. All must have flown the same episodes.

    A score that some episode lacks is None. `gap` is the objective's own for "optimal".
    """
    if not flown:
        return {"yardstick": None, "gap": None, "agents": {}, "differences": []}
    runs = {name: _by_run(episodes) for name, episodes in flown.items()}
    sampled = _sample(runs, flight_bounds)
    shown = [score for score in SCORES if score != "flight" or flight_bounds is not None]
    has_seeds = any(len(of_agent) > 1 for of_agent in runs.values())

    agents = {}
    for name, own in sampled.items():
        agents[name] = _figures(shown, "", _mean, own) | _habits(flown[name], gap)
        agents[name]["value"] = _means(runs[name], _value_in)
        if metrics := flown[name][0].metrics:
            agents[name]["metrics"] = {
                metric: _means(runs[name], functools.partial(_metric_in, name=metric)) for metric in metrics
            }
        if has_seeds:
            agents[name] |= _figures(shown, "_iqm", _interquartile_mean, own)
        if flown[name][0].run is not None:
            agents[name]["runs"] = [
                {"folder": run.folder, "trained_timesteps": run.timesteps}
                | {score: if_known(scores[SCORES.index(score)]) for score in shown}
                for run, scores in zip(runs[name], own.observed, strict=True)
            ]
            agents[name]["too_few_runs"] = len(runs[name]) < ENOUGH_RUNS
    differences = []
    for first, second in itertools.combinations(sampled, 2):
        pair = sampled[second], sampled[first]
        differences.append({"agent": second, "minus": first} | _figures(shown, "", _difference, *pair))
        if has_seeds:
            differences[-1] |= _figures(shown, "_probability", _probability_of_beating, *pair)
    everything = [episode for episodes in flown.values() for episode in episodes]
    return {
        "yardstick": weakest_yardstick(episode.yardstick for episode in everything),
        "gap": _gap(everything),
        "can_earn": any(episode.total_optimum != 0 for episode in everything),
        "agents": agents,
        "differences": differences,
    }


def mean_scores(episodes: Sequence[Episode]) -> dict[str, float]:
    """Return one agent's `final`, `episode` and `return`, without intervals."""
    return dict(zip((*SHARES, "return"), _scores(_terms(episodes, None).sum(axis=0)).tolist(), strict=False))


def interval_of_mean(scores: np.ndarray) -> np.ndarray:
    """Return the 95% bootstrap interval (2, n) of the mean of scores (runs, n)."""
    picks = np.random.default_rng(0).integers(len(scores), size=(_RESAMPLES, len(scores)))
    return np.percentile(scores[picks].mean(axis=1), [2.5, 97.5], axis=0)


def _value_in(episode: Episode) -> dict[str, float]:
    """Summarise the objective in its own unit, as a metric is."""
    total = episode.total_covered
    return {"mean": total / max(episode.steps, 1), "total": total, "last": episode.final_covered}


def _metric_in(episode: Episode, name: str) -> dict[str, float]:
    return (episode.metrics or {})[name]


def _means(runs: Mapping[Any, list[Episode]], read: Callable[[Episode], dict[str, float]]) -> dict[str, Any]:
    """Return the mean over runs and episodes of each summary that `read` gives, and its interval."""
    values = np.array([[[read(one)[name] for name in SUMMARIES] for one in run] for run in runs.values()])
    rng, (n_runs, n_episodes, _) = np.random.default_rng(0), values.shape
    episode_weights = (
        rng.multinomial(n_episodes, np.full(n_episodes, 1 / n_episodes), _RESAMPLES) / n_episodes
    )
    run_weights = rng.multinomial(n_runs, np.full(n_runs, 1 / n_runs), _RESAMPLES) / n_runs
    resampled = np.einsum("sr,rsm->sm", run_weights, episode_weights @ values)
    means = values.mean(axis=(0, 1))
    intervals = np.percentile(resampled, [2.5, 97.5], axis=0).T
    figures: dict[str, Any] = dict(zip(SUMMARIES, means.tolist(), strict=True))
    return figures | {
        f"{name}_interval": ends for name, ends in zip(SUMMARIES, intervals.tolist(), strict=True)
    }


def _gap(episodes: Sequence[Episode]) -> float | None:
    """Return the share by which the best that the solver found falls short of the yardstick."""
    gap, optimum = np.array([(episode.total_gap, episode.total_optimum) for episode in episodes], float).sum(
        axis=0
    )
    return if_known(gap / optimum) if optimum > 0 else None


def _by_run(episodes: Sequence[Episode]) -> dict[Any, list[Episode]]:
    return {run: list(own) for run, own in itertools.groupby(episodes, key=lambda episode: episode.run)}


def _sample(
    runs: Mapping[str, Mapping[Any, list[Episode]]], bounds: Sequence[float] | None
) -> dict[str, _Sampled]:
    terms = np.stack([_terms(episodes, bounds) for own in runs.values() for episodes in own.values()], axis=1)
    count = len(terms)
    episode_rng = np.random.default_rng(0)
    run_rng = np.random.default_rng(1)
    rows = terms.reshape(count, -1)
    times_drawn = (
        np.bincount(episode_rng.integers(count, size=count), minlength=count) for _ in range(_RESAMPLES)
    )
    resampled = _scores(np.array([times @ rows for times in times_drawn]).reshape(-1, *terms.shape[1:]))
    observed, sampled, first = _scores(terms.sum(axis=0)), {}, 0
    for name, own in runs.items():
        picks = first + run_rng.integers(len(own), size=(_RESAMPLES, len(own), 1))
        sampled[name] = _Sampled(
            observed[first : first + len(own)], np.take_along_axis(resampled, picks, axis=1)
        )
        first += len(own)
    return sampled


def _terms(episodes: Sequence[Episode], flight_bounds: Sequence[float] | None) -> np.ndarray:
    """Return each score's numerator and denominator in each episode: (episodes, 2, SCORES), or NaN if unknown."""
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


# Each statistic takes arrays (..., runs, SCORES), and gives (..., SCORES).


def _mean(scores: np.ndarray) -> np.ndarray:
    return scores.mean(axis=-2)


def _interquartile_mean(scores: np.ndarray) -> np.ndarray:
    from scipy.stats import trim_mean

    return np.where(np.isnan(_mean(scores)), np.nan, trim_mean(np.nan_to_num(scores), 0.25, axis=-2))


def _difference(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    return _mean(one) - _mean(other)


def _probability_of_beating(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Return the probability that a random run of `one` scores above one of `other`. A tie counts half."""
    signs = np.sign(one[..., :, None, :] - other[..., None, :, :])
    return (signs.mean(axis=(-3, -2)) + 1) / 2


def _figures(
    shown: Sequence[str], suffix: str, statistic: Callable[..., np.ndarray], *agents: _Sampled
) -> dict[str, Any]:
    values = statistic(*(agent.observed for agent in agents))
    resampled = statistic(*(agent.resampled for agent in agents))
    figures: dict[str, Any] = {}
    intervals: dict[str, Any] = {}
    for score in shown:
        index, name = SCORES.index(score), score + suffix
        figures[name], intervals[f"{name}_interval"] = if_known(values[index]), None
        if figures[name] is not None:
            intervals[f"{name}_interval"] = np.nanpercentile(resampled[:, index], [2.5, 97.5]).tolist()
    return figures | intervals


def _habits(episodes: Sequence[Episode], gap: float) -> dict[str, Any]:
    arrivals = [episode.steps_to_90 for episode in episodes if episode.steps_to_90 is not None]
    means = ("steps", "distance", "energy", "decision_seconds")
    yardstick = weakest_yardstick(episode.yardstick for episode in episodes)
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
