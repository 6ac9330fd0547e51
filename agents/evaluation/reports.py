"""A comparison as tables and as a plot."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..registry import labelled
from .figures import COLOURS, figure
from .statistics import SHARES

_NOTES = {
    "optimal": "optimal flies to the best place, which is not the best flight: others can beat it on episode.",
    "hindsight": "hindsight is clairvoyant: a feasible flight, not a proved optimum.",
}
_CUT_SHORT = "Batteries ended some episodes sooner than others; scores count only the steps flown."
NO_RETURN = "Parts stored by dronecell 0.1.0 hold no return. To get it, fly them again with --force."
_BOUND = "Scores are shares of an upper bound, not of a proved optimum."
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "−": "$-$"}
_LATEX |= {
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def tables(label: str, summary: dict[str, Any]) -> list[Table]:
    """The scores, beside their paired differences from the first agent's, how each agent flew, and the returns."""
    agents = summary["agents"]
    if not agents:
        return []
    notes = [
        "In brackets: 95% bootstrap intervals.",
        *(note for name, note in _NOTES.items() if name in agents),
    ]
    notes += [_BOUND] * any(agent["against_bound"] for agent in agents.values())
    notes += [_CUT_SHORT] * (len({agent["steps"] for agent in agents.values()}) > 1)
    habits = [
        [
            name,
            f"{agent['at_optimum']:.0%}",
            "never"
            if agent["steps_to_90"] is None
            else f"{agent['steps_to_90']:.1f} (in {agent['reached_90']:.0%})",
            f"{agent['steps']:.1f}".removesuffix(".0"),
            f"{agent['distance']:,.0f}",
            f"{agent['energy'] / 1e3:,.1f}",
            f"{agent['decision_seconds'] * 1e3:.3f}",
        ]
        for name, agent in agents.items()
    ]
    columns = [
        "agent",
        "ends at optimum",
        "steps to 90%",
        "steps",
        "distance, m",
        "energy, kJ",
        "decision, ms",
    ]
    lacking = any(agent["return"] is None for agent in agents.values())
    return [
        _with_differences(label, summary, SHARES, notes),
        Table("", columns, habits, []),
        _with_differences("", summary, ["return"], [NO_RETURN] * lacking),
    ]


def _with_differences(title: str, summary: dict[str, Any], scores: Sequence[str], notes: list[str]) -> Table:
    first = next(iter(summary["agents"]))
    differences = {row["agent"]: row for row in summary["differences"] if row["minus"] == first}
    compared = scores if differences else []
    rows = [
        [name, *(_interval(agent, score, "") for score in scores)]
        + [_interval(differences[name], score, "+") if name != first else "" for score in compared]
        for name, agent in summary["agents"].items()
    ]
    return Table(title, ["agent", *scores, *(f"{score} minus {first}'s" for score in compared)], rows, notes)


def _interval(figures: dict[str, Any], score: str, sign: str) -> str:
    if figures[score] is None:
        return "unknown"
    values = figures[score], *figures[f"{score}_interval"]
    tiny = score == "return" and 0 < max(map(abs, values)) < 0.1  # one's own reward may have any scale
    return "{} [{}, {}]".format(*(f"{value:{sign}{'.3g' if tiny else '.3f'}}" for value in values))


def markdown(tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return re.sub(r"([\\`*_|<>&$~]|\](?=[(\[]))", r"\\\1", " ".join(cell.split()))

    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(text, cells))} |"

    blocks = []
    for table in tables:
        rule = "|---" + "|--:" * (len(table.header) - 1) + "|"
        blocks += [f"### {text(table.title)}"] * bool(table.title)
        blocks.append("\n".join([line(table.header), rule, *map(line, table.rows)]))
        blocks += [" ".join(table.notes)] * bool(table.notes)
    return "\n\n".join(blocks) + "\n"


def latex(tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return "".join(_LATEX.get(c, f"\\{c}" if c in "&%$#_{}" else c) for c in " ".join(cell.split()))

    def line(cells: list[str]) -> str:
        return " & ".join(map(text, cells)) + r" \\"

    lines = [r"% Needs \usepackage{booktabs}."]
    for table in tables:
        lines += [f"% {text(remark)}" for remark in (table.title, *table.notes) if remark]
        lines += [rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}", r"\toprule", line(table.header)]
        lines += [r"\midrule", *map(line, table.rows), r"\bottomrule", r"\end{tabular}", ""]
    return "\n".join(lines)


def plot(path: Path, labels: list[str], summaries: list[dict[str, Any]]) -> None:
    shown = [
        (label, summary["agents"])
        for label, summary in zip(labels, summaries, strict=True)
        if summary["agents"]
    ]
    if not shown:
        return
    heights = [1 + 0.36 * len(agents) for _, agents in shown]
    with figure(path, size=(7.5, min(sum(heights) + 0.4, 200))) as drawn:
        panels = drawn.subplots(len(shown), squeeze=False, height_ratios=heights)[:, 0]
        for axes, (label, agents) in zip(panels, shown, strict=True):
            rows = np.arange(len(agents))
            for score, colour, marker, shift in zip(SHARES, COLOURS, "os", (-0.14, 0.14), strict=False):
                low, high = np.array([agent[f"{score}_interval"] for agent in agents.values()]).T
                axes.hlines(rows + shift, low, high, color=colour)
                axes.plot(
                    [agent[score] for agent in agents.values()],
                    rows + shift,
                    marker,
                    ms=4,
                    color=colour,
                    label=score,
                )
            yardstick = (
                "upper bound" if any(agent["against_bound"] for agent in agents.values()) else "optimum"
            )
            names = [labelled(name)[-40:] for name in agents]
            axes.set_yticks(rows, names)
            axes.set(xlim=(0, 1.02), ylim=(len(agents) - 0.5, -0.5), title=label)
            axes.set_xlabel(f"share of the {yardstick}, with 95% interval")
        drawn.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
