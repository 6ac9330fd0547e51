"""Flying any stable-baselines3 policy on the input that it was trained on."""

import pickle
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium import spaces
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.preprocessing import is_image_space, is_image_space_channels_first
from stable_baselines3.common.save_util import load_from_zip_file
from stable_baselines3.common.vec_env import VecEnv, VecNormalize, VecTransposeImage, unwrap_vec_normalize

from dronecell_env import action_space, checks, observation_space
from dronecell_env.files import PathLike

from ..agent import Policy, cores_of, is_pettingzoo, single_space
from ..wrapping import Wrapping, wrapper_classes
from . import model_files
from .layer_inputs import head_matrix, standard
from .threads import one_thread


class Sb3Agent(Policy):
    """An SB3 policy for one drone, for a whole fleet, or for the spaces of one's own wrappers.

    It repeats what VecNormalize and VecFrameStack did in training, and carries a recurrent policy's state.
    """

    trained_with: Wrapping | None = None

    def __init__(
        self, env: Any, policy: BasePolicy, name: str, statistics: VecNormalize | None = None
    ) -> None:
        super().__init__(env)
        self.policy = policy
        # An environment that normalises already must not be normalised twice.
        self.statistics = None if _is_vec_normalized(env) else statistics
        self._head_matrix: np.ndarray | None = None
        if getattr(policy, "reads_standard_form", False):
            self._head_matrix = head_matrix(self.scenario)
            self._frame: spaces.Space = observation_space(self.scenario, 1)
            self._per_drone, self.frames = True, 1
        else:
            self._frame, self._per_drone, self.frames = self._fit(name)
        self._axis = 1 if _channels_first(self._frame) else -1
        self._stack: np.ndarray | None = None
        self._memory: Any = None
        if self.frames > 1:
            checks.mention(
                f"{name} observes {self.frames} times as much as a step gives, so frames are stacked"
            )
        known = self.statistics and self.statistics.observation_space.shape
        if self.statistics and known not in (self._frame.shape, policy.observation_space.shape):
            raise ValueError(
                f"the VecNormalize statistics of {name} are for other observations, of shape {known}"
            )

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        if state is not None or episode_start is not None:
            self._memory = state
        self._starting, self._deterministic = episode_start, deterministic
        action = super().predict(observation)[0] if self._per_drone else self._act(observation)
        return action, self._memory

    def _decide(self, observation: Any) -> np.ndarray:
        actions = self._act(np.reshape(observation, (-1, *(self._frame.shape or ()))))
        return actions.reshape(-1, *(action_space(self.scenario, 1).shape or ()))

    def _act(self, observation: Any) -> np.ndarray:
        stateful = self.frames > 1 or hasattr(self.policy, "lstm_actor")
        starting = self._starts(observation) if stateful else None
        statistics = self.statistics
        # VecNormalize may have stood inside VecFrameStack, or around it.
        if statistics and statistics.observation_space.shape == self._frame.shape:
            observation = statistics.normalize_obs(observation)
            statistics = None
        if self.frames > 1 and starting is not None:
            observation = self._stacked(np.asarray(observation), starting)
        if statistics:
            observation = statistics.normalize_obs(observation)
        if self._head_matrix is not None:
            observation = standard(np, self._head_matrix, observation)
        with one_thread():
            actions, self._memory = self.policy.predict(
                observation, self._memory, starting, self._deterministic
            )
        return actions

    def _starts(self, observation: Any) -> np.ndarray:
        """Return whether each row's episode begins now. If the caller does not say, the environment does."""
        starting = self._starting
        if starting is None:
            starting = np.hstack([core.state.step for core in cores_of(self.env)]) == 0
        rows = len(observation) if self._per_drone else np.size(starting)
        return np.repeat(starting, rows // np.size(starting))

    def _stacked(self, observation: np.ndarray, starting: np.ndarray) -> np.ndarray:
        """Stack frames as VecFrameStack does: the newest last, and zeros for those before the episode."""
        rows = observation.reshape(-1, *(self._frame.shape or ()))
        if self._stack is None or self._stack.shape[1:] != rows.shape:
            self._stack = np.zeros((self.frames, *rows.shape), rows.dtype)
        self._stack[:, starting.astype(bool)] = 0
        self._stack = np.concatenate([self._stack[1:], rows[None]])
        stacked = np.concatenate(list(self._stack), axis=self._axis)
        return stacked if observation.ndim == rows.ndim else stacked[0]

    def _fit(self, name: str) -> tuple[spaces.Space, bool, int]:
        """Return the space of one frame, whether it is one drone's, and how many frames the policy takes."""
        scenario, policy, env = self.scenario, self.policy, self.env
        one = observation_space(scenario, 1), action_space(scenario, 1)
        fleet = observation_space(scenario, scenario.n_drones), action_space(scenario, scenario.n_drones)
        given = (
            fleet if is_pettingzoo(env) else (single_space(env, "observation"), single_space(env, "action"))
        )
        is_bare = given in (one, fleet)
        for frame, actions in [one, fleet] if is_bare else [given]:
            if policy.action_space == actions and (frames := _frames(frame, policy.observation_space)):
                return frame, is_bare, frames
        raise ValueError(
            f"{name} does not fit: it observes {policy.observation_space} and acts in {policy.action_space}, but "
            f"this environment has {given[0]} and {given[1]}. Give the settings that it was trained with; if it "
            "was trained with wrappers, give the function that makes that environment (--env module:make)"
        )


def _channels_first(space: spaces.Space) -> bool:
    return isinstance(space, spaces.Box) and is_image_space(space) and is_image_space_channels_first(space)


def _frames(frame: spaces.Space, taken: spaces.Space) -> int:
    """Count how many of `frame` make up `taken`, or return 0. SB3 moves the channels of images to the front."""
    if frame == taken:
        return 1
    if isinstance(frame, spaces.Dict) and isinstance(taken, spaces.Dict):
        fits = frame.keys() == taken.keys() and all(_frames(frame[key], taken[key]) == 1 for key in frame)
        return 1 if fits else 0
    if not (isinstance(frame, spaces.Box) and isinstance(taken, spaces.Box) and frame.shape):
        return 0
    if is_image_space(frame) and not _channels_first(frame):
        frame = VecTransposeImage.transpose_space(frame)
    axis = 0 if is_image_space(frame) else -1
    if len(frame.shape) != len(taken.shape) or not (count := taken.shape[axis] // frame.shape[axis]):
        return 0
    low, high = (np.repeat(limit, count, axis) for limit in (frame.low, frame.high))
    return count if spaces.Box(low, high, dtype=frame.dtype.type) == taken else 0


def load_model(path: Path, env: Any, vecnormalize: PathLike | None = None) -> Sb3Agent:
    if not zipfile.is_zipfile(path):
        raise ValueError(f"{path} is neither a model saved by stable-baselines3 nor an agent.npz")
    data, parameters, _ = load_from_zip_file(path, device="cpu")
    if not data or "policy_class" not in data or "policy" not in parameters:
        raise ValueError(f"{path} holds no stable-baselines3 policy")
    options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
    policy = data["policy_class"](data["observation_space"], data["action_space"], lambda _: 0.0, **options)
    policy.load_state_dict(parameters["policy"])
    if changes := model_files.zoo_changes(path):
        checks.mention(
            f"RL Zoo trained {path} with {' and '.join(changes)}, which dronecell does not apply; "
            "give the same settings, or the same wrappers with --env module:make"
        )
    statistics = _read_statistics(Path(vecnormalize)) if vecnormalize else _statistics_for(path, data, env)
    return Sb3Agent(env, policy, str(path), statistics)


def from_model(model: BaseAlgorithm, env: Any) -> Sb3Agent | BaseAlgorithm:
    """Wrap a model in memory, so that its observations are normalised and stacked as in training."""
    name, statistics = f"the {type(model).__name__} model", model.get_vec_normalize_env()
    if statistics is None and _saw_normalised(vars(model)) and not _may_normalise(env):
        raise ValueError(
            f"{name} was trained under VecNormalize, and would be flown without its statistics. Give the path "
            "of the saved model instead, or load it with env=VecNormalize.load(...)"
        )
    if statistics is None and single_space(env, "observation") == model.observation_space:
        return model
    return Sb3Agent(env, model.policy, name, statistics)


def _is_vec_normalized(env: Any) -> bool:
    return isinstance(env, VecEnv) and unwrap_vec_normalize(env) is not None


def _may_normalise(env: Any) -> bool:
    if isinstance(env, gymnasium.Env):
        return any(issubclass(kind, gymnasium.ObservationWrapper) for kind in wrapper_classes(env))
    return _is_vec_normalized(env)


def _saw_normalised(data: Mapping[str, Any]) -> bool:
    """Return whether training's last observation lay outside its space, as normalised ones nearly always do."""
    last, space = data.get("_last_obs"), data["observation_space"]
    if last is None or data.get("_last_original_obs") is None:
        return False
    pairs = [(last[key], space[key]) for key in space] if isinstance(space, spaces.Dict) else [(last, space)]
    return any(
        isinstance(box, spaces.Box) and ((seen < box.low - 1e-3) | (seen > box.high + 1e-3)).any()
        for seen, box in pairs
    )


def _statistics_for(model: Path, data: Mapping[str, Any], env: Any) -> VecNormalize | None:
    """Load the VecNormalize statistics that a model needs, if any.

    On-policy models keep `_last_original_obs` only under VecNormalize; off-policy models always do.
    """
    files = model_files.statistics_files(model)
    certain = _saw_normalised(data)
    on_policy = "buffer_size" not in data
    has_trained = data.get("_last_obs") is not None
    if has_trained and data.get("_last_original_obs") is None:
        return None
    remedy = (
        f"Save them with env.save({str(model_files.statistics_name(model))!r}), or give that name to the file. "
        "From Python, make_agent also takes vecnormalize=PATH"
    )
    if len(files) == 1:
        statistics = _read_statistics(files[0])
        if certain and not statistics.norm_obs:
            raise ValueError(
                f"{model} was trained on normalised observations, and {files[0]} lacks their statistics. {remedy}"
            )
        if certain or on_policy or not has_trained or _explains(statistics, data):
            checks.mention(f"{model} flies with the VecNormalize statistics in {files[0]}")
            return statistics
    elif _is_vec_normalized(env):
        return None
    elif certain or (files and on_policy):
        found = f"{len(files)} files beside it could hold" if files else "no file beside it holds"
        raise ValueError(f"{model} was trained under VecNormalize, and {found} its statistics. {remedy}")
    elif on_policy and has_trained:
        checks.mention(
            f"{model} was trained under VecNormalize, and flies without its statistics. "
            f"That is right only if just the rewards were normalised. {remedy}"
        )
    return None


def _explains(statistics: VecNormalize, data: Mapping[str, Any]) -> bool:
    """Return whether an off-policy model's last observation is its raw one, normalised with these statistics."""
    raw, seen = data["_last_original_obs"], data["_last_obs"]
    if isinstance(raw, dict):
        return False
    if raw.shape[1:] != statistics.observation_space.shape or raw.shape != seen.shape:
        return False
    return bool(np.abs(statistics.normalize_obs(raw) - seen).mean() < np.abs(raw - seen).mean() / 2)


def _read_statistics(path: Path) -> VecNormalize:
    try:
        statistics = pickle.loads(path.read_bytes())
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{path} is not a saved VecNormalize: {error}") from None
    if not isinstance(statistics, VecNormalize):
        raise ValueError(f"{path} is not a saved VecNormalize")
    return statistics
