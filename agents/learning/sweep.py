"""train(): one run, or one for each seed and case."""

import re
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dronecell_env import Scenario, checks
from dronecell_env.files import PathLike
from dronecell_env.scenario import SETTINGS
from dronecell_env.simulation.batch import Simulation

from ..sweeps import Case, Failure, cases_of, run_parts, seeds_of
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
    last checkpoint, with the settings in its folder; any given here must agree with them.
    """
    for module in ("stable_baselines3", "tensorboard"):
        checks.import_extra(module, "train")
    out = Path(out).absolute()
    seeds = None if seed is None else seeds_of(seed)
    if timesteps is not None:
        checks.integer("timesteps", timesteps, 1)
    if resume:
        runs = _begun(out, seeds)
        for run in runs:
            _require_as_asked(run, env, algorithm, timesteps, vary, settings)
    elif out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise FileExistsError(f"{out} is not empty; go on with --resume, or choose another folder")
    else:
        algorithm = algorithm or "ppo"
        runs = _planned(
            out, cases_of(_scenario(env, algorithm, settings), vary), seeds or [0], algorithm, timesteps
        )
        for run in runs:
            run.create()
    return _carry_out(runs, jobs, scheduler, progress)


def _scenario(env: Any, algorithm: str, settings: dict[str, Any]) -> Scenario:
    scenario = Scenario.of(env, **settings)
    unsaid = "action" not in settings and scenario.action == "velocity"
    return scenario.replace(action="discrete") if algorithm == "dqn" and unsaid else scenario


def _planned(
    out: Path, cases: list[Case], seeds: list[int], algorithm: str, timesteps: int | None
) -> list[Run]:
    runs = []
    for case in cases:
        recipe = recipe_for(algorithm, case.scenario)
        recipe = replace(recipe, timesteps=timesteps or recipe.timesteps)
        # Refuses what cannot be flown, before any folder is made.
        Simulation(case.scenario, recipe.n_envs)
        for seed in seeds:
            name = re.sub(r"[^\w=.+-]+", "_", f"{case.label} seed={seed}".strip())
            runs.append(
                Run(out / name if case.settings or len(seeds) > 1 else out, case.scenario, seed, recipe)
            )
    if len({run.folder for run in runs}) < len(runs):
        raise ValueError("two of the varied values would share a folder name")
    return runs


def _begun(out: Path, seeds: list[int] | None) -> list[Run]:
    runs = [
        Run.open(path.parent) for pattern in ("run.json", "*/run.json") for path in sorted(out.glob(pattern))
    ]
    if not runs:
        raise FileNotFoundError(f"{out} holds no run to resume")
    if missing := set(seeds or ()) - {run.seed for run in runs}:
        raise ValueError(f"{out} holds no run with seed {min(missing)}; a new run needs another folder")
    return [run for run in runs if seeds is None or run.seed in seeds]


def _require_as_asked(
    run: Run, env: Any, algorithm: str | None, timesteps: int | None, vary: Any, settings: dict[str, Any]
) -> None:
    """Refuse to go on with other settings than those that the run began with."""
    scenario = _scenario(run.scenario if env is None else env, run.recipe.algorithm, settings)
    differences = [
        {name: (getattr(run.scenario, name), getattr(case.scenario, name)) for name in SETTINGS}
        | {"algorithm": (run.recipe.algorithm, algorithm or run.recipe.algorithm)}
        | {"timesteps": (run.recipe.timesteps, timesteps or run.recipe.timesteps)}
        for case in cases_of(scenario, vary)
    ]
    fewest = min(
        ([(name, *pair) for name, pair in pairs.items() if pair[0] != pair[1]] for pairs in differences),
        key=len,
    )
    for name, began, now in fewest:
        raise ValueError(f"{run.folder} began with {name}={began!r:.60}, not {now!r:.60}")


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
