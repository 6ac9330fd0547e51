"""A comparison's unit of work, and the folder in which finished ones are kept."""

import hashlib
import inspect
import json
from collections import deque
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from dronecell_env import Scenario, checks
from dronecell_env.envs.single import DroneCellEnv
from dronecell_env.files import write_text
from dronecell_env.scenario_file import to_table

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
        self._cases = {case: _digest(to_table(scenario)) for case, scenario in scenarios.items()}
        wanted = [self._path(part).stem for part in parts]
        if not force:
            self._check_free(manifest, wanted)
        write_text(manifest, json.dumps({"format": FORMAT, "parts": wanted}))

    def read(self, part: Part) -> list[Episode] | None:
        stored = _read(self._path(part))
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
    """What changes when one's own agent is trained again or its file is edited."""
    if path := path_of(agent):
        files = [path / "agent.npz", path / "model.zip"] if path.is_dir() else [path]
    elif agent in AGENTS:
        return [agent]
    else:
        factory = factory_of(agent)
        options = repr(getattr(factory, "keywords", ""))  # of a functools.partial
        factory = getattr(factory, "func", factory)
        source = getattr(inspect.getmodule(factory), "__file__", None)
        name = getattr(factory, "__qualname__", "")
        return [name, options, *([hashlib.sha256(Path(source).read_bytes()).hexdigest()] if source else [])]
    return [hashlib.sha256(file.read_bytes()).hexdigest() for file in files if file.is_file()]


def _digest(*values: Any) -> str:
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()[:20]
