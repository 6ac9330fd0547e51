"""A run's folder: what was asked for, and how far it has come."""

import csv
import json
import math
import platform
import re
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from dronecell_env import Scenario, checks
from dronecell_env.files import write_csv, write_text

from ..draws.span import Span
from ..own_code import digest, file_digest, fingerprint, import_name
from ..sources import EnvSource
from ..wrapping import Wrapping
from .recipes import Recipe

FORMAT = 3
DRAWN_EXAMPLE = "drawn-example.toml"
NOT_SHARED = "the worker does not share this folder with us"
_PACKAGES = ("dronecell", "stable-baselines3", "torch", "gymnasium", "numpy", "numba")
_COLUMNS = ("timesteps", "final", "episode", "seconds", "return")
_TRIES, _PAUSE = 300, 0.1

Row = dict[str, float]  # of progress.csv
Result = TypeVar("Result")


@dataclass(frozen=True)
class MakerRecord:
    """What a run remembers of the function or the id that made its environment."""

    name: str
    importable: bool
    keywords: dict[str, Any]  # those that are plain data
    unsaved: list[str]  # the names of the others
    code: str  # a digest of the files that it is written in

    @staticmethod
    def of(source: EnvSource) -> "MakerRecord | None":
        if source.name is None:
            return None
        keywords, unsaved = {}, []
        for name, value in source.keywords.items():
            try:
                keywords[name] = json.loads(json.dumps(value))
            except (TypeError, ValueError):
                unsaved.append(name)
        code = digest(*(fingerprint(one) for one in source.code if import_name(one)))
        return MakerRecord(source.name, source.import_name is not None, keywords, sorted(unsaved), code)


@dataclass(frozen=True)
class Run:
    folder: Path
    scenario: Scenario  # with a `draw`, the one that it changes
    seed: int
    recipe: Recipe
    maker: MakerRecord | None = None
    wrapping: Wrapping = field(default_factory=Wrapping)
    draw: dict[str, Any] | None = None  # as Draw.record gives it
    span: Span = field(default_factory=Span)
    # A run.json may lack these two.
    validation_episodes: int | None = None  # on which each checkpoint is scored
    reward_note: str = ""  # what the shares leave out of the reward

    @staticmethod
    def open(folder: Path) -> "Run":
        fields = read_fields(folder)
        return Run(folder, Scenario.load(folder / "scenario.toml"), **fields)

    def create(self, example: Scenario) -> None:
        """Write the run's folder.

        With a draw it keeps the `example` too, which shows what observation the agent reads.
        """
        self.scenario.save(self.folder / "scenario.toml")
        if self.draw:
            example.save(self.folder / DRAWN_EXAMPLE)
        packages = [*_PACKAGES, "sb3-contrib"] if self.recipe.algorithm == "recurrent-ppo" else _PACKAGES
        stored = {
            "format": FORMAT if self.draw else 2,  # earlier releases can go on with a run that draws nothing
            "seed": self.seed,
            "trained_timesteps": 0,
            "recipe": asdict(self.recipe),
            "maker": self.maker and asdict(self.maker),
            "wrapping": asdict(self.wrapping),
            "validation_episodes": self.validation_episodes,
            "reward_note": self.reward_note,
            "versions": {"python": platform.python_version()} | {name: version(name) for name in packages},
        }
        if self.draw:
            stored |= {"draw": self.draw, "span": self.span.limits}
        write_text(self.folder / "run.json", json.dumps(stored, indent=2))

    def checkpoint(self, timesteps: float) -> Path:
        return self.folder / "checkpoints" / f"step-{int(timesteps):09d}.zip"

    def read_progress(self) -> list[Row]:
        return read_progress(self.folder)

    def write_progress(self, rows: list[Row], is_cut_short: bool = False) -> None:
        """Write the rows into progress.csv, and the number of steps so far into run.json."""
        cells = [
            row | {"timesteps": int(row["timesteps"]), "seconds": round(row["seconds"], 1)} for row in rows
        ]
        table = [["" if math.isnan(row[name]) else row[name] for name in _COLUMNS] for row in cells]
        retrying(lambda: write_csv(self.folder / "progress.csv", _COLUMNS, table))
        stored = _read_json(self.folder) | {"trained_timesteps": cells[-1]["timesteps"]}
        stored.pop("cut_short_at", None)
        if is_cut_short:
            stored["cut_short_at"] = cells[-1]["timesteps"]
        retrying(lambda: write_text(self.folder / "run.json", json.dumps(stored, indent=2)))

    def criterion(self, rows: list[Row]) -> str:
        """Name the score that picks the checkpoint. Where the best place changes or is hidden, all steps matter."""
        scenario = self.scenario
        share = "episode" if scenario.moving or scenario.battery or scenario.sensing else "final"
        return "return" if self.wrapping.reward or any(math.isnan(row[share]) for row in rows) else share

    def best(self, rows: list[Row]) -> Row:
        """Return the checkpoint to keep. The untrained policy is only the start of the curve."""
        criterion = self.criterion(rows)
        return max(reversed(rows), key=lambda row: (row["timesteps"] > 0, row[criterion]))

    @property
    def trained_timesteps(self) -> int:
        return trained_timesteps(self.folder)

    @property
    def is_cut_short(self) -> bool:
        """Whether the last checkpoint is of a stretch that a callback stopped before its end."""
        return _read_json(self.folder).get("cut_short_at") == self.trained_timesteps

    @property
    def finished(self) -> bool:
        return self.trained_timesteps >= self.recipe.timesteps and not self.is_cut_short


