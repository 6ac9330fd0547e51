"""The batch of a run with `draw`: episodes side by side, each with its own settings."""

from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices, VecEnvStepReturn

from dronecell_env import Scenario

from ..draws.draw import ScenarioSampler
from ..draws.drawn_env import require_same_spaces
from ..sources import EnvSource
from .batches import TRAINING_SEEDS, learns_in_teams, rows_for_teams, rows_in_one_env, rows_of
from .layer_inputs import HEAD_SIZE, PROBES_START, head_matrix, raw_head_size, standard
from .recipes import TYPICAL_REWARD, Recipe
from .shaping import TEAM_SIZE, above_team_mean

_KEYS_OF_AN_END = ("episode", "terminal_observation", "TimeLimit.truncated")


def slot_rows(sampler: ScenarioSampler, policy: str) -> int:
    """Return how many rows are kept for one drawn episode."""
    largest_fleet = max(map(rows_in_one_env, sampler.samples))
    return max(TEAM_SIZE, 2 * largest_fleet) if learns_in_teams(policy, sampler.example) else largest_fleet


def flights_in(rows: int, source: EnvSource) -> int:
    """Return how often the source's fleet fits into so many rows, which must be at least once."""
    if rows < rows_in_one_env(source):
        raise ValueError(
            f"draw gave {source.scenario.n_drones} drones, far more than in its first draws; "
            "let it give the largest fleet more often"
        )
    return rows // rows_in_one_env(source)


class DrawnBatch(VecEnv):
    """Each slot of rows flies one episode, and then draws the settings of its next.

    SB3 needs a fixed number of rows, but fleets differ in size. So a slot flies its episode as often as that fits
    into its rows. Rows that are left over, or whose flight has ended, steer nothing: they add noise, but no bias.
    """

    def __init__(self, sampler: ScenarioSampler, recipe: Recipe) -> None:
        self._sampler, self._policy = sampler, recipe.policy
        self._in_teams = learns_in_teams(recipe.policy, sampler.example)
        self._slot_rows = slot_rows(sampler, recipe.policy)
        self._n_slots = max(recipe.n_envs * rows_in_one_env(sampler.example) // self._slot_rows, 1)
        self._slots: list[_Slot] = []
        self._rng = np.random.default_rng()
        first = self._rows(sampler.example)
        if isinstance(first.observation_space, spaces.Dict):
            raise ValueError("draw needs observations that are arrays; add gymnasium's FlattenObservation")
        super().__init__(self._n_slots * self._slot_rows, first.observation_space, first.action_space)
        first.close()

    def check_samples(self) -> None:
        for source in self._sampler.samples:
            env = self._rows(source)
            require_same_spaces(self, env)
            env.close()

    def reset(self) -> np.ndarray:
        if self._seeds[0] is not None:
            self._rng = np.random.default_rng(self._seeds[0])
        self._reset_seeds()
        self.close()
        self._slots = [self._new_slot() for _ in range(self._n_slots)]
        return np.concatenate([slot.observations for slot in self._slots])

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions.reshape(self._n_slots, self._slot_rows, *actions.shape[1:])

    def step_wait(self) -> VecEnvStepReturn:
        rewards, dones, infos = [], [], []
        for index, slot in enumerate(self._slots):
            rewards.append(slot.step(self._actions[index]))
            dones.append(slot.has_ended)
            infos += slot.infos()
            if slot.has_ended:
                slot.env.close()
                self._slots[index] = self._new_slot()
        observations = np.concatenate([slot.observations for slot in self._slots])
        return observations, np.concatenate(rewards), np.repeat(dones, self._slot_rows), infos

    def close(self) -> None:
        for slot in self._slots:
            slot.env.close()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        rows = self._get_indices(indices)
        if attr_name == "render_mode":  # SB3 asks before the first reset
            return [None for _ in rows]
        places = (divmod(row, self._slot_rows) for row in rows)
        return [self._slots[slot].get_attr(attr_name, row) for slot, row in places]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        raise AttributeError(f"cannot set {attr_name}: with draw, each episode has a new environment")

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> list[Any]:
        raise AttributeError(f"cannot call {method_name}: with draw, each episode has a new environment")

    def env_is_wrapped(self, wrapper_class: type, indices: VecEnvIndices = None) -> list[bool]:
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]

    def _new_slot(self) -> "_Slot":
        source = self._sampler.next_source(self._rng)
        env = self._rows(source)
        require_same_spaces(self, env)
        seed = TRAINING_SEEDS + int(self._rng.integers(1 << 62))
        env.unwrapped._seeds = [seed] * env.unwrapped.num_envs
        return _Slot(env, self._slot_rows, rows_in_one_env(source), self._in_teams)

    def _rows(self, source: EnvSource) -> VecEnv:
        flights = flights_in(self._slot_rows, source)
        env = rows_for_teams(source, flights) if self._in_teams else rows_of(source, flights)
        return InStandardForm(env, source) if self._policy == "LayerPolicy" else env


