"""A comparison's unit of work, and the folder in which finished ones are kept."""

import hashlib
import inspect
import json
import uuid
from collections import deque
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dronecell_env import DroneCellEnv, Scenario, checks
from dronecell_env.files import write_text

from ..learning.trained import SHIPPED
from ..registry import AGENTS, factory_of, make_agent, path_of
from .scores import Episode, Flight

FORMAT = 1


@dataclass(frozen=True)
class Part:
    """Some episodes of one agent in one scenario."""

    case: int
    name: str
    agent: Any
    scenario: Scenario
    seeds: range


def fly_part(part: Part) -> list[Episode]:
    env = DroneCellEnv(part.scenario)
    agent, episodes = make_agent(part.agent, env), []
    if part.name in AGENTS and part.agent == part.name:
        agent.predict(env.reset(seed=part.seeds[0])[0])  # loading a solver is no part of a decision's time
    for seed in part.seeds:
        flight = Flight(agent, env, seed)
        deque(flight, maxlen=0)
        episodes.append(flight.score())
    return episodes


class Store:
    """Finished parts, each named by all that decides its result."""

    def __init__(self, folder: Path, parts: list[Part], force: bool) -> None:
        self.folder, manifest = folder, folder / "parts" / "index.json"
        agents = {part.name: part.agent for part in parts}
        self._agents = {name: _digest(name, _code_of(agent)) for name, agent in agents.items()}
        scenarios = {part.case: part.scenario for part in parts}
        self._cases = {
            case: _digest(scenario.to_dict(), _source_of(scenario.users) if callable(scenario.users) else "")
            for case, scenario in scenarios.items()
        }
        wanted = [self._path(part).stem for part in parts]
        self._force = force
        if not force:
            self._check_free(manifest, wanted)
        write_text(manifest, json.dumps({"format": FORMAT, "parts": wanted}))

    def read(self, part: Part) -> list[Episode] | None:
        stored = None if self._force else _read(self._path(part))
        return [Episode(**episode) for episode in stored["episodes"]] if stored else None

    def write(self, part: Part, episodes: list[Episode]) -> None:
        stored = {"format": FORMAT, "dronecell": version("dronecell"), "agent": part.name}
        write_text(
            self._path(part), json.dumps(stored | {"episodes": [asdict(episode) for episode in episodes]})
        )

    def _path(self, part: Part) -> Path:
        key = _digest(self._agents[part.name], self._cases[part.case], part.seeds.start, part.seeds.stop)
        return self.folder / "parts" / f"{key}.json"

    def _check_free(self, manifest: Path, wanted: list[str]) -> None:
        """The reports may be rewritten only by a comparison that holds everything they held."""
        before = _read(manifest)
        if before is None:
            clash = any(self.folder.glob("results.*")) or (self.folder / "episodes.csv").exists()
        else:
            clash = any(
                (manifest.parent / f"{key}.json").exists() for key in set(before["parts"]) - set(wanted)
            )
        if clash:
            raise FileExistsError(
                f"{self.folder} holds other results; choose another folder, or pass --force"
            )


def _read(path: Path) -> dict[str, Any] | None:
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):  # a damaged part is flown again
        return None
    checks.file_format("comparison", stored.get("format"), FORMAT)
    return dict(stored)


def _code_of(agent: Any) -> list[str]:
    """What changes when an agent is trained again or its file is edited."""
    if path := path_of(agent):
        files = [path / "agent.npz", path / "model.zip"] if path.is_dir() else [path]
        return [_content(file) for file in files if file.is_file()]
    if agent in AGENTS:
        return [agent, *(map(_content, sorted(SHIPPED.glob("*.npz"))) if agent == "ppo" else ())]
    return _source_of(factory_of(agent))


def _source_of(function: Any) -> list[str]:
    """A lambda or a closure can hold anything, such as a model in training, so it is never the same twice."""
    name, file = (
        getattr(function, "__qualname__", "<"),
        getattr(inspect.getmodule(function), "__file__", None),
    )
    return [uuid.uuid4().hex] if "<" in name or file is None else [name, _content(Path(file))]


def _content(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:20]
