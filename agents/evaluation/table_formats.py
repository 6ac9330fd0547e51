"""Tables of text in Markdown, LaTeX and HTML. Whatever a cell holds stays text."""

import re
from dataclasses import dataclass
from html import escape

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "−": "$-$",
    "†": r"\dag{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {sign: f"\\{sign}" for sign in "&%$#_{}"}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def markdown_text(text: str) -> str:
    """Escape a text for Markdown, and put it on one line."""
    return re.sub(r"([\\`*_|<>&$~]|\](?=[(\[]))", r"\\\1", " ".join(text.split()))


def markdown(tables: list[Table]) -> str:
    def line(cells: list[str]) -> str:
        return f"| {' | '.join(map(markdown_text, cells))} |"

    blocks = []
    for table in tables:
        if table.title:
            blocks.append(f"### {markdown_text(table.title)}")
        rule = "|---" + "|--:" * (len(table.header) - 1) + "|"
        blocks.append("\n".join([line(table.header), rule, *map(line, table.rows)]))
        if table.notes:
            blocks.append(markdown_text(" ".join(table.notes)))
    return "\n\n".join(blocks) + "\n"


def latex(tables: list[Table]) -> str:
    def text(cell: str) -> str:
        return "".join(_LATEX.get(sign, sign) for sign in " ".join(cell.split()))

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
        if table.title:
            blocks.append(f"<h4>{escape(table.title)}</h4>")
        rows = "".join(line("td", row) for row in table.rows)
        blocks.append(f"<table><thead>{line('th', table.header)}</thead><tbody>{rows}</tbody></table>")
        if table.notes:
            blocks.append(f"<p>{escape(' '.join(table.notes))}</p>")
    blocks += [f"<p>{escape(remark)}</p>" for remark in remarks]
    # The classes keep a notebook from reading a name between dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'
