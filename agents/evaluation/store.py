"""The folder parts/, in which a comparison keeps its finished tasks."""

import itertools
import json
import shutil
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from dronecell_env import ChannelModel, Control, Objective, Process, RadioMap, Shadowed, checks
from dronecell_env.files import write_text

from ..learning.model_files import agent_files
from ..learning.trained import SHIPPED
from ..own_code import digest, file_digest, fingerprint
from ..registry import AGENTS, AgentLike, factory_of, path_of
from ..sources import SETTINGS, EnvSource
from .imports import imported_digests
from .metrics import Metrics
from .scores import Episode
from .tasks import BoundTask, FlightTask

FORMAT = 4
_Part = Objective | ChannelModel | Process | Control
# A network rounds its actions a little differently for one episode than for a batch.
_METRES = ("distance", "last_position")


class Store:
    """Finished tasks, each named by all that is known to decide its result."""

    def __init__(self, folder: Path, tasks: Sequence[FlightTask], force: bool) -> None:
        self.folder = folder
        manifest = folder / "parts" / "index.json"
        agents = {task.name: task.agent for task in tasks}
        self._agents = {name: digest(name, _code_of(agent)) for name, agent in agents.items()}
        sources = {task.case: task.source for task in tasks}
        self._cases = {case: _key_of(source) for case, source in sources.items()}
        # Imports are kept in the parts and not in their names, so that an edit replaces a part.
        self._agent_imports = {
            name: [] if path_of(agent) else imported_digests([factory_of(agent)])
            for name, agent in agents.items()
        }
        self._case_imports = {case: imported_digests(_code_in(source)) for case, source in sources.items()}
        self._metrics = _code_of_metrics(tasks[0].metrics)
        wanted = [self._path(task).stem for task in tasks]
        self._force = force
        if not force:
            self._check_free(manifest, wanted)
        else:  # even if no bound is asked for now, since a later call would take these as fresh
            for task in tasks:
                self._bounds_path(task).unlink(missing_ok=True)
        write_text(manifest, json.dumps({"format": FORMAT, "parts": wanted}))

    def read(self, task: FlightTask) -> list[Episode] | None:
        stored = None if self._force else _read(self._path(task))
        return [_episode(fields) for fields in stored["episodes"]] if stored else None

    def is_outdated(self, task: FlightTask) -> bool:
        """Tell whether a module that the part rests on was edited, or its kind of score has been corrected."""
        stored, scenario = _read(self._path(task)), task.source.scenario
        if stored is not None and stored.get("imports", []) != self._imports(task):
            return True
        if stored is None or stored["format"] >= 3:
            return False
        return (
            any(episode["steps"] < scenario.steps for episode in stored["episodes"])
            or scenario.has_zones
            or scenario.capacity is not None
            or isinstance(scenario.path_loss, Shadowed)
        )

    def write(self, task: FlightTask, episodes: list[Episode]) -> None:
        stored = {"format": FORMAT, "dronecell": version("dronecell"), "agent": task.name}
        stored["imports"] = self._imports(task)
        rows = [{name: value for name, value in vars(one).items() if name != "run"} for one in episodes]
        write_text(self._path(task), json.dumps(stored | {"episodes": rows}))

    def read_bounds(self, task: BoundTask) -> list[float] | None:
        stored = None if self._force else _read(self._bounds_path(task))
        if stored is None or stored.get("imports", []) != self._case_imports[task.case]:
            return None
        return None if stored["format"] < 3 and task.source.scenario.has_zones else stored["bounds"]

    def write_bounds(self, task: BoundTask, bounds: list[float]) -> None:
        stored = {"format": FORMAT, "imports": self._case_imports[task.case], "bounds": bounds}
        write_text(self._bounds_path(task), json.dumps(stored))

    def _imports(self, task: FlightTask) -> list[str]:
        return self._case_imports[task.case] + self._agent_imports[task.name] + self._metrics

    def _bounds_path(self, task: BoundTask | FlightTask) -> Path:
        key = digest(self._cases[task.case], task.seeds.start, task.seeds.stop)
        return self.folder / "parts" / f"flight-{key}.json"

    def set_aside(self, tasks: Sequence[FlightTask]) -> Path:
        """Move these tasks' parts and flight bounds into a new folder, beside a copy of the reports."""
        folders = (self.folder / "replaced" / str(number) for number in itertools.count(1))
        aside = next(folder for folder in folders if not folder.exists())
        (aside / "parts").mkdir(parents=True)
        for report in self._reports():
            shutil.copy2(report, aside)
        bounds = filter(Path.exists, map(self._bounds_path, tasks))
        for path in {*map(self._path, tasks), *bounds}:
            path.replace(aside / "parts" / path.name)
        return aside

    def _reports(self) -> list[Path]:
        return [*self.folder.glob("results.*"), *self.folder.glob("episodes.csv")]

    def _path(self, task: FlightTask) -> Path:
        key = digest(self._agents[task.name], self._cases[task.case], task.seeds.start, task.seeds.stop)
        return self.folder / "parts" / f"{key}.json"

    def _check_free(self, manifest: Path, wanted: list[str]) -> None:
        """Refuse a folder whose reports hold results that this comparison would lose."""
        before = _read(manifest)
        if before is None:
            clash = bool(self._reports())
        else:
            clash = any(
                (manifest.parent / f"{key}.json").exists() for key in set(before["parts"]) - set(wanted)
            )
        if clash:
            raise FileExistsError(
                f"{self.folder} holds other results; choose another folder, or pass --force"
            )


