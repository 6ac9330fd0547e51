"""Training one run, from wherever its folder says that it stopped."""

import functools
import math
import time
from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import ConstantSchedule

from dronecell_env.files import atomic

from ..evaluation.flights import EpisodeBatch
from ..evaluation.statistics import mean_scores
from ..sources import EnvSource
from .curves import draw_curve
from .hyperparameters import as_objects
from .layer_policy import LayerPolicy
from .models import new_model, resumed_model
from .policies import ProbePolicy
from .recipes import OFF_POLICY
from .run_folder import Row, Run, patiently
from .sb3_agent import Sb3Agent
from .threads import one_thread
from .trained import save_network

_CHECKPOINTS = 20
_VALIDATION_EPISODES = 300
# Far above every seed that a comparison can use, and apart from each other.
_VALIDATION_SEEDS, _TRAINING_SEEDS = 1 << 62, 1 << 63


class TrainingTask(NamedTuple):
    run: Run
    source: EnvSource


@one_thread()
def train_run(task: TrainingTask) -> None:
    """Each stretch between two checkpoints has its own seed, so a resumed PPO run ends as an unbroken one."""
    (run, source), recipe = task, task.run.recipe
    if not (run.folder / "run.json").exists():
        raise ValueError("the worker does not share this folder with us")
    rows = run.read_progress()
    started = time.monotonic() - (rows[-1]["seconds"] if rows else 0)
    if rows and rows[-1]["timesteps"]:
        model = resumed_model(recipe, source, run.checkpoint(rows[-1]["timesteps"]))
    else:
        model, rows = new_model(recipe, source, run.seed), []
    episodes = max(min(_VALIDATION_EPISODES, recipe.timesteps // 2000, 200_000 // run.scenario.n_users), 4)
    validation = EpisodeBatch(source, range(_VALIDATION_SEEDS, _VALIDATION_SEEDS + episodes))
    logger = Logger(None, [TensorBoardOutputFormat(str(run.folder / "tensorboard"))])
    model.set_logger(logger)

    def validate() -> None:
        # Where every step has an optimum of its own, finding them would take longer than the training.
        agent, with_shares = (
            Sb3Agent(validation.env, model.policy, str(run.folder)),
            not run.scenario.problem.changes,
        )
        flown = validation.fly(agent, with_shares)
        scores = mean_scores(flown)
        for name, value in scores.items():
            if not math.isnan(value):
                logger.record(f"score/{name}", value)
        logger.dump(model.num_timesteps)
        rows.append({"timesteps": model.num_timesteps, **scores, "seconds": time.monotonic() - started})
        if model.num_timesteps:
            patiently(lambda: draw_curve(run, rows, flown[0].yardstick, source.reward_note))
        _save(model, run, rows)

    rollout = model.n_envs * recipe.settings.get("n_steps", 1)
    # An environment starts anew with each stretch, which must therefore hold a whole episode or most of the run.
    shortest = min(model.n_envs * run.scenario.steps, recipe.timesteps / 2)
    stretch = rollout * math.ceil(max(recipe.timesteps / _CHECKPOINTS, shortest) / rollout)
    with closing(logger), closing(validation.env), closing(model.env):  # type: ignore[type-var]
        if not rows:
            validate()
        while model.num_timesteps < recipe.timesteps:
            _begin_stretch(model, run, sum(row["timesteps"] > 0 for row in rows))
            model.learn(
                min(stretch, recipe.timesteps - model.num_timesteps),
                reset_num_timesteps=False,
                log_interval=500 if recipe.algorithm in OFF_POLICY else max(8192 // rollout, 1),
            )
            validate()


def _begin_stretch(model: Any, run: Run, index: int) -> None:
    """SB3 would run each schedule from start to end within every stretch, so they are set here."""
    recipe, seed = run.recipe, int(np.random.SeedSequence([run.seed, index]).generate_state(1)[0])
    model.set_random_seed(seed)
    model.env.seed(_TRAINING_SEEDS + (seed << 24))
    model.set_env(model.env, force_reset=True)
    settings, left = as_objects(recipe.settings), 1 - model.num_timesteps / recipe.timesteps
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


def _save(model: BaseAlgorithm, run: Run, rows: list[Row]) -> None:
    if model.num_timesteps:
        is_best = run.best(rows) is rows[-1]
        for path in [run.checkpoint(model.num_timesteps)] + [run.folder / "model.zip"] * is_best:
            patiently(functools.partial(_save_model, model, path))
        if is_best and isinstance(model.policy, ProbePolicy | LayerPolicy):
            about = {"seed": run.seed, "recipe": asdict(run.recipe), "checkpoint": model.num_timesteps}
            patiently(
                functools.partial(save_network, run.folder / "agent.npz", model.policy, run.scenario, about)
            )
    run.write_progress(rows)


def _save_model(model: BaseAlgorithm, path: Path) -> None:
    with atomic(path) as scratch:
        model.save(scratch)
