"""A user's callbacks in a run, which learns in many stretches."""

import copy
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import (
    BaseCallback,
    CallbackList,
    CheckpointCallback,
    ConvertCallback,
    EvalCallback,
)
from stable_baselines3.common.vec_env import VecTransposeImage

from dronecell_env import checks

from .evaluation_env import EvaluationEnv

# What a callback refers to, but does not own.
_SHARED = ("model", "locals", "globals")


class CallbackError(Exception):
    """Carries an exception from the user's code out of any worker, to the caller of `train`."""


@contextmanager
def passing_on() -> Iterator[None]:
    """Wrap an exception from the user's code in a CallbackError."""
    try:
        yield
    except Exception as error:
        raise CallbackError(error) from error


def checked(callback: Any, what: str = "callback") -> list[BaseCallback]:
    """Return a list from what SB3 takes: a callback, a list of them, or a function of (locals, globals)."""
    if callback is None:
        return []
    given = callback if isinstance(callback, list | tuple) else [callback]
    for one in given:
        if isinstance(one, type) or not (isinstance(one, BaseCallback) or callable(one)):
            raise ValueError(
                f"{what} must be an instance of SB3's BaseCallback, or a list of them; not {one!r:.60}"
            )
    return [one if isinstance(one, BaseCallback) else ConvertCallback(one) for one in given]


def copies_for(run_name: str, callbacks: list[BaseCallback]) -> list[BaseCallback]:
    """Return copies for one run of a sweep. SB3's own callbacks then save into a subfolder of the run's name."""
    copies = []
    for callback in callbacks:
        shared = [vars(one).get(name) for one in _nested([callback]) for name in _SHARED]
        shared += [one.callback for one in _nested([callback]) if isinstance(one, ConvertCallback)]
        try:
            copies.append(copy.deepcopy(callback, {id(value): value for value in shared}))
        except Exception as error:
            checks.mention(
                f"{type(callback).__name__} cannot be copied ({error}), so the runs share its counters and its "
                "files; give each run its own with make_callback"
            )
            copies.append(callback)
        else:
            for one in _nested(copies[-1:]):
                _save_in_subfolder(one, run_name)
    return copies


def _save_in_subfolder(callback: BaseCallback, name: str) -> None:
    if isinstance(callback, CheckpointCallback):
        callback.save_path = str(Path(callback.save_path, name))
    if isinstance(callback, EvalCallback):
        if callback.best_model_save_path is not None:
            callback.best_model_save_path = str(Path(callback.best_model_save_path, name))
        if callback.log_path is not None:  # it is that of a file
            log = Path(callback.log_path)
            callback.log_path = str(log.parent / name / log.name)


def require_fitting_evaluation(callbacks: Sequence[BaseCallback], model: BaseAlgorithm) -> None:
    """Refuse an EvalCallback that would fail with this model, or give wrong returns."""
    for one in _nested(callbacks):
        if isinstance(one, EvalCallback):
            _require_same_shapes(one.eval_env, model.env)
            multiple = one.eval_env.episodes_per_report if isinstance(one.eval_env, EvaluationEnv) else 1
            if one.n_eval_episodes % multiple:
                raise ValueError(
                    f"for a recurrent model with {multiple} drones, the EvalCallback's n_eval_episodes must be a "
                    f"multiple of {multiple}, not {one.n_eval_episodes}; SB3 would clear some drones' memory"
                )


def _require_same_shapes(evaluation: Any, training: Any) -> None:
    """Compare two batches' spaces. A model reads images with their channels first or last."""
    forms = [training, training.venv] if isinstance(training, VecTransposeImage) else [training]
    for space in ("observation_space", "action_space"):
        given, *needed = (getattr(env, space).shape for env in (evaluation, *forms))
        if given not in needed:
            raise ValueError(
                f"the EvalCallback's {space} has the shape {given}, but the model needs {needed[0]}. For an "
                "environment that fits the run, use make_callback=lambda folder, env: EvalCallback(env)"
            )


def _nested(values: Iterable[Any]) -> list[Any]:
    """Return the callbacks among `values` and all that they hold, each once."""
    found: dict[int, BaseCallback] = {}
    waiting = list(values)
    while waiting:
        value = waiting.pop()
        if isinstance(value, BaseCallback) and id(value) not in found:
            found[id(value)] = value
            waiting += [*vars(value).values(), *(value.callbacks if isinstance(value, CallbackList) else ())]
    return list(found.values())


class RunCallbacks(CallbackList):
    """Shows the stretches of a run as one call of `learn`: it starts once, and ends once."""

    def __init__(
        self,
        timesteps: int,
        callbacks: Sequence[BaseCallback],
        checkpoint_listeners: Sequence[Callable[[Path, dict[str, float]], Any]],
    ) -> None:
        super().__init__(list(callbacks))
        self._listeners, self._timesteps = checkpoint_listeners, timesteps
        self._has_started = False
        self.wants_to_stop = False

    def init_callback(self, model: BaseAlgorithm) -> None:
        if not self._has_started:
            with passing_on(), warnings.catch_warnings():
                # A training batch has wrappers that shape its rewards, which an evaluation must not have.
                warnings.filterwarnings("ignore", "Training and eval env are not of the same type")
                require_fitting_evaluation(self.callbacks, model)
                super().init_callback(model)

    def on_training_start(self, locals_: dict[str, Any], globals_: dict[str, Any]) -> None:
        if not self._has_started:
            self._has_started = True
            with passing_on():
                super().on_training_start(locals_ | {"total_timesteps": self._timesteps}, globals_)

    def on_rollout_start(self) -> None:
        with passing_on():
            super().on_rollout_start()

    def on_step(self) -> bool:
        with passing_on():
            if not super().on_step():
                self.wants_to_stop = True
        return not self.wants_to_stop

    def on_rollout_end(self) -> None:
        with passing_on():
            super().on_rollout_end()

    def on_training_end(self) -> None:
        """Do nothing, since this is only the end of a stretch. `on_run_end` marks the end of the run."""

    def on_checkpoint(self, folder: Path, scores: dict[str, float]) -> None:
        for listener in self._listeners:
            with passing_on():
                answer = listener(folder, dict(scores))
            if answer is not None and not answer:
                self.wants_to_stop = True

    def on_run_end(self) -> None:
        if self._has_started:
            with passing_on():
                super().on_training_end()
