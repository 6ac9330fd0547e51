"""Comparison: the episodes that `compare` flew, as figures, tables and files."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from dronecell_env.files import PathLike, write_csv, write_text

from ..sweeps import Case, Failure
from . import plots, reports, table_formats
from .meter import jain_of
from .scores import Episode
from .statistics import summarise
from .store import FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The heading in episodes.csv of each field of an Episode.
_COLUMNS = {
    field.name: field.name
    for field in fields(Episode)
    if field.name not in ("last_position", "run", "metrics")
}
_COLUMNS["total_reward"] = "return"


class _ByAgent(dict[str, dict[str, Any]]):
    """Each agent's figures. Asking for an agent that failed tells why it did."""

    failures: Sequence[Failure] = ()

    def __missing__(self, name: str) -> NoReturn:
        reasons = [one.error for one in self.failures if name in (one.part, one.part.partition("/")[0])]
        reasons = reasons or [one.error for one in self.failures if one.part.startswith(f"{name} ")]
        if reasons:
            raise KeyError(f"{name} has no figures, because it failed: {reasons[0]}")
        raise KeyError(f"no agent is called {name}; there are: {', '.join(self)}")


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. Printed, it is Markdown, and in a notebook it shows as tables.

    Attributes:
        cases: one for each combination of the varied settings, with its `settings` and `scenario`.
        flown: `flown[case][agent]` lists the episodes. For a folder of seeds, those of one run follow those of
            another. An agent with a failed part is left out of that case.
        seeds: as they were given.
        episodes: for each seed.
        failures: the parts that could not be flown, each with its error.
        reused: how many stored parts were not flown again.
        flight_bounds: if they were asked for, each case's bound for each episode.
    """

    cases: list[Case]
    flown: list[dict[str, list[Episode]]]
    seeds: list[int]
    episodes: int
    failures: list[Failure]
    reused: int = 0
    flight_bounds: list[list[float]] | None = None

    @functools.cached_property
    def summaries(self) -> list[dict[str, Any]]:
        """Each case's "yardstick", its "agents" and their paired "differences", as in the JSON."""
        gaps = (case.scenario.problem.objective.gap for case in self.cases)
        bounds: Sequence[list[float] | None] = self.flight_bounds or [None for _ in self.cases]
        summaries = map(summarise, self.flown, bounds, gaps)
        return [summary | _meanings(case) for case, summary in zip(self.cases, summaries, strict=True)]

    @property
    def agents(self) -> dict[str, dict[str, Any]]:
        """Each agent's figures, when no setting is varied: `agents["ppo"]["final"]`."""
        if len(self.cases) > 1:
            raise ValueError("a sweep has figures for each case: see `cases` and `summaries`")
        agents = _ByAgent(self.summaries[0]["agents"])
        agents.failures = self.failures
        return agents

    def records(self) -> list[dict[str, Any]]:
        """Return a dictionary for each episode of each agent, which `pandas.DataFrame` takes."""
        has_seeds = any(reports.has_several_runs(summary) for summary in self.summaries)
        records = []
        for index, case in enumerate(self.cases):
            meanings = _meanings(case)
            for name, episodes in self.flown[index].items():
                for number, episode in enumerate(episodes):
                    record = case.settings | {"agent": name}
                    if has_seeds:
                        record["run"] = episode.run and episode.run.folder
                    record |= {column: getattr(episode, field) for field, column in _COLUMNS.items()}
                    if self.flight_bounds:
                        bounds = self.flight_bounds[index]
                        record["flight_bound"] = bounds[number % len(bounds)]
                    record |= {"final_value": episode.final_covered, "total_value": episode.total_covered}
                    record |= meanings
                    for metric, summaries in (episode.metrics or {}).items():
                        record |= {f"{metric} ({kind})": value for kind, value in summaries.items()}
                    records.append(record)
        return records

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the scores with their intervals, and save them if `path` is given: a .png, .pdf or .svg.

        A sweep over a number is drawn as lines against that number, with bands.

        Args:
            path: the file to write, or None.
        """
        return plots.draw_comparison([] if path is None else [Path(path)], self.cases, self.summaries)

    def to_json(self) -> str:
        """Return the figures and their intervals, as `compare --json` prints them."""
        cases = [
            {"settings": case.settings} | summary
            for case, summary in zip(self.cases, self.summaries, strict=True)
        ]
        head = {
            "format": FORMAT,
            "dronecell": version("dronecell"),
            "seeds": self.seeds,
            "episodes": self.episodes,
            "env": self.cases[0].source.name,
            "reused": self.reused,
            "notes": self._notes(),
        }
        body = {"cases": cases} if self.cases[0].settings else self.summaries[0]
        failures = [{"part": failure.part, "error": failure.error} for failure in self.failures]
        return json.dumps(head | body | {"failures": failures}, indent=2, default=str)

    def to_markdown(self) -> str:
        """Return the tables in Markdown."""
        return table_formats.markdown(self.tables())

    def to_latex(self) -> str:
        """Return the tables in LaTeX, for the package booktabs."""
        return table_formats.latex(self.tables())

    def tables(self, details: bool = True) -> list[table_formats.Table]:
        """Return the tables as text: each has a `title`, a `header`, `rows` and `notes`.

        Without `details` they hold only the scores, as when a comparison is printed.

        Args:
            details: whether to add the tables on how each agent flew.
        """
        pairs = zip(self.cases, self.summaries, strict=True)
        return [table for case, summary in pairs for table in reports.tables(case, summary, details)]

    def save(self, folder: PathLike) -> None:
        """Write results.json, .md, .tex, .png and .pdf, and episodes.csv.

        Args:
            folder: the folder to write into.
        """
        folder = Path(folder)
        write_text(folder / "results.json", self.to_json())
        write_text(folder / "results.md", self.to_markdown())
        write_text(folder / "results.tex", self.to_latex())
        records = self.records()
        header = list(records[0]) if records else [*self.cases[0].settings, "agent", *_COLUMNS.values()]
        write_csv(folder / "episodes.csv", header, (list(record.values()) for record in records))
        if records:
            plots.draw_comparison(
                [folder / "results.png", folder / "results.pdf"], self.cases, self.summaries
            )

    def _notes(self) -> list[str]:
        notes = sorted({case.source.reward_note for case in self.cases} - {""})
        if any(one["return"] is None for summary in self.summaries for one in summary["agents"].values()):
            notes.append(reports.NO_RETURN)
        return notes + sorted(
            {note for one in self.summaries for note in reports.notes_on_runs(one["agents"])}
        )

    def _repr_html_(self) -> str:
        failures = [f"Failed: {one.part}: {one.error}" for one in self.failures]
        return table_formats.html(self.tables(details=False), failures)

    def __repr__(self) -> str:
        failures = "".join(f"\nFAILED {one.part}: {one.error}" for one in self.failures)
        return table_formats.markdown(self.tables(details=False)) + failures


def _meanings(case: Case) -> dict[str, str]:
    """Say what the values and the optima of a case measure, and what its `jain` is of."""
    objective = case.scenario.problem.objective
    return {"value_label": objective.label, "value_unit": objective.unit, "jain_of": jain_of(case.scenario)}
