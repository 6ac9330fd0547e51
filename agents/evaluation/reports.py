"""A comparison as tables: in Markdown, LaTeX and HTML."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Any

from .statistics import SHARES

_NOTES = {
    "optimal": "optimal flies to the best place, which is not the best flight: others can beat it on episode.",
    "hindsight": "hindsight is clairvoyant: a feasible flight, not a proved optimum.",
}
_CUT_SHORT = "Batteries ended some episodes sooner than others; scores count only the steps flown."
NO_RETURN = (
    "Parts stored by dronecell 0.1.0 hold no return and no jain. To get them, fly them again with --force."
)
_BOUND = "Scores are shares of an upper bound, not of a proved optimum."
_MARK, _MARKED = " †", "† It sees more than the observation holds: {}."
_FLIGHT = "flight is the share of a proved bound on every flight from the same start."
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "−": "$-$"}
_LATEX |= {
    "†": r"\dag{}",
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
    knowing = {
        name: agent["sees"]
        for name, agent in agents.items()
        if agent["sees"] not in (None, "the observation")
    }
    marked = [_MARKED.format("; ".join(f"{name} sees {sees}" for name, sees in knowing.items()))] * bool(
        knowing
    )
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
    found = [
        _with_differences(label, summary, SHARES, notes + marked),
        Table("", columns, habits, []),
        _with_differences("", summary, ["return", "jain"], [NO_RETURN] * lacking),
    ]
    if "flight" in next(iter(agents.values())):
        found.insert(1, _with_differences("", summary, ["flight"], [_FLIGHT]))
    for row in (row for table in found for row in table.rows):
        row[0] += _MARK * (row[0] in knowing)
    return found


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


def html(tables: list[Table], remarks: list[str]) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    blocks = []
    for table in tables:
        blocks += [f"<h4>{escape(table.title)}</h4>"] * bool(table.title)
        rows = "".join(line("td", row) for row in table.rows)
        blocks.append(f"<table><thead>{line('th', table.header)}</thead><tbody>{rows}</tbody></table>")
        blocks += [f"<p>{escape(' '.join(table.notes))}</p>"] * bool(table.notes)
    blocks += [f"<p>{escape(remark)}</p>" for remark in remarks]
    # The classes keep a notebook from reading a name between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
