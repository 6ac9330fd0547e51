"""Learning curves: of one run, and of several algorithms with bands over their seeds."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dronecell_env import checks
from dronecell_env.files import PathLike

from ..evaluation.figures import COLOURS, figure, legend_text, line_styles
from ..evaluation.statistics import SHARES, interval_of_mean
from .episode_counts import sample_warning, unrecorded_count, unseen_episodes
from .run_folder import Row, Run, read_fields, read_progress, runs_by_agent

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SCORES = (*SHARES, "return")
_MARKERS = ("o", "s", "^")


def plot_learning(
    runs: PathLike | Sequence[PathLike] | Mapping[str, PathLike],
    path: PathLike | None = None,
    *,
    score: str | None = None,
) -> "Figure":
    """Draw learning curves: a line for each folder of `train`, with a band over its seeds.

    The line is the mean of the seeds' validation scores, and the band its 95% bootstrap interval.

    Args:
        runs: a folder that `train` wrote, a list of such, or a dictionary that names them.
        path: where to save the figure: a .png, .pdf or .svg.
        score: "final", "episode" or "return". By default it is "final" where every run has that, and else "return".

    Returns:
        The Matplotlib figure.
    """
    named = _named(runs)
    fields = [read_fields(run) for folders in named.values() for run in folders]
    curves = {name: [read_progress(run) for run in folders] for name, folders in named.items()}
    if score is None:
        rows = [row for of_seeds in curves.values() for of_seed in of_seeds for row in of_seed]
        has_shares = not any(math.isnan(row["final"]) for row in rows)
        has_own_reward = any(one["wrapping"].reward for one in fields)
        score = "final" if has_shares and not has_own_reward else "return"
    checks.choice("score", score, _SCORES)
    paths = [] if path is None else [Path(path)]
    with figure(*paths, size=(6.4, 4.2)) as drawn:
        axes = drawn.subplots()
        for (name, of_seeds), style in zip(curves.items(), line_styles(), strict=False):
            steps, scores = _on_shared_steps(name, of_seeds, score)
            count = "1 run" if len(scores) == 1 else f"{len(scores)} runs"
            label = f"{legend_text(name)} ({count})"
            axes.plot(steps, scores.mean(axis=0), markersize=4, label=label, **style)
            if len(scores) > 1:
                low, high = interval_of_mean(scores)
                axes.fill_between(steps, low, high, color=style["color"], alpha=0.18, linewidth=0)
        counts = [one["validation_episodes"] for one in fields]
        axes.set(title="Mean over runs, with 95% band", ylabel=f"{score} on {unseen_episodes(counts)}")
        reward_notes = [one["reward_note"] for one in fields if score in SHARES]
        _add_notes(drawn, [*reward_notes, *map(_sample_warning_of, fields)])
        _steps_axis(axes)
        drawn.legend(loc="outside lower center", ncols=min(len(curves), 2))
    return drawn


def _sample_warning_of(fields: dict[str, Any]) -> str:
    """Return the warning for the fields of a run.json, without loading the run's scenario."""
    is_drawn = bool(fields["draw"])
    at_most = unrecorded_count(fields["recipe"].timesteps, n_users=1, is_drawn=is_drawn)
    return sample_warning(fields["validation_episodes"] or at_most, is_drawn)


def _add_notes(drawn: "Figure", notes: list[str]) -> None:
    """Write each note that is not empty above the figure, once."""
    if lines := dict.fromkeys(filter(None, notes)):
        drawn.suptitle("\n".join(lines), fontsize=9)


def _named(runs: PathLike | Sequence[PathLike] | Mapping[str, PathLike]) -> dict[str, list[Path]]:
    if isinstance(runs, str | os.PathLike):
        runs = [runs]
    if not isinstance(runs, Mapping):
        runs = {str(folder): folder for folder in runs}
    if not runs:
        raise ValueError("give at least one folder that train wrote")
    named: dict[str, list[Path]] = {}
    for name, folder in runs.items():
        if not (found := runs_by_agent(name, Path(folder))):
            raise ValueError(f"{folder} holds no run that train wrote, so it has no learning curve")
        named |= found
    return named


def _on_shared_steps(name: str, of_seeds: list[list[Row]], score: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the steps, and the scores (seeds, steps), as far as all seeds have come."""
    curves = [
        {row["timesteps"]: row[score] for row in rows if not math.isnan(row[score])} for rows in of_seeds
    ]
    if not all(curves):
        raise ValueError(f"{name} has no checkpoint with a score {score!r}")
    first, last = max(map(min, curves)), min(map(max, curves))
    steps = np.unique([step for curve in curves for step in curve if first <= step <= last])
    return steps, np.array([np.interp(steps, list(curve), list(curve.values())) for curve in curves])


def draw_run(run: Run, rows: list[Row], yardstick: str | None, episodes: int, note: str) -> None:
    """Draw the run's curve.png. If the return picks the checkpoint, it gets a panel above that of the shares."""
    shares = [score for score in SHARES if not math.isnan(rows[-1][score])]
    groups = [shares] if shares else []
    if run.criterion(rows) == "return":
        groups.insert(0, ["return"])
    steps = [row["timesteps"] for row in rows]
    looks = {score: {"color": COLOURS[k], "marker": _MARKERS[k]} for k, score in enumerate(_SCORES)}
    with figure(run.folder / "curve.png", size=(6.4, 2 + 2 * len(groups))) as drawn:
        panels = drawn.subplots(len(groups), sharex=True, squeeze=False)[:, 0]
        for axes, scores in zip(panels, groups, strict=True):
            for score in scores:
                values = [row[score] for row in rows]
                axes.plot(steps, values, markersize=4, label=score, clip_on=False, **looks[score])
        panels[0].axvline(run.best(rows)["timesteps"], color="grey", linestyle=":", label="checkpoint kept")
        agent = f"{run.recipe.algorithm.upper()} with {run.recipe.policy}"
        panels[0].set(
            title=f"{agent}, seed {run.seed}, on {unseen_episodes([episodes])}", ylabel="mean return"
        )
        _add_notes(drawn, [note if shares else "", sample_warning(episodes, bool(run.draw))])
        _steps_axis(panels[-1])
        if shares:
            low, high = panels[-1].dataLim.intervaly
            panels[-1].set(ylim=(min(low, 0), 1.02 * max(high, 1)), ylabel=f"share of the {yardstick}")
        drawn.legend(loc="outside lower center", ncols=4)


def _steps_axis(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.set(xlim=(0, None), xlabel="training steps")
    axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
