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
_CUT_SHORT = (
    "Some episodes ended early. final is of the last step flown, and in episode the lost steps earn nothing."
)
_QUITTING = (
    "Where rewards are negative, ending early raises the return. Add a constant that makes them positive."
)
_NOTHING = "Nothing can be earned in these episodes, so every share is 1."
NO_RETURN = (
    "Parts stored by dronecell 0.1.0 hold no return and no jain. To get them, fly them again with --force."
)
_YARDSTICKS = {
    "optimum": "Scores are shares of the proved optimum.",
    "bound": "Scores are shares of an upper bound, not of a proved optimum.",
    "best found": "Scores are shares of the best found by a search. Nothing is proved, so a score may pass 1.",
    None: "There is no yardstick, since a process depends on the drones. Agents are ranked by return.",
}
_NEGATIVE = "There are no shares, since the best value is not above 0. Agents are ranked by return."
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


def shares_in(summary: dict[str, Any]) -> list[str]:
    """Those of the shares that every agent has."""
    return [
        score for score in SHARES if all(agent[score] is not None for agent in summary["agents"].values())
    ]


def tables(label: str, summary: dict[str, Any], reward_note: str = "") -> list[Table]:
    """The scores, beside their paired differences from the first agent's, how each agent flew, and the returns.

    The returns come first if there are no shares, or if a `reward_note` says that those are of something else.
    """
    agents, shares = summary["agents"], shares_in(summary)
    if not agents:
        return []
    knowing = {
        name: one["sees"] for name, one in agents.items() if one["sees"] not in (None, "the observation")
    }
    notes = [
        "In brackets: 95% bootstrap intervals.",
        *(note for name, note in _NOTES.items() if name in agents),
    ]
    notes.append(_YARDSTICKS[summary["yardstick"]] if shares or not summary["yardstick"] else _NEGATIVE)
    if reward_note and shares:
        notes.append(reward_note)
    if len({agent["steps"] for agent in agents.values()}) > 1:
        notes.append(_CUT_SHORT)
        if any((agent["return"] or 0) < 0 for agent in agents.values()):
            notes.append(_QUITTING)
    if not summary["can_earn"]:
        notes.append(_NOTHING)
    if knowing:
        notes.append(_MARKED.format("; ".join(f"{name} sees {sees}" for name, sees in knowing.items())))
    if any(agent["return"] is None for agent in agents.values()):
        notes.append(NO_RETURN)
    if shares and not reward_note:
        leading, further = shares, ["return", "jain"]
    else:
        leading, further = ["return", *shares], ["jain"]
    found = [_with_differences(label, summary, leading, notes)]
    if "flight" in next(iter(agents.values())):
        found.append(_with_differences("", summary, ["flight"], [_FLIGHT]))
    found += [_habits(agents, summary["yardstick"]), _with_differences("", summary, further, [])]
    for table in found:
        if not shares:
            table.rows.sort(key=lambda row: -agents[row[0]]["return"])
        for row in table.rows:
            row[0] += _MARK if row[0] in knowing else ""
    return found


def _habits(agents: dict[str, dict[str, Any]], yardstick: str | None) -> Table:
    header, rows = ["steps", "distance, m", "energy, kJ", "decision, ms"], []
    if yardstick:
        header[:0] = [
            "ends at best found" if yardstick == "best found" else "ends at optimum",
            "steps to 90%",
        ]
    for name, agent in agents.items():
        row = [name]
        if yardstick:
            arrives = agent["steps_to_90"] is not None
            row.append(f"{agent['at_optimum']:.0%}")
            row.append(f"{agent['steps_to_90']:.1f} (in {agent['reached_90']:.0%})" if arrives else "never")
        row += [f"{agent['steps']:.1f}".removesuffix(".0"), f"{agent['distance']:,.0f}"]
        rows.append([*row, f"{agent['energy'] / 1e3:,.1f}", f"{agent['decision_seconds'] * 1e3:.3f}"])
    return Table("", ["agent", *header], rows, [])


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


def markdown_text(text: str) -> str:
    """On one line, and with nothing that Markdown would act on."""
    return re.sub(r"([\\`*_|<>&$~]|\](?=[(\[]))", r"\\\1", " ".join(text.split()))


def markdown(tables: list[Table]) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    blocks = []
    for table in tables:
        rule = "|---" + "|--:" * (len(table.header) - 1) + "|"
        blocks += [f"### {markdown_text(table.title)}"] * bool(table.title)
        blocks.append("\n".join([line(table.header), rule, *map(line, table.rows)]))
        blocks += [markdown_text(" ".join(table.notes))] * bool(table.notes)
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