def _episode(fields: dict[str, Any]) -> Episode:
    """Make an Episode from stored fields. Before format 3, every yardstick was proved."""
    fields.setdefault("yardstick", "bound" if fields["against_bound"] else "optimum")
    return Episode(**fields)


def same_flight(stored: Episode, again: Episode) -> bool:
    """Return whether all that was stored, apart from the time, is found again."""
    now = _numbers_in(again)
    return all(
        now.get(name) is not None
        and np.allclose(value, now[name], rtol=1e-5, atol=0.01 if name in _METRES else 1e-9)
        for name, value in _numbers_in(stored).items()
        if value is not None
    )


def _numbers_in(episode: Episode) -> dict[str, Any]:
    fields = asdict(episode)
    for name in ("decision_seconds", "sees", "yardstick"):
        del fields[name]
    metrics = fields.pop("metrics") or {}
    return fields | {f"metric {name}": list(summaries.values()) for name, summaries in metrics.items()}


def _code_of_metrics(metrics: Metrics) -> list[str]:
    """Return what changes when a metric is added, renamed or edited."""
    described = [
        digest(name, one if isinstance(one, str) else fingerprint(one)) for name, one in metrics.items()
    ]
    return described + imported_digests([one for one in metrics.values() if callable(one)])


def _read(path: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):  # a damaged part is flown again
        return None
    checks.file_format("comparison", stored.get("format"), FORMAT)
    return dict(stored)


def _key_of(source: EnvSource) -> str:
    """Return the key under which an environment's results are stored.

    A new setting joins the key only where it is used, so that older results keep their names.
    """
    scenario, table = source.scenario, source.scenario.to_dict()
    table.get("path_loss", {}).pop("npz", None)  # a radio map's digest stands for it
    for name in ("buildings", "no_fly"):
        if isinstance(table.get(name), dict):
            import shapely

            table[name]["wkt"] = shapely.to_wkt(
                getattr(scenario, name).shapes, rounding_precision=-1
            ).tolist()
    key: list[object] = [table, fingerprint(scenario.users) if callable(scenario.users) else ""]
    key += [
        fingerprint(getattr(scenario, name))
        for name, value in table.items()
        if name != "users" and isinstance(value, dict) and "function" in value
    ]
    parts = (scenario.objective, scenario.path_loss, *scenario.processes, *scenario.controls)
    key += [
        fingerprint(type(part)) for part in parts if isinstance(part, _Part) and type(part) is not RadioMap
    ]
    if source.maker is not None:
        # A setting that is no plain data, such as a Crowd, is in the table already.
        keywords = {
            name: json.dumps(value, default=(lambda _: None) if name in table else repr)
            for name, value in sorted(source.keywords.items())
        }
        key += [source.name, keywords, source.wrapping.wrappers, *map(fingerprint, source.code)]
    return digest(*key)


def _code_in(source: EnvSource) -> list[object]:
    """Return the functions and classes that make the source's environment and decide its episodes."""
    scenario = source.scenario
    given = [
        *(getattr(scenario, name) for name in SETTINGS),
        *scenario.processes,
        *scenario.controls,
        *source.keywords.values(),
    ]
    parts = (type(one) if isinstance(one, _Part) else one for one in given)
    return [*source.code, *filter(callable, parts)]


def _code_of(agent: AgentLike) -> list[str]:
    """Return a fingerprint that changes when an agent is trained again or its file is edited."""
    if path := path_of(agent):
        return [file_digest(file) for file in agent_files(path)]
    if agent in AGENTS:
        # Keys that are stored name the first four shipped agents. `same_flight` notices a change in the others.
        first = (SHIPPED / f"ppo-{name}.npz" for name in ("clustered", "fleet", "moving", "uniform"))
        return [str(agent), *(map(file_digest, first) if agent == "ppo" else ())]
    return fingerprint(factory_of(agent))