class _Slot:
    """Flights of one episode. It ends with the last of them, and one that ends sooner earns nothing meanwhile."""

    def __init__(self, env: VecEnv, rows: int, drones: int, is_team: bool) -> None:
        self.env, self._drones = env, drones
        self._team_size = env.num_envs // drones if is_team else 1
        self._shown = np.arange(rows) % env.num_envs  # a row that is left over repeats another
        self._latest: Any = env.reset()
        self._flying = np.ones(env.num_envs, bool)
        self._infos: list[dict[str, Any]] = [{} for _ in self._flying]
        self.has_ended = False

    @property
    def observations(self) -> np.ndarray:
        return self._latest[self._shown]

    def infos(self) -> list[dict[str, Any]]:
        """Return each row's latest info. A flight that has ended repeats its last."""
        # SB3 takes an episode's statistics from any step, so they are held back until the slot ends.
        held_back = () if self.has_ended else _KEYS_OF_AN_END
        infos = (self._infos[row] for row in self._shown)
        return [{key: value for key, value in info.items() if key not in held_back} for info in infos]

    def get_attr(self, name: str, row: int) -> Any:
        return self.env.get_attr(name, int(self._shown[row]))[0]

    def step(self, actions: np.ndarray) -> np.ndarray:
        stepped: Any = self.env.step(actions[: self.env.num_envs])
        observations, rewards, dones, infos = stepped
        rewards = above_team_mean(rewards * self._flying, self._team_size, self._drones)
        self._latest[self._flying] = observations[self._flying]
        for row in np.flatnonzero(self._flying):
            self._infos[row] = infos[row]
            if dones[row]:
                self._latest[row] = infos[row]["terminal_observation"]
                self._flying[row] = False
        self.has_ended = not self._flying.any()
        return rewards[self._shown]


class InStandardForm(VecEnvWrapper):
    """Observations that mean the same in every scenario, and rewards by which each scenario counts alike."""

    def __init__(self, env: VecEnv, source: EnvSource, scales_rewards: bool = True) -> None:
        self._matrix = head_matrix(source.scenario)
        self._head_size = raw_head_size(self._matrix)
        size = HEAD_SIZE + (env.observation_space.shape or (0,))[0] - self._head_size
        super().__init__(env, spaces.Box(-np.inf, np.inf, (size,), np.float32))
        self._is_scaled = (
            scales_rewards and _shows_what_it_can_earn(source.scenario) and not source.wrapping.reward
        )
        self._scale = 1.0

    def reset(self) -> np.ndarray:
        first: Any = self.venv.reset()
        if self._is_scaled:
            here_and_gain = first[:, self._head_size : self._head_size + PROBES_START]
            self._scale = TYPICAL_REWARD / max(float(here_and_gain.sum(axis=1).mean()), 0.01)
        return standard(np, self._matrix, first)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        for row in np.flatnonzero(dones):
            last = infos[row]["terminal_observation"]
            infos[row]["terminal_observation"] = standard(np, self._matrix, last[None])[0]
        return standard(np, self._matrix, observations), rewards * self._scale, dones, infos


def _shows_what_it_can_earn(scenario: Scenario) -> bool:
    return scenario.objective == "coverage" and scenario.sensing is None
