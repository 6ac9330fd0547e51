"""compare(): every agent on the same episodes."""

import functools
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dronecell_env import Scenario, checks
from dronecell_env.files import PathLike, write_csv, write_text

from ..registry import by_name
from ..sweeps import Case, Failure, Progress, cases_of, run_parts, seeds_of
from . import reports
from .parts import FORMAT, Part, Store, fly_part
from .scores import Episode
from .statistics import summarise

# Episode i of seed s is reset(seed=s × this + i), so that two seeds share no episode.
EPISODES_PER_SEED = 1_000_000
_PART = 50


@dataclass(frozen=True)
class Comparison:
    """`flown[case][agent]` lists the episodes. An agent with a failed part is left out of that case."""

    cases: list[Case]
    flown: list[dict[str, list[Episode]]]
    seeds: list[int]
    episodes: int
    failures: list[Failure]

    @functools.cached_property
    def summaries(self) -> list[dict[str, Any]]:
        return [summarise(flown) for flown in self.flown]

    @property
    def agents(self) -> dict[str, dict[str, Any]]:
        """Each agent's figures, when no setting is varied: `agents["ppo"]["final"]`."""
        if len(self.cases) > 1:
            raise ValueError("a sweep has figures for each case: see `cases` and `summaries`")
        return dict(self.summaries[0]["agents"])

    def to_json(self) -> str:
        cases = [
            {"settings": case.settings} | summary
            for case, summary in zip(self.cases, self.summaries, strict=True)
        ]
        head = {
            "format": FORMAT,
            "dronecell": version("dronecell"),
            "seeds": self.seeds,
            "episodes": self.episodes,
        }
        body = {"cases": cases} if self.cases[0].settings else self.summaries[0]
        failures = [{"part": failure.part, "error": failure.error} for failure in self.failures]
        return json.dumps(head | body | {"failures": failures}, indent=2, default=str)

    def to_markdown(self) -> str:
        return reports.markdown(self.tables())

    def to_latex(self) -> str:
        return reports.latex(self.tables())

    def tables(self) -> list[reports.Table]:
        pairs = zip(self.cases, self.summaries, strict=True)
        return [table for case, summary in pairs for table in reports.tables(case.label, summary)]

    def save(self, folder: PathLike) -> None:
        """Write results.json, .md, .tex and .png, and episodes.csv."""
        folder = Path(folder)
        write_text(folder / "results.json", self.to_json())
        write_text(folder / "results.md", self.to_markdown())
        write_text(folder / "results.tex", self.to_latex())
        header = [*self.cases[0].settings, "agent", *(field.name for field in fields(Episode))]
        rows = (
            (*case.settings.values(), name, *astuple(episode))
            for case, flown in zip(self.cases, self.flown, strict=True)
            for name, episodes in flown.items()
            for episode in episodes
        )
        write_csv(folder / "episodes.csv", header, rows)
        reports.plot(folder / "results.png", [case.label for case in self.cases], self.summaries)

    def __str__(self) -> str:
        return self.to_markdown() + "".join(f"\nFAILED {one.part}: {one.error}" for one in self.failures)


def compare(
    agents: Sequence[Any] | Mapping[str, Any],
    env: Any = "DroneCell-v0",
    *,
    episodes: int = 100,
    seed: int | Iterable[int] = 0,
    vary: Mapping[str, Sequence[Any]] | None = None,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Fly `agents` (what make_agent takes; a dictionary names them) on `episodes` episodes for each seed.

    `env` is an id, a Scenario or a TOML file, which other keywords change. `vary` maps settings to lists
    of values. With `out`, the reports are saved, and finished parts are kept and flown again only by `force`.
    Parts run on `jobs` processes or the Dask `scheduler`. One that fails is listed in `failures`.
    """
    named = by_name(agents)
    cases, seeds = cases_of(Scenario.of(env, **settings), vary), seeds_of(seed)
    checks.integer("episodes", episodes, 1, EPISODES_PER_SEED)
    parts = [
        Part(
            index,
            name,
            agent,
            case.scenario,
            range(one * EPISODES_PER_SEED, one * EPISODES_PER_SEED + episodes)[first : first + _PART],
        )
        for index, case in enumerate(cases)
        for name, agent in named.items()
        for one in seeds
        for first in range(0, episodes, _PART)
    ]
    store = Store(Path(out), parts, force) if out is not None else None
    results: dict[int, Any] = {id(part): kept for part in parts if store and (kept := store.read(part))}
    for part, result in run_parts(
        fly_part, [part for part in parts if id(part) not in results], jobs, scheduler
    ):
        results[id(part)] = result
        if store and isinstance(result, list):
            store.write(part, result)
        if progress:
            progress(len(results), len(parts))
    flown: list[dict[str, list[Episode]]] = [{name: [] for name in named} for _ in cases]
    failures = []
    for part in parts:
        if isinstance(result := results[id(part)], BaseException):
            failures.append(Failure.of(f"{part.name} {cases[part.case].label}".strip(), result))
            flown[part.case].pop(part.name, None)
        elif part.name in flown[part.case]:
            flown[part.case][part.name] += result
    comparison = Comparison(cases, flown, seeds, episodes, list(dict.fromkeys(failures)))
    if out is not None:
        comparison.save(out)
    return comparison
