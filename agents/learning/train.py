"""train(): one run, or one for each seed and case."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dronecell_env import checks
from dronecell_env.files import PathLike

from ..sources import EnvLike, EnvSource
from ..sweeps import Case, Failure, Vary, cases_of, seeds_of
from ..workers import Workers
from . import resuming
from .run_folder import MakerRecord, Run

if TYPE_CHECKING:
    from .training import TrainingTask

TrainingProgress = Callable[[int, int, str], None]  # called with (steps done, in all, the latest scores)


@dataclass(frozen=True)
class Training:
    """For each finished run's folder, the row of progress.csv of the checkpoint kept."""

    runs: dict[Path, dict[str, float]]
    failures: list[Failure]


def train(
    out: PathLike,
    env: EnvLike = None,
    *,
    algorithm: str | None = None,
    timesteps: int | None = None,
    seed: int | Iterable[int] | None = None,
    hyperparameters: Mapping[str, Any] | None = None,
    vary: Vary = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: TrainingProgress | None = None,
    **settings: Any,
) -> Training:
    """Train an agent with stable-baselines3. It needs the extra `train`.

    Args:
        out: the run's folder. Each run of a sweep gets a subfolder.
        env: as for `compare`.
        algorithm: "ppo" (the default), "a2c", "recurrent-ppo", "sac", "td3" or "dqn".
        timesteps: how many steps to learn from; by default a few minutes' worth.
        seed: one, or several for a run each.
        vary: as for `compare`.
        resume: go on from the last checkpoint, with the settings in the folder. Any given here must agree.
        jobs: how many local processes train.
        scheduler: the address of a Dask scheduler to train on instead.
        progress: is called with the steps that are done, the steps in all, and a remark.
        hyperparameters: keywords of the algorithm, and also "policy" and "n_envs".
        **settings: change the scenario, or go to your function as keywords.

    Returns:
        `runs`, which maps each finished run's folder to the scores of the checkpoint that was kept, and `failures`.
    """
    for module in ("stable_baselines3", "tensorboard"):
        checks.import_extra(module, "train")
    from .hyperparameters import as_data
    from .training import TrainingTask

    out, workers, chosen = Path(out).absolute(), Workers(jobs, scheduler), as_data(hyperparameters or {})
    seeds = None if seed is None else seeds_of(seed)
    if timesteps is not None:
        checks.integer("timesteps", timesteps, 1)
    if resume:
        tasks = []
        for run in resuming.begun_runs(out, seeds):
            resuming.require_same_recipe(run, algorithm, timesteps, chosen)
            asked = _with_action(run.recipe.algorithm, env, settings) if env is not None else settings
            tasks.append(TrainingTask(run, resuming.source_of(run, env, asked, vary)))
    elif out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise FileExistsError(f"{out} is not empty; go on with --resume, or choose another folder")
    else:
        algorithm = algorithm or "ppo"
        cases = cases_of(env, _with_action(algorithm, env, settings), vary)
        tasks = _planned(out, cases, seeds or [0], algorithm, timesteps, chosen)
        for task in tasks:
            task.run.create()
    with workers:
        return _carry_out(tasks, workers, progress)


def _with_action(algorithm: str, env: EnvLike, settings: dict[str, Any]) -> dict[str, Any]:
    """DQN gets discrete actions, unless somebody chose others."""
    if algorithm != "dqn" or "action" in settings or EnvSource.is_maker(env):
        return settings
    unsaid = EnvSource.of(env, **settings).scenario.action == "velocity"
    return settings | {"action": "discrete"} if unsaid else settings


def _planned(
    out: Path,
    cases: list[Case],
    seeds: list[int],
    algorithm: str,
    timesteps: int | None,
    chosen: dict[str, Any],
) -> list["TrainingTask"]:
    from .hyperparameters import recipe_with
    from .models import new_model
    from .training import TrainingTask

    tasks = []
    for case in cases:
        source = case.source
        recipe = recipe_with(algorithm, source, chosen)
        recipe = replace(recipe, timesteps=timesteps or recipe.timesteps)
        # Whatever cannot be trained or stored is refused before any folder is made.
        source.scenario.to_dict()
        new_model(recipe, source, 0).env.close()  # type: ignore[union-attr]
        for seed in seeds:
            name = re.sub(r"[^\w=.+-]+", "_", f"{case.label} seed={seed}".strip())
            folder = out / name if case.settings or len(seeds) > 1 else out
            run = Run(folder, source.scenario, seed, recipe, MakerRecord.of(source), source.wrapping)
            tasks.append(TrainingTask(run, source))
    if len({task.run.folder for task in tasks}) < len(tasks):
        raise ValueError("two of the varied values would share a folder name")
    return tasks


def _carry_out(tasks: list["TrainingTask"], workers: Workers, progress: TrainingProgress | None) -> Training:
    from .training import train_run

    runs, failures = [task.run for task in tasks], []
    with _ticking((lambda: progress(*_progress_of(runs))) if progress else None):
        for (run, _), error in workers.run(train_run, [task for task in tasks if not task.run.finished]):
            if error is not None:
                failures.append(Failure.of(str(run.folder), error))
            elif not run.finished:
                failures.append(
                    Failure(str(run.folder), "the worker does not share this folder with us", True)
                )
    return Training({run.folder: run.best(run.read_progress()) for run in runs if run.finished}, failures)


def _progress_of(runs: list[Run]) -> tuple[int, int, str]:
    latest = [(run, rows[-1]) for run in runs if (rows := run.read_progress())]
    done = sum(min(row["timesteps"], run.recipe.timesteps) for run, row in latest)
    shown = "return" if any(run.criterion([row]) == "return" for run, row in latest) else "final"
    scores = " ".join(f"{row[shown]:.3f}" for _, row in latest[-6:])
    return int(done), sum(run.recipe.timesteps for run in runs), f"{shown} {scores}" if scores else ""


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
