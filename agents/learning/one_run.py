"""Training one run, from wherever its folder says that it stopped."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import ConstantSchedule

from dronecell_env import checks
from dronecell_env.files import atomic

from ..draws.draw import ScenarioSampler
from ..sources import EnvSource
from .batches import TRAINING_SEEDS
from .callbacks import RunCallbacks, checked, passing_on
from .curves import draw_run
from .evaluation_env import EvaluationEnv
from .hyperparameters import as_objects
from .layer_policy import LayerPolicy
from .mission_policy import MissionPolicy
from .models import new_model, resumed_model
from .policies import ProbePolicy
from .recipes import OFF_POLICY
from .run_folder import NOT_SHARED, Row, Run, retrying
from .threads import one_thread
from .trained import save_network
from .validation import Validation

_CHECKPOINTS = 20


class TrainingTask(NamedTuple):
    run: Run
    source: EnvSource  # with a `sampler`, its example
    sampler: ScenarioSampler | None = None
    callbacks: Sequence[BaseCallback] = ()
    checkpoint_listeners: Sequence[Callable[[Path, Row], Any]] = ()
    make_callback: Callable[[Path, Any], Any] | None = None


@one_thread()
def train_run(task: TrainingTask) -> int:
    """Train until the run is finished or a callback stops it, and return its steps so far.

    Each stretch between two checkpoints has its own seed, so a resumed PPO run ends as an unbroken one.
    """
    run, recipe = task.run, task.run.recipe
    if not (run.folder / "run.json").exists():
        raise ValueError(NOT_SHARED)
    rows = run.read_progress()
    started = time.monotonic() - (rows[-1]["seconds"] if rows else 0)
    if run.is_cut_short:
        rows = _without_last_checkpoint(task, rows)
    if rows and rows[-1]["timesteps"]:
        model = resumed_model(recipe, task.source, run.checkpoint(rows[-1]["timesteps"]), task.sampler)
    else:
        model = new_model(recipe, task.source, run.seed, task.sampler)
        rows = []
    validation = Validation(run, task.source, task.sampler)
    note = run.reward_note or task.source.reward_note
    logger = Logger(None, [TensorBoardOutputFormat(str(run.folder / "tensorboard"))])
    model.set_logger(logger)

    def checkpoint(is_cut_short: bool = False) -> None:
        scores = validation.scores(model.policy)
        for name, value in scores.items():
            if not math.isnan(value):
                logger.record(f"score/{name}", value)
        logger.dump(model.num_timesteps)
        rows.append({"timesteps": model.num_timesteps, **scores, "seconds": time.monotonic() - started})
        if model.num_timesteps:
            retrying(lambda: draw_run(run, rows, validation.yardstick, validation.episodes, note))
            _save(model, task, rows)
        run.write_progress(rows, is_cut_short)

    rollout = model.n_envs * recipe.settings.get("n_steps", 1)
    # An environment starts anew with each stretch, which must therefore hold a whole episode or most of the run.
    shortest = min(model.n_envs * task.source.scenario.steps, recipe.timesteps / 2)
    stretch = rollout * math.ceil(max(recipe.timesteps / _CHECKPOINTS, shortest) / rollout)
    log_interval = 500 if recipe.algorithm in OFF_POLICY else max(8192 // rollout, 1)
    with closing(logger), closing(validation), closing(model.env), ExitStack() as opened:  # type: ignore[type-var]
        given = [*task.callbacks, *_made_callbacks(task, opened)]
        callbacks = RunCallbacks(recipe.timesteps, given, task.checkpoint_listeners)
        if not rows:
            checkpoint()
        while model.num_timesteps < recipe.timesteps and not callbacks.wants_to_stop:
            _begin_stretch(model, run, index=sum(row["timesteps"] > 0 for row in rows))
            steps = min(stretch, recipe.timesteps - model.num_timesteps)
            model.learn(steps, callbacks, log_interval, reset_num_timesteps=False)
            # An off-policy run never resumes exactly, so it would gain nothing from repeating the stretch.
            checkpoint(is_cut_short=callbacks.wants_to_stop and recipe.algorithm not in OFF_POLICY)
            callbacks.on_checkpoint(run.folder, rows[-1])
        callbacks.on_run_end()
    return model.num_timesteps


def _made_callbacks(task: TrainingTask, opened: ExitStack) -> list[BaseCallback]:
    """Call the task's `make_callback` with an evaluation environment, which `opened` closes."""
    if task.make_callback is None:
        return []
    recipe = task.run.recipe
    env = EvaluationEnv(task.source, task.sampler, recipe.policy, recipe.algorithm == "recurrent-ppo")
    opened.callback(env.close)
    with passing_on():
        return checked(task.make_callback(task.run.folder, env), "what make_callback returns")


