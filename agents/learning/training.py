"""Training one run, from wherever its folder says that it stopped."""

import math
import time
from dataclasses import asdict
from typing import Any

import numpy as np
import stable_baselines3 as sb3
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.utils import ConstantSchedule

from dronecell_env import Yardstick
from dronecell_env.files import atomic

from ..evaluation.figures import COLOURS, figure
from ..evaluation.scores import share
from ..evaluation.statistics import SCORES
from . import policies
from .run_folder import Run
from .threads import one_thread
from .trained import save_pointer
from .vec_env import DroneCellVecEnv

_CHECKPOINTS = 20
_VALIDATION_EPISODES = 300
# Far above every seed that a comparison can use, and apart from each other.
_VALIDATION_SEEDS, _TRAINING_SEEDS = 1 << 62, 1 << 63


@one_thread()
def train_run(run: Run) -> None:
    """Each stretch between two checkpoints has its own seed, so a resumed PPO run ends as an unbroken one."""
    recipe, rows = run.recipe, run.read_progress()
    started = time.monotonic() - (rows[-1]["seconds"] if rows else 0)
    env = DroneCellVecEnv(run.scenario, recipe.n_envs, per_drone=True, threads=1)
    model = _model(run, env, rows[-1]["timesteps"] if rows else None)
    logger = Logger(None, [TensorBoardOutputFormat(str(run.folder / "tensorboard"))])
    model.set_logger(logger)
    validation = _Validation(run)
    rollout = env.num_envs * recipe.settings.get("n_steps", 1)
    # An environment starts anew with each stretch, which must therefore hold a whole episode or most of the run.
    shortest = min(env.num_envs * run.scenario.steps, recipe.timesteps / 2)
    stretch = rollout * math.ceil(max(recipe.timesteps / _CHECKPOINTS, shortest) / rollout)
    try:
        while model.num_timesteps < recipe.timesteps:
            _begin_stretch(model, run, len(rows))
            model.learn(
                min(stretch, recipe.timesteps - model.num_timesteps),
                reset_num_timesteps=False,
                log_interval=1 if recipe.algorithm == "ppo" else 500,
            )
            scores = validation.score(model)
            for name, value in scores.items():
                logger.record(f"score/{name}", value)
            logger.dump(model.num_timesteps)
            rows.append({"timesteps": model.num_timesteps, **scores, "seconds": time.monotonic() - started})
            _save(model, run, rows)
    finally:
        logger.close()


def _model(run: Run, env: DroneCellVecEnv, resume_at: float | None) -> Any:
    recipe, algorithm = run.recipe, getattr(sb3, run.recipe.algorithm.upper())
    if resume_at is not None:
        model = algorithm.load(run.checkpoint(resume_at), env, device="cpu")
        if "learning_starts" in recipe.settings:  # the replay buffer is too large to keep, and fills again
            model.learning_starts = model.num_timesteps + recipe.settings["learning_starts"]
        return model
    policy, settings = getattr(policies, recipe.policy, recipe.policy), dict(recipe.settings)
    own = {} if isinstance(policy, str) else policy.policy_kwargs(run.scenario)
    settings["policy_kwargs"] = settings["policy_kwargs"] | own
    return algorithm(policy, env, seed=run.seed, device="cpu", **settings)


def _begin_stretch(model: Any, run: Run, index: int) -> None:
    seed = int(np.random.SeedSequence([run.seed, index]).generate_state(1)[0])
    model.set_random_seed(seed)
    model.env.seed(_TRAINING_SEEDS + (seed << 24))
    model.set_env(model.env, force_reset=True)
    left = 1 - model.num_timesteps / run.recipe.timesteps
    model.lr_schedule = ConstantSchedule(run.recipe.settings["learning_rate"] * left)
    if run.recipe.algorithm == "dqn":  # explores less and less over the first quarter
        model.exploration_schedule = ConstantSchedule(max(4 * left - 3, model.exploration_final_eps))


class _Validation:
    """Scores on episodes that neither training nor any comparison flies."""

    def __init__(self, run: Run) -> None:
        scenario = run.scenario
        episodes = max(
            min(_VALIDATION_EPISODES, run.recipe.timesteps // 2000, 200_000 // scenario.n_users), 4
        )
        self.env = DroneCellVecEnv(scenario, episodes, seed=_VALIDATION_SEEDS, per_drone=True, threads=1)
        self.env.reset()
        self.optima = np.array([self._optima(env) for env in range(episodes)]).T

    def _optima(self, env: int) -> list[float]:
        yardstick = Yardstick(self.env.scenario)
        return [yardstick(state).bound for state in self.env.simulation.future(env)]

    def score(self, model: Any) -> dict[str, float]:
        simulation = self.env.simulation
        self.env.seed(_VALIDATION_SEEDS)
        observation, flying = self.env.reset(), np.ones(simulation.size, bool)
        last, sums = np.zeros((2, simulation.size)), np.zeros(2)
        for optimum in self.optima:
            action = model.predict(observation, deterministic=True)[0]
            observation = simulation.step(simulation.decode(action, action.shape)).reshape(observation.shape)
            last[:, flying] = np.array([simulation.state.tallies["weight"].sum(axis=1), optimum])[:, flying]
            sums += last[:, flying].sum(axis=1)
            flying &= ~simulation.state.episodes["terminated"]
        return {"final": float(share(*last.sum(axis=1))), "episode": float(share(*sums))}


def _save(model: Any, run: Run, rows: list[dict[str, float]]) -> None:
    is_best = run.best(rows) is rows[-1]
    for path in [run.checkpoint(model.num_timesteps)] + [run.folder / "model.zip"] * is_best:
        with atomic(path) as scratch:
            model.save(scratch)
    if is_best and isinstance(model.policy, policies.ProbePolicy):
        about = {"seed": run.seed, "recipe": asdict(run.recipe), "checkpoint": model.num_timesteps}
        save_pointer(run.folder / "agent.npz", model.policy, run.scenario, about)
    _draw_curve(run, rows)
    run.write_progress(rows)


def _draw_curve(run: Run, rows: list[dict[str, float]]) -> None:
    with figure(run.folder / "curve.png", size=(6.4, 4)) as drawn:
        axes = drawn.subplots()
        for score, colour, marker in zip(SCORES, COLOURS, "os", strict=False):
            points = np.array([(row["timesteps"], row[score]) for row in rows]).T
            axes.plot(*points, marker=marker, markersize=4, color=colour, label=score)
        axes.axvline(run.best(rows)["timesteps"], color="grey", linestyle=":", label="checkpoint kept")
        axes.set(
            xlim=(0, None), ylim=(0, 1.02), xlabel="steps", ylabel="share of the optimum, on unseen episodes"
        )
        axes.set_title(f"{run.recipe.algorithm.upper()} with {run.recipe.policy}, seed {run.seed}")
        axes.xaxis.set_major_formatter(lambda steps, _: f"{steps / 1e6:g}M")
        drawn.legend(loc="outside lower center", ncols=3)
