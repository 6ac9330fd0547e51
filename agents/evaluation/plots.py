"""A comparison as a figure: lines against a number that was swept, or else a row for each agent."""

import itertools
from collections.abc import Sequence
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..registry import labelled
from ..sweeps import Case
from .figures import COLOURS, figure, line_styles
from .statistics import SHARES

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Figures = dict[str, dict[str, Any]]  # by agent


def draw_comparison(
    paths: Sequence[Path], cases: Sequence[Case], summaries: Sequence[dict[str, Any]]
) -> "Figure":
    shown = [
        (case, summary["agents"]) for case, summary in zip(cases, summaries, strict=True) if summary["agents"]
    ]
    if not shown:
        raise ValueError("no agent has flown, so there is nothing to draw")
    for name in cases[0].settings:
        values = [case.settings[name] for case in cases]
        if (
            all(isinstance(value, Real) and not isinstance(value, bool) for value in values)
            and len(set(values)) > 1
        ):
            return _lines(paths, shown, name)
    return _rows(paths, shown)


def _yardstick(agents: Sequence[Figures]) -> str:
    is_bound = any(agent["against_bound"] for figures in agents for agent in figures.values())
    return f"share of the {'upper bound' if is_bound else 'optimum'}"


def _name(name: str, figures: dict[str, Any]) -> str:
    """Matplotlib leaves a label that starts with an underscore out of the legend."""
    return (" " * name.startswith("_") + labelled(name, figures["sees"]))[-40:]


def _lines(paths: Sequence[Path], shown: list[tuple[Case, Figures]], swept: str) -> "Figure":
    """A row of panels for each combination of the other settings."""
    groups: dict[str, list[tuple[float, Figures]]] = {}
    for case, agents in shown:
        others = " ".join(f"{name}={value}" for name, value in case.settings.items() if name != swept)
        groups.setdefault(others, []).append((case.settings[swept], agents))
    names = {name: figures for _, agents in shown for name, figures in agents.items()}
    with figure(*paths, size=(8.5, min(0.6 + 3.2 * len(groups), 200))) as drawn:
        panels, handles = drawn.subplots(len(groups), len(SHARES), squeeze=False, sharey=True), {}
        for row, (others, points) in zip(panels, groups.items(), strict=True):
            points.sort(key=lambda point: point[0])
            for (axes, score), (name, style) in itertools.product(
                zip(row, SHARES, strict=True), zip(names, line_styles(), strict=False)
            ):
                flown = [
                    (x, agents[name][score], *agents[name][f"{score}_interval"])
                    for x, agents in points
                    if name in agents
                ]
                x, middle, low, high = np.reshape(flown, (-1, 4)).T
                axes.fill_between(x, low, high, color=style["color"], alpha=0.18, linewidth=0)
                (handles[name],) = axes.plot(x, middle, markersize=4, **style)
                axes.set(title=f"{score}  {others}".strip(), xlabel=swept, ylim=(0, 1.03))
            row[0].set_ylabel(f"{_yardstick([agents for _, agents in points])}, with 95% band")
        labels = [_name(name, names[name]) for name in handles]
        drawn.legend(handles.values(), labels, loc="outside lower center", ncols=min(len(labels), 4))
    return drawn


def _rows(paths: Sequence[Path], shown: list[tuple[Case, Figures]]) -> "Figure":
    heights = [1 + 0.36 * len(agents) for _, agents in shown]
    with figure(*paths, size=(7.5, min(sum(heights) + 0.4, 200))) as drawn:
        panels = drawn.subplots(len(shown), squeeze=False, height_ratios=heights)[:, 0]
        for axes, (case, agents) in zip(panels, shown, strict=True):
            _draw_rows(axes, agents)
            axes.set(title=case.label, xlabel=f"{_yardstick([agents])}, with 95% interval")
        drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return drawn


def _draw_rows(axes: "Axes", agents: Figures) -> None:
    rows = np.arange(len(agents))
    for score, colour, marker, shift in zip(SHARES, COLOURS, "os", (-0.14, 0.14), strict=False):
        low, high = np.array([agent[f"{score}_interval"] for agent in agents.values()]).T
        axes.hlines(rows + shift, low, high, color=colour)
        axes.plot(
            [agent[score] for agent in agents.values()], rows + shift, marker, ms=4, color=colour, label=score
        )
    axes.set_yticks(rows, [_name(name, figures) for name, figures in agents.items()])
    axes.set(xlim=(0, 1.02), ylim=(len(agents) - 0.5, -0.5))