def _without_last_checkpoint(task: TrainingTask, rows: list[Row]) -> list[Row]:
    """Take back a stretch that a callback cut short. Its episodes and its unfinished rollout were not saved."""
    run, (*rows, last) = task.run, rows
    steps = int(rows[-1]["timesteps"]) if rows else 0
    checks.mention(
        f"{run.folder} was stopped between two checkpoints, at step {last['timesteps']:,.0f}; "
        f"it goes on from step {steps:,}, so that it ends as an unbroken run"
    )
    if steps:
        best = resumed_model(
            run.recipe, task.source, run.checkpoint(run.best(rows)["timesteps"]), task.sampler
        )
        with closing(best.env):  # type: ignore[type-var]
            _keep(best, task)
        run.write_progress(rows)
    return rows


def _begin_stretch(model: Any, run: Run, index: int) -> None:
    """Seed the training between two checkpoints, and set its schedules.

    SB3 would run each schedule from start to end within every stretch, so they are set here.
    """
    seed = int(np.random.SeedSequence([run.seed, index]).generate_state(1)[0])
    model.set_random_seed(seed)
    model.env.seed(TRAINING_SEEDS + (seed << 24))  # the shift leaves room for a seed for each environment
    model.set_env(model.env, force_reset=True)
    recipe, settings = run.recipe, as_objects(run.recipe.settings)
    left = 1 - model.num_timesteps / recipe.timesteps
    rate = settings["learning_rate"]
    if "learning_rate" not in recipe.hyperparameters:  # a recipe's rate falls to 0; a user's stays as given
        rate *= left
    model.lr_schedule = ConstantSchedule(rate(left) if callable(rate) else rate)
    for name in ("clip_range", "clip_range_vf"):
        if callable(settings.get(name)):
            setattr(model, name, ConstantSchedule(settings[name](left)))
    if recipe.algorithm == "dqn":  # explores less and less, by default over the first quarter
        falling = 1 - (1 - left) / max(settings.get("exploration_fraction", 0.25), 1e-9)
        exploration = max(model.exploration_initial_eps * falling, model.exploration_final_eps)
        model.exploration_schedule = ConstantSchedule(exploration)


def _save(model: BaseAlgorithm, task: TrainingTask, rows: list[Row]) -> None:
    run = task.run
    retrying(lambda: _save_model(model, run.checkpoint(model.num_timesteps)))
    if run.best(rows) is rows[-1]:
        _keep(model, task)


def _keep(model: BaseAlgorithm, task: TrainingTask) -> None:
    """Save the model as the run's result."""
    run = task.run
    retrying(lambda: _save_model(model, run.folder / "model.zip"))
    only_steers = isinstance(model.policy, ProbePolicy | LayerPolicy) and not model.policy.controls
    if only_steers or isinstance(model.policy, MissionPolicy):
        about = {"seed": run.seed, "recipe": asdict(run.recipe), "checkpoint": model.num_timesteps}
        if run.draw:
            about["draw"] = run.draw
        path = run.folder / "agent.npz"
        retrying(lambda: save_network(path, model.policy, task.source.scenario, about, run.span))


def _save_model(model: BaseAlgorithm, path: Path) -> None:
    with atomic(path) as scratch:
        model.save(scratch)
