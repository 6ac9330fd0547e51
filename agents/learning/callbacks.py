"""A user's callbacks in a run, which learns in many stretches."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.callbacks import BaseCallback, CallbackList, ConvertCallback


class CallbackError(Exception):
    """Carries an exception from the user's code out of any worker, to the caller of `train`."""


@contextmanager
def _passing_on() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise CallbackError(error) from error


def checked(callback: Any) -> list[BaseCallback]:
    """SB3 takes a callback, a list of them, or a function of (locals, globals)."""
    if callback is None:
        return []
    given = callback if isinstance(callback, list | tuple) else [callback]
    for one in given:
        if isinstance(one, type) or not (isinstance(one, BaseCallback) or callable(one)):
            raise ValueError(
                f"callback must be an instance of SB3's BaseCallback, or a list of them; not {one!r:.60}"
            )
    return [one if isinstance(one, BaseCallback) else ConvertCallback(one) for one in given]


class RunCallbacks(CallbackList):
    """Shows the stretches of a run as one call of `learn`: it starts once, and ends once."""

    def __init__(
        self,
        model: BaseAlgorithm,
        timesteps: int,
        callbacks: Sequence[BaseCallback],
        checkpoint_listeners: Sequence[Callable[[Path, dict[str, float]], Any]],
    ) -> None:
        super().__init__(list(callbacks))
        self._listeners, self._timesteps = checkpoint_listeners, timesteps
        self._has_started = False
        self.wants_to_stop = False
        with _passing_on():
            super().init_callback(model)

    def init_callback(self, model: BaseAlgorithm) -> None:
        """It is done already."""

    def on_training_start(self, locals_: dict[str, Any], globals_: dict[str, Any]) -> None:
        if not self._has_started:
            self._has_started = True
            with _passing_on():
                super().on_training_start(locals_ | {"total_timesteps": self._timesteps}, globals_)

    def on_rollout_start(self) -> None:
        with _passing_on():
            super().on_rollout_start()

    def on_step(self) -> bool:
        with _passing_on():
            if not super().on_step():
                self.wants_to_stop = True
        return not self.wants_to_stop

    def on_rollout_end(self) -> None:
        with _passing_on():
            super().on_rollout_end()

    def on_training_end(self) -> None:
        """This is the end of a stretch; see `on_run_end`."""

    def on_checkpoint(self, folder: Path, scores: dict[str, float]) -> None:
        for listener in self._listeners:
            with _passing_on():
                answer = listener(folder, dict(scores))
            if answer is not None and not answer:
                self.wants_to_stop = True

    def on_run_end(self) -> None:
        if self._has_started:
            with _passing_on():
                super().on_training_end()
