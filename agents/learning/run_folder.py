"""A run's folder: what was asked for, and how far it has come."""

import csv
import json
import platform
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path

from dronecell_env import Scenario, checks
from dronecell_env.files import write_csv, write_text

from .recipes import Recipe

FORMAT = 1
_PACKAGES = ("dronecell", "stable-baselines3", "torch", "gymnasium", "numpy", "numba")
_COLUMNS = ("timesteps", "final", "episode", "seconds")


@dataclass(frozen=True)
class Run:
    folder: Path
    scenario: Scenario
    seed: int
    recipe: Recipe

    @staticmethod
    def open(folder: Path) -> "Run":
        try:
            stored = json.loads((folder / "run.json").read_text(encoding="utf-8"))
            checks.file_format("run", stored["format"], FORMAT)
            seed, recipe = stored["seed"], Recipe(**stored["recipe"])
        except (KeyError, TypeError, json.JSONDecodeError) as error:
            raise ValueError(f"{folder / 'run.json'} is damaged: {error}") from None
        return Run(folder, Scenario.load(folder / "scenario.toml"), seed, recipe)

    def create(self) -> None:
        self.scenario.save(self.folder / "scenario.toml")
        versions = {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES}
        stored = {"format": FORMAT, "seed": self.seed, "recipe": asdict(self.recipe), "versions": versions}
        write_text(self.folder / "run.json", json.dumps(stored, indent=2))

    def checkpoint(self, timesteps: float) -> Path:
        return self.folder / "checkpoints" / f"step-{int(timesteps):09d}.zip"

    def read_progress(self) -> list[dict[str, float]]:
        """A row for each checkpoint. A row is written after its checkpoint, so each one has its file."""
        path = self.folder / "progress.csv"
        if not path.exists():
            return []
        with path.open(encoding="utf-8", newline="") as file:
            return [{name: float(row[name]) for name in _COLUMNS} for row in csv.DictReader(file)]

    def write_progress(self, rows: list[dict[str, float]]) -> None:
        table = (
            (int(row["timesteps"]), row["final"], row["episode"], round(row["seconds"], 1)) for row in rows
        )
        write_csv(self.folder / "progress.csv", _COLUMNS, table)

    def best(self, rows: list[dict[str, float]]) -> dict[str, float]:
        """The checkpoint to keep. Among moving users, following matters more than the last step."""
        score = "episode" if self.scenario.moving or self.scenario.battery else "final"
        return max(reversed(rows), key=lambda row: row[score])

    @property
    def finished(self) -> bool:
        rows = self.read_progress()
        return bool(rows) and rows[-1]["timesteps"] >= self.recipe.timesteps
