"""A comparison as a figure: lines against a number that was swept, or else a row for each agent."""

from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..registry import labelled
from ..sweeps import Case
from .figures import COLOURS, figure, legend_text, line_styles
from .reports import shares_in, value_heading
from .scores import weakest_yardstick
from .statistics import SHARES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Figures = dict[str, dict[str, Any]]  # by agent
# The colour and the marker of each score, and how far it lies from the middle of an agent's row.
_MARKS = {
    "final": (COLOURS[0], "o", -0.14),
    "episode": (COLOURS[1], "s", 0.14),
    "return": (COLOURS[2], "^", 0.0),
}


class _Shown(NamedTuple):
    case: Case
    agents: Figures
    yardstick: str | None


def draw_comparison(
    paths: Sequence[Path], cases: Sequence[Case], summaries: Sequence[dict[str, Any]]
) -> "Figure":
    flown = [(case, summary) for case, summary in zip(cases, summaries, strict=True) if summary["agents"]]
    if not flown:
        raise ValueError("no agent has flown, so there is nothing to draw")
    shown = [
        _Shown(case, _flattened(case, summary["agents"]), summary["yardstick"]) for case, summary in flown
    ]
    shares = [score for score in SHARES if all(score in shares_in(summary) for _, summary in flown)]
    note = next((case.source.reward_note for case in cases if case.source.reward_note), "")
    scores = shares if shares and not note else ["return", *shares]
    scores = scores + _amounts_in(shown, is_sweep=len(cases) > 1)
    for name in cases[0].settings:
        values = [case.settings[name] for case in cases]
        are_numbers = all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
        if are_numbers and len(set(values)) > 1:
            return _lines(paths, shown, scores, note, name)
    return _rows(paths, shown, scores, note)


def _flattened(case: Case, agents: Figures) -> Figures:
    """Put the objective's value and the metrics' means beside the scores, under the titles of their panels."""
    heading, size = value_heading(case)
    kind = "last" if case.scenario.problem.objective.cumulative else "mean"
    flat = {}
    for name, figures in agents.items():
        value = figures["value"]
        amounts = {heading: np.divide([value[kind], *value[f"{kind}_interval"]], size)}
        for metric, own in figures.get("metrics", {}).items():
            amounts[f"mean {metric}"] = np.array([own["mean"], *own["mean_interval"]])
        flat[name] = figures | {title: row[0] for title, row in amounts.items()}
        flat[name] |= {f"{title}_interval": row[1:] for title, row in amounts.items()}
    return flat


def _amounts_in(shown: Sequence[_Shown], is_sweep: bool) -> list[str]:
    """List the panels of the metrics, and of the objective's value if a sweep has it in one unit."""
    headings = {value_heading(one.case)[0] for one in shown}
    metrics = next(iter(shown[0].agents.values())).get("metrics", {})
    return [*(headings if is_sweep and len(headings) == 1 else ()), *(f"mean {name}" for name in metrics)]


def _share_words(shown: Sequence[_Shown]) -> str:
    yardstick = weakest_yardstick(one.yardstick for one in shown)
    return f"share of the {'upper bound' if yardstick == 'bound' else yardstick}"


def _share_limits(shown: Sequence[_Shown], shares: Sequence[str]) -> tuple[float, float]:
    """Return the limits of an axis of shares, from 0 to 1 at least.

    A share of the best found may pass 1, and a negative value has a negative share.
    """
    ends = [agent[f"{score}_interval"] for one in shown for agent in one.agents.values() for score in shares]
    return 1.03 * np.min(ends, initial=0), 1.03 * np.max(ends, initial=1)


def _axis_words(score: str) -> str:
    return "mean return" if score == "return" else score


def _name(name: str, figures: dict[str, Any]) -> str:
    return legend_text(labelled(name, figures["sees"]))


def _lines(paths: Sequence[Path], shown: list[_Shown], scores: list[str], note: str, swept: str) -> "Figure":
    """Draw a row of panels for each combination of the other settings."""
    groups: dict[str, list[_Shown]] = {}
    for one in sorted(shown, key=lambda one: one.case.settings[swept]):
        others = " ".join(f"{name}={value}" for name, value in one.case.settings.items() if name != swept)
        groups.setdefault(others, []).append(one)
    names = {name: figures for one in shown for name, figures in one.agents.items()}
    shares = [score for score in scores if score in SHARES]
    with figure(*paths, size=(1.5 + 3.5 * len(scores), min(0.6 + 3.2 * len(groups), 200))) as drawn:
        panels, handles = drawn.subplots(len(groups), len(scores), squeeze=False), {}
        for row, (others, points) in zip(panels, groups.items(), strict=True):
            for axes, score in zip(row, scores, strict=True):
                for name, style in zip(names, line_styles(), strict=False):
                    flown = [
                        (case.settings[swept], agents[name][score], *agents[name][f"{score}_interval"])
                        for case, agents, _ in points
                        if name in agents
                    ]
                    x, middle, low, high = np.reshape(flown, (-1, 4)).astype(float).T
                    axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
                    (handles[name],) = axes.plot(x, middle, markersize=4, **style)
                axes.set(title=f"{score}  {others}".strip(), xlabel=swept)
                if score not in SHARES:
                    axes.set_ylabel(f"{_axis_words(score)}, with 95% band")
                else:
                    axes.set_ylim(_share_limits(shown, shares))
                    axes.set_ylabel(f"{_share_words(points)}, with 95% band" if score == shares[0] else "")
        labels = [_name(name, names[name]) for name in handles]
        drawn.legend(handles.values(), labels, loc="outside lower center", ncols=min(len(labels), 4))
        if note and shares:
            drawn.suptitle(note, fontsize=10)
    return drawn


def _rows(paths: Sequence[Path], shown: list[_Shown], scores: list[str], note: str) -> "Figure":
    """Draw the shares in one panel, and each other figure in its own."""
    heights = [1 + 0.36 * len(one.agents) for one in shown]
    shares = [score for score in scores if score in SHARES]
    columns = [[score] for score in scores if score not in SHARES] + ([shares] if shares else [])
    with figure(*paths, size=(4.5 + 3 * len(columns), min(sum(heights) + 0.6, 200))) as drawn:
        panels = drawn.subplots(len(shown), len(columns), squeeze=False, height_ratios=heights, sharey="row")
        for row, one in zip(panels, shown, strict=True):
            for axes, column in zip(row, columns, strict=True):
                _draw_rows(axes, one.agents, column)
                axes.set(title=one.case.label, xlabel=f"{_axis_words(column[0])}, with 95% interval")
            if shares:
                row[-1].set(
                    xlabel=f"{_share_words([one])}, with 95% interval", xlim=_share_limits([one], shares)
                )
        if shares:
            drawn.legend(*panels[0, -1].get_legend_handles_labels(), loc="outside upper right", ncols=2)
        if note and shares:
            drawn.supxlabel(note, fontsize=10)
    return drawn


def _draw_rows(axes: "Axes", agents: Figures, scores: list[str]) -> None:
    rows = np.arange(len(agents))
    for score in scores:
        colour, marker, shift = _MARKS.get(score, _MARKS["return"])
        low, high = np.array([agent[f"{score}_interval"] for agent in agents.values()]).T
        axes.hlines(rows + shift, low, high, color=colour)
        axes.plot(
            [agent[score] for agent in agents.values()], rows + shift, marker, ms=4, color=colour, label=score
        )
    axes.set_yticks(rows, [_name(name, figures) for name, figures in agents.items()])
    axes.set(ylim=(len(agents) - 0.5, -0.5))
