"""A run's folder: what was asked for, and how far it has come."""

import csv
import json
import math
import platform
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

from dronecell_env import Scenario, checks
from dronecell_env.files import write_csv, write_text

from ..own_code import digest, fingerprint, import_name
from ..sources import EnvSource
from ..wrapping import Wrapping
from .recipes import Recipe

FORMAT = 2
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
    scenario: Scenario
    seed: int
    recipe: Recipe
    maker: MakerRecord | None = None
    wrapping: Wrapping = field(default_factory=Wrapping)

    @staticmethod
    def open(folder: Path) -> "Run":
        seed, recipe, maker, wrapping = _read(folder)
        return Run(folder, Scenario.load(folder / "scenario.toml"), seed, recipe, maker, wrapping)

    def create(self) -> None:
        self.scenario.save(self.folder / "scenario.toml")
        packages = _PACKAGES + ("sb3-contrib",) * (self.recipe.algorithm == "recurrent-ppo")
        stored = {
            "format": FORMAT,
            "seed": self.seed,
            "recipe": asdict(self.recipe),
            "maker": self.maker and asdict(self.maker),
            "wrapping": asdict(self.wrapping),
            "versions": {"python": platform.python_version()} | {name: version(name) for name in packages},
        }
        write_text(self.folder / "run.json", json.dumps(stored, indent=2))

    def checkpoint(self, timesteps: float) -> Path:
        return self.folder / "checkpoints" / f"step-{int(timesteps):09d}.zip"

    def read_progress(self) -> list[Row]:
        """A row for the untrained policy, and one for each checkpoint, written after its file.

        Runs begun in format 1 lack the first row, and have NaN for the `return` of their older rows.
        """
        path = self.folder / "progress.csv"
        lines = patiently(lambda: path.read_text(encoding="utf-8")).splitlines() if path.exists() else []
        return [{name: float(row.get(name) or "nan") for name in _COLUMNS} for row in csv.DictReader(lines)]

    def write_progress(self, rows: list[Row]) -> None:
        cells = [
            row | {"timesteps": int(row["timesteps"]), "seconds": round(row["seconds"], 1)} for row in rows
        ]
        table = [["" if math.isnan(row[name]) else row[name] for name in _COLUMNS] for row in cells]
        patiently(lambda: write_csv(self.folder / "progress.csv", _COLUMNS, table))

    def criterion(self, rows: list[Row]) -> str:
        """The score that picks the checkpoint. Where the best place changes, or is hidden, all steps matter."""
        scenario = self.scenario
        share = "episode" if scenario.moving or scenario.battery or scenario.sensing else "final"
        return "return" if self.wrapping.reward or any(math.isnan(row[share]) for row in rows) else share

    def best(self, rows: list[Row]) -> Row:
        """The checkpoint to keep. The untrained policy is only the start of the curve."""
        criterion = self.criterion(rows)
        return max(reversed(rows), key=lambda row: (row["timesteps"] > 0, row[criterion]))

    @property
    def finished(self) -> bool:
        rows = self.read_progress()
        return bool(rows) and rows[-1]["timesteps"] >= self.recipe.timesteps


def read_wrapping(folder: Path) -> Wrapping:
    """Unlike Run.open, it imports none of the code that the run was trained with."""
    return _read(folder)[3]


def patiently(action: Callable[[], Result]) -> Result:
    """Windows refuses to replace a file while it is being read, and to read one while it is being replaced."""
    for _ in range(_TRIES):
        try:
            return action()
        except PermissionError:
            time.sleep(_PAUSE)
    return action()


def _read(folder: Path) -> tuple[int, Recipe, MakerRecord | None, Wrapping]:
    try:
        stored = json.loads((folder / "run.json").read_text(encoding="utf-8"))
        checks.file_format("run", stored["format"], FORMAT)
        maker, wrapping = stored.get("maker"), stored.get("wrapping", {})
        return (
            stored["seed"],
            Recipe(**stored["recipe"]),
            MakerRecord(**maker) if maker else None,
            Wrapping(**wrapping | {"wrappers": tuple(wrapping.get("wrappers", ()))}),
        )
    except (KeyError, TypeError, json.JSONDecodeError) as error:
        raise ValueError(f"{folder / 'run.json'} is damaged: {error}") from None