# Unlike Run.open, the functions below import none of the code that a run was trained with.


def read_fields(folder: Path) -> dict[str, Any]:
    """Read the fields of a Run that are in run.json."""
    try:
        stored = _read_json(folder)
        checks.file_format("run", stored["format"], FORMAT)
        maker, wrapping = stored.get("maker"), stored.get("wrapping", {})
        return {
            "seed": stored["seed"],
            "recipe": Recipe(**stored["recipe"]),
            "maker": MakerRecord(**maker) if maker else None,
            "wrapping": Wrapping(**wrapping | {"wrappers": tuple(wrapping.get("wrappers", ()))}),
            "draw": stored.get("draw"),
            "span": Span(stored.get("span", {})),
            "validation_episodes": stored.get("validation_episodes"),
            "reward_note": stored.get("reward_note", ""),
        }
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise ValueError(f"{folder / 'run.json'} is damaged: {error}") from None


def read_progress(folder: Path) -> list[Row]:
    """Read a row for the untrained policy, and one for each checkpoint, written after its file.

    Runs begun in format 1 lack the first row, and have NaN for the `return` of their older rows.
    """
    path = folder / "progress.csv"
    lines = retrying(lambda: path.read_text(encoding="utf-8")).splitlines() if path.exists() else []
    return [{name: float(row.get(name) or "nan") for name in _COLUMNS} for row in csv.DictReader(lines)]


def trained_timesteps(folder: Path) -> int:
    rows = read_progress(folder)
    return int(rows[-1]["timesteps"]) if rows else 0


def runs_in(folder: Path) -> list[Path]:
    """Return the folder itself if it is a run's, and else the runs directly in it, in the order of their seeds."""
    if (folder / "run.json").is_file():
        return [folder]
    by_name = sorted(file.parent for file in folder.glob("*/run.json"))
    return sorted(by_name, key=lambda run: read_fields(run)["seed"])


def runs_by_agent(name: str, folder: Path) -> dict[str, list[Path]]:
    """Group the runs in a folder into agents.

    Runs that differ only in their seed are one agent, which is called `name` if the folder holds no other.
    """
    alike: dict[str, list[Path]] = {}
    for run in runs_in(folder):
        alike.setdefault(_digest_without_seed(run), []).append(run)
    if len(alike) == 1:
        return {name: next(iter(alike.values()))}
    named: dict[str, list[Path]] = {}
    for runs in alike.values():
        case = f"{name}/{re.sub(r'_seed=[0-9]+$', '', runs[0].name)}"
        named[f"{name}/{runs[0].name}" if case in named else case] = runs
    return named


def _digest_without_seed(run: Path) -> str:
    stored = _read_json(run)
    settings = [stored.get(key) for key in ("recipe", "wrapping", "draw")]
    maker = read_fields(run)["maker"]
    scenario = run / "scenario.toml"
    return digest(
        settings, maker and [maker.name, maker.keywords], scenario.is_file() and file_digest(scenario)
    )


def retrying(action: Callable[[], Result]) -> Result:
    """Call a function again for a while if it raises PermissionError.

    Windows refuses to replace a file while it is being read, and to read one while it is being replaced.
    """
    for _ in range(_TRIES):
        try:
            return action()
        except PermissionError:
            time.sleep(_PAUSE)
    return action()


def _read_json(folder: Path) -> dict[str, Any]:
    return json.loads(retrying(lambda: (folder / "run.json").read_text(encoding="utf-8")))
