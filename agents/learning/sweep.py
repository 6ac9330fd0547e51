"""train(): one run, or one for each seed and case."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dronecell_env import checks
from dronecell_env.envs.registration import scenario_of
from dronecell_env.files import PathLike
from dronecell_env.simulation.batch import Simulation

from ..sweeps import Failure, cases_of, run_parts, seeds_of
from .recipes import recipe_for
from .run_folder import Run


@dataclass(frozen=True)
class Training:
    """For each finished run's folder, the `timesteps`, `final`, `episode` and `seconds` of the checkpoint kept."""

    runs: dict[Path, dict[str, float]]
    failures: list[Failure]


def train(
    out: PathLike,
    env: Any = None,
    *,
    algorithm: str | None = None,
    timesteps: int | None = None,
    seed: int | Iterable[int] | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int, str], None] | None = None,
    **settings: Any,
) -> Training:
    """Train "ppo" (the default), "sac" or "dqn" into the folder `out`, with a subfolder for each run of a sweep.

    `env`, `vary`, `jobs` and `scheduler` are as for compare(). With `resume`, each run goes on from its
    last checkpoint, and what is not given here is taken from its folder.
    """
    for module in ("stable_baselines3", "tensorboard"):
        checks.import_extra(module, "train")
    out = Path(out).absolute()
    wishes = _Wishes(env, algorithm, timesteps, settings)
    seeds = None if seed is None else seeds_of(seed)
    begun = sorted(path.parent for pattern in ("run.json", "*/run.json") for path in out.glob(pattern))
    if not resume and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise FileExistsError(f"{out} is not empty; go on with --resume, or choose another folder")
    if resume and not begun:
        raise FileNotFoundError(f"{out} holds no run to resume")
    if begun and not vary and (seeds is None or begun == [out]):
        asked: Sequence[int | None] = seeds or (None,)
        runs = [wishes.resumed(Run.open(folder), one) for folder in begun for one in asked]
    else:
        runs = wishes.planned(out, seeds or [0], vary, in_subfolders=bool(begun))
    for run in runs:
        if not (run.folder / "run.json").exists():
            run.create()
    return _carry_out(runs, jobs, scheduler, progress)


@dataclass(frozen=True)
class _Wishes:
    """What the caller gave; None where it gave nothing."""

    env: Any
    algorithm: str | None
    timesteps: int | None
    settings: dict[str, Any]

    def planned(self, out: Path, seeds: list[int], vary: Any, in_subfolders: bool) -> list[Run]:
        if (out / "run.json").exists():
            raise ValueError(f"{out} holds a single run; a sweep needs another folder")
        algorithm, scenario = self.algorithm or "ppo", scenario_of(self.env, **self.settings)
        if algorithm == "dqn" and "action" not in self.settings and scenario.action == "velocity":
            scenario = scenario.replace(action="discrete")
        runs = []
        for case in cases_of(scenario, vary):
            recipe = recipe_for(algorithm, case.scenario)
            if self.timesteps is not None:
                recipe = replace(recipe, timesteps=checks.integer("timesteps", self.timesteps, 1))
            Simulation(
                case.scenario, recipe.n_envs
            )  # refuses what cannot be flown, before any folder is made
            for seed in seeds:
                name = re.sub(r"[^\w=.+-]+", "_", f"{case.label} seed={seed}".strip())
                runs.append(
                    Run(
                        out / name if vary or len(seeds) > 1 or in_subfolders else out,
                        case.scenario,
                        seed,
                        recipe,
                    )
                )
        if len({run.folder for run in runs}) < len(runs):
            raise ValueError("two of the varied values would share a folder name")
        for index, run in enumerate(runs):
            if (run.folder / "run.json").exists():
                runs[index] = Run.open(run.folder)
                runs[index].require_same(run)
        return runs

    def resumed(self, run: Run, seed: int | None) -> Run:
        scenario = scenario_of(run.scenario if self.env is None else self.env, **self.settings)
        if run.recipe.algorithm == "dqn" and "action" not in self.settings:
            scenario = scenario.replace(action="discrete")
        recipe = replace(
            run.recipe,
            algorithm=self.algorithm or run.recipe.algorithm,
            timesteps=self.timesteps or run.recipe.timesteps,
        )
        run.require_same(Run(run.folder, scenario, run.seed if seed is None else seed, recipe))
        return run


def _carry_out(runs: list[Run], jobs: int, scheduler: str | None, progress: Any) -> Training:
    from .training import train_run

    def tell() -> None:
        latest = {run.folder: rows[-1] for run in runs if (rows := run.read_progress())}
        done = sum(
            min(latest[run.folder]["timesteps"], run.recipe.timesteps) for run in runs if run.folder in latest
        )
        scores = " ".join(f"{row['final']:.3f}" for row in list(latest.values())[-6:])
        progress(int(done), sum(run.recipe.timesteps for run in runs), f"final {scores}" if scores else "")

    failures = []
    with _ticking(tell if progress else None):
        for run, error in run_parts(train_run, [run for run in runs if not run.finished], jobs, scheduler):
            if error is not None:
                failures.append(Failure.of(str(run.folder), error))
            elif not run.finished:
                failures.append(
                    Failure(str(run.folder), "the worker does not share this folder with us", True)
                )
    return Training({run.folder: run.best(run.read_progress()) for run in runs if run.finished}, failures)


@contextmanager
def _ticking(tell: Callable[[], None] | None) -> Iterator[None]:
    """Progress is read from the runs' folders, which works wherever they are trained."""
    if tell is None:
        yield
        return
    stop = threading.Event()

    def tick() -> None:
        tell()
        while not stop.wait(1):
            tell()
        tell()

    thread = threading.Thread(target=tick, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()
