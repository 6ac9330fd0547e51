"""train(): one run, or one for each seed and case."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dronecell_env import checks
from dronecell_env.files import PathLike

from ..draws.draw import Draw, DrawLike, ScenarioSampler
from ..draws.span import Span
from ..sources import EnvLike, EnvSource
from ..sweeps import Case, Failure, Vary, cases_of, seeds_of
from ..workers import Workers
from . import resuming
from .episode_counts import episode_count, episodes_of
from .recipes import Recipe
from .run_folder import NOT_SHARED, MakerRecord, Row, Run

if TYPE_CHECKING:
    from .one_run import TrainingTask

TrainingProgress = Callable[[int, int, str], None]  # called with (steps done, in all, the latest scores)


@dataclass(frozen=True)
class Training:
    """What `train` returns.

    Attributes:
        runs: for the folder of each run that finished or was stopped, the scores and the "timesteps" of the
            checkpoint that was kept, the whole run's "trained_timesteps", and the number of
            "validation_episodes" behind the scores.
        failures: the other runs, each with its error.
    """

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
    draw: DrawLike | None = None,
    resume: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: TrainingProgress | None = None,
    callback: Any = None,
    make_callback: Callable[[Path, Any], Any] | None = None,
    on_checkpoint: Callable[[Path, Row], bool | None] | None = None,
    **settings: Any,
) -> Training:
    """Train an agent with stable-baselines3. It needs the extra `train`.

    An exception from `progress`, a callback or `on_checkpoint` stops all runs, and reaches the caller. A run that
    was stopped in any way can be resumed.

    Args:
        out: the run's folder. Each run of a sweep gets a subfolder.
        env: as for `compare`.
        algorithm: "ppo" (the default), "a2c", "recurrent-ppo", "sac", "td3" or "dqn".
        timesteps: how many steps to learn from; by default a few minutes' worth. The last rollout is completed.
        seed: one, or several for a run each.
        hyperparameters: keywords of the algorithm, and also "policy" and "n_envs".
        vary: as for `compare`. Each case gets a run of its own.
        draw: gives each episode its own settings. For each name it holds a range (low, high), a list of values or
            a function of (rng). It may also be one function of (rng) that returns a dictionary of settings.
        resume: go on from the last checkpoint, with the settings in the folder. Any given here must agree.
        jobs: how many local processes train.
        scheduler: the address of a Dask scheduler to train on instead.
        progress: is called with the steps that are done, the steps in all, and a remark.
        callback: what SB3's `learn` takes. Each run starts and ends it once. Other processes, and the runs of a
            sweep, get copies of it. In a sweep, SB3's CheckpointCallback and EvalCallback save into a subfolder
            for each run.
        make_callback: is called with a run's folder and an evaluation environment that fits its model, and returns
            further callbacks for that run, as in `lambda folder, env: EvalCallback(env, log_path=folder)`.
        on_checkpoint: is called with a run's folder, and the "timesteps", "final", "episode" and "return" of each
            new checkpoint. If it returns False, that run stops.
        **settings: change the scenario, or go to your function as keywords.

    Returns:
        `runs`, which maps each run's folder to the scores of the checkpoint that was kept, and `failures`.
    """
    for module in ("stable_baselines3", "tensorboard"):
        checks.import_extra(module, "train")
    from .callbacks import checked, copies_for
    from .hyperparameters import as_data

    out = Path(out).absolute()
    workers = Workers(jobs, scheduler)
    callbacks = checked(callback)
    if not (on_checkpoint is None or callable(on_checkpoint)):
        raise ValueError(f"on_checkpoint must be a function of (folder, scores), not {on_checkpoint!r:.60}")
    if not (make_callback is None or callable(make_callback)):
        raise ValueError(f"make_callback must be a function of (folder, env), not {make_callback!r:.60}")
    request = _Request(
        env=env,
        algorithm=algorithm,
        timesteps=None if timesteps is None else checks.integer("timesteps", timesteps, 1),
        seeds=None if seed is None else seeds_of(seed),
        hyperparameters=as_data(hyperparameters or {}),
        vary=vary,
        draw=None if draw is None else Draw(draw),
        settings=settings,
        callbacks=callbacks,
    )
    tasks = _resumed_tasks(out, request) if resume else _new_tasks(out, request)
    listeners = [] if on_checkpoint is None else [on_checkpoint]
    for index, task in enumerate(tasks):
        own = callbacks if task.run.folder == out else copies_for(task.run.folder.name, callbacks)
        tasks[index] = task._replace(
            callbacks=own, checkpoint_listeners=listeners, make_callback=make_callback
        )
    with workers:
        return _carry_out(tasks, workers, progress)


@dataclass(frozen=True)
class _Request:
    """The checked arguments that say what to train. None is what was not given."""

    env: EnvLike
    algorithm: str | None
    timesteps: int | None
    seeds: list[int] | None
    hyperparameters: dict[str, Any]
    vary: Vary
    draw: Draw | None
    settings: dict[str, Any]
    callbacks: list[Any]

    def settings_for(self, algorithm: str) -> dict[str, Any]:
        """Return the settings for one algorithm. DQN gets discrete actions, unless somebody chose others."""
        if algorithm != "dqn" or "action" in self.settings or EnvSource.is_maker(self.env):
            return self.settings
        is_default = EnvSource.of(self.env, **self.settings).scenario.action == "velocity"
        return self.settings | {"action": "discrete"} if is_default else self.settings


def _resumed_tasks(out: Path, request: _Request) -> list["TrainingTask"]:
    from .one_run import TrainingTask

    tasks = []
    for run in resuming.begun_runs(out, request.seeds):
        resuming.require_same_recipe(run, request.algorithm, request.timesteps, request.hyperparameters)
        settings = request.settings if request.env is None else request.settings_for(run.recipe.algorithm)
        source = resuming.source_of(run, request.env, settings, request.vary)
        draw = resuming.draw_of(run, request.draw)
        sampler = ScenarioSampler.of(draw, source) if draw else None
        tasks.append(TrainingTask(run, sampler.example if sampler else source, sampler))
    return tasks


def _new_tasks(out: Path, request: _Request) -> list["TrainingTask"]:
    """Create the folders of new runs, and return their tasks.

    Whatever cannot be trained or stored is refused before any folder is made.
    """
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise FileExistsError(f"{out} is not empty; go on with --resume, or choose another folder")
    cases = cases_of(request.env, request.settings_for(request.algorithm or "ppo"), request.vary)
    tasks = [task for case in cases for task in _tasks_of_case(out, case, request)]
    if len({task.run.folder for task in tasks}) < len(tasks):
        raise ValueError("two of the varied values would share a folder name")
    for task in tasks:
        task.run.create(example=task.source.scenario)
    return tasks


def _tasks_of_case(out: Path, case: Case, request: _Request) -> list["TrainingTask"]:
    from .one_run import TrainingTask

    base, seeds = case.source, request.seeds or [0]
    sampler = (
        ScenarioSampler.of(request.draw, base, [*request.settings, *case.settings]) if request.draw else None
    )
    source = sampler.example if sampler else base
    recipe = _checked_recipe(request, source, sampler)
    for scenario in (base.scenario, source.scenario):
        scenario.to_dict()  # which refuses what cannot be stored
    run = Run(out, base.scenario, 0, recipe, MakerRecord.of(base), base.wrapping)
    episodes = episode_count(recipe.timesteps, source.scenario.n_users, is_drawn=bool(sampler))
    notes = (one.reward_note for one in (sampler.samples if sampler else [source]))
    run = replace(run, validation_episodes=episodes, reward_note=max(notes, key=len))
    if sampler:
        span = Span.of([one.scenario for one in sampler.samples])
        run = replace(run, draw=sampler.draw.record(), span=span)
    tasks = []
    for seed in seeds:
        name = re.sub(r"[^\w=.+-]+", "_", f"{case.label} seed={seed}".strip())
        folder = out / name if case.settings or len(seeds) > 1 else out
        tasks.append(TrainingTask(replace(run, folder=folder, seed=seed), source, sampler))
    return tasks


def _checked_recipe(request: _Request, source: EnvSource, sampler: ScenarioSampler | None) -> Recipe:
    from .callbacks import require_fitting_evaluation
    from .hyperparameters import recipe_with
    from .models import new_model

    recipe = recipe_with(request.algorithm or "ppo", source, request.hyperparameters, is_drawn=bool(sampler))
    model = new_model(recipe, source, 0, sampler)
    with closing(model.env) as batch:  # type: ignore[type-var]
        require_fitting_evaluation(request.callbacks, model)
        if sampler:
            batch.check_samples()  # type: ignore[union-attr]
    return replace(recipe, timesteps=request.timesteps or recipe.timesteps)


def _carry_out(tasks: list["TrainingTask"], workers: Workers, progress: TrainingProgress | None) -> Training:
    from .callbacks import CallbackError
    from .one_run import train_run

    runs = [task.run for task in tasks]
    episodes = {task.run.folder: episodes_of(task.run, task.source.scenario) for task in tasks}
    failures = {}

    def report(*_: object) -> None:
        """Report the progress. It is read from the runs' folders, which works wherever they are trained."""
        if progress:
            progress(*_progress_of(runs))

    tasks = [task for task in tasks if not task.run.finished]
    if workers.are_here:
        tasks = [task._replace(checkpoint_listeners=[*task.checkpoint_listeners, report]) for task in tasks]
    report()
    for task, outcome in workers.run(train_run, tasks, while_waiting=report):
        folder = task.run.folder
        if isinstance(outcome, CallbackError):
            raise outcome.args[0] from None
        if isinstance(outcome, BaseException):
            failures[folder] = Failure.of(str(folder), outcome)
        elif task.run.trained_timesteps != outcome:
            failures[folder] = Failure(str(folder), NOT_SHARED, bad_input=True)
    report()
    kept = {
        run.folder: run.best(run.read_progress())
        | {"trained_timesteps": run.trained_timesteps, "validation_episodes": episodes[run.folder]}
        for run in runs
        if run.folder not in failures
    }
    return Training(kept, list(failures.values()))


def _progress_of(runs: list[Run]) -> tuple[int, int, str]:
    latest = [(run, rows[-1]) for run in runs if (rows := run.read_progress())]
    done = sum(min(row["timesteps"], run.recipe.timesteps) for run, row in latest)
    shown = "return" if any(run.criterion([row]) == "return" for run, row in latest) else "final"
    scores = " ".join(f"{row[shown]:.3f}" for _, row in latest[-6:])  # as many as fit on a line
    return int(done), sum(run.recipe.timesteps for run in runs), f"{shown} {scores}" if scores else ""
