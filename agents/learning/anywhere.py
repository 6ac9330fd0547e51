"""Training the general agent, over scenarios that are drawn at random.

Usage: python -m dronecell_agents.learning.anywhere OUT.npz [TIMESTEPS] [SEED]
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces
from stable_baselines3 import PPO

from dronecell_env import Clustered, Scenario

from .layer_inputs import BLOCK, Head, head_matrix, standard
from .layer_policy import LayerPolicy
from .payment import Endings, Teams
from .recipes import LAYER_SETTINGS
from .threads import one_thread
from .trained import save_network
from .vec_env import DroneCellVecEnv

_SCENARIOS, _ROWS = 16, 24  # at a time; drones in the batch of each


def draw_scenario(rng: np.random.Generator) -> Scenario:
    """The channel's four numbers are drawn too, so no named environment is ever trained on."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    built = rng.random()
    channel = (
        4 * 7.5**built * between(0.85, 1.15),
        0.45 * 0.16**built * between(0.8, 1.25),
        2.5 * built,
        19 + 16 * built**2,
    )
    radio: dict[str, Any] = {"environment": channel, "max_path_loss": rng.uniform(80, 115)}
    radius, best = Scenario(**radio, altitude=(0, np.inf)).widest or (1.0, 1.0)
    drones = int(rng.choice([1, 1, 1, 1, 1, 2, 3, 4, 6, 8]))
    width = radius * (between(2.5, 10) if rng.random() < 0.75 else between(10, 70)) * drones**0.3
    depth, speed = width * between(0.5, 1), width * between(0.003, 0.015)
    top = best * (between(1.3, 6) if rng.random() < 0.8 else between(0.2, 1.3))
    crowd = (
        Clustered(int(rng.integers(1, 9)), width * between(0.02, 0.15)) if rng.random() < 0.55 else "uniform"
    )
    return Scenario(
        **radio,
        area=((0, width), (0, depth)),
        altitude=(top * between(0.005, 0.2), top),
        users=crowd,
        n_users=int(between(15, 300)),
        n_drones=drones,
        speed=speed,
        climb_rate=min(best, top) * between(0.004, 0.04),
        mobility=str(rng.choice(["static"] * 6 + ["groups", "gauss-markov", "random-waypoint"])),
        user_speed=speed * between(0.05, 0.45),
        battery=None if rng.random() < 0.8 else 600 * Scenario().power.watts(speed / 2) * between(0.7, 2),
    )


@dataclass
class _Batch:
    env: Teams
    matrix: np.ndarray
    reward_scale: float
    left: int  # steps


class _Varied(DroneCellVecEnv):
    """Batches of different scenarios side by side, in the network's standard form. Each lasts one episode."""

    def __init__(self, seed: int) -> None:
        super().__init__(n_envs=_SCENARIOS * _ROWS)
        self.observation_space = spaces.Box(-np.inf, np.inf, (len(Head._fields) + BLOCK,), np.float32)
        self._rng = np.random.default_rng(seed)
        self._batches: dict[int, _Batch] = {}

    def reset(self) -> np.ndarray:
        # Their first episodes are cut short by different amounts, so that they do not all end together.
        return np.vstack([self._renew(index, 1 + 60 * index // _SCENARIOS) for index in range(_SCENARIOS)])

    def _renew(self, index: int, steps: int = 60) -> np.ndarray:
        scenario = draw_scenario(self._rng).replace(steps=steps)
        env = DroneCellVecEnv(
            scenario,
            _ROWS // scenario.n_drones,
            per_drone=True,
            threads=1,
        )
        teams = Teams(env, scenario.n_drones)
        teams.seed((1 << 63) + int(self._rng.integers(1 << 40)))
        first, matrix = teams.reset(), head_matrix(scenario)
        # Each scenario counts alike, however little of its crowd a drone can cover.
        best = max(float(first[:, -BLOCK : 2 - BLOCK].sum(axis=1).mean()), 0.01)
        self._batches[index] = _Batch(teams, matrix, 0.3 / best, steps)
        return standard(np, matrix, first)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> Any:
        outcomes = []
        for index, actions in enumerate(np.split(self._actions, _SCENARIOS)):
            batch = self._batches[index]
            stepped: Any = batch.env.step(actions)
            observations, rewards, dones, infos = stepped
            batch.left -= 1
            for row in np.flatnonzero(dones | (batch.left == 0)):
                last = infos[row].get("terminal_observation", observations[row])
                infos[row] |= {
                    "terminal_observation": standard(np, batch.matrix, last[None])[0],
                    "TimeLimit.truncated": True,
                }
            seen = standard(np, batch.matrix, observations) if batch.left else self._renew(index)
            outcomes.append((seen, rewards * batch.reward_scale, dones | (batch.left == 0), infos))
        observed, paid, ended, told = zip(*outcomes, strict=True)
        return (
            np.vstack(observed),
            np.hstack(paid),
            np.hstack(ended),
            [info for some in told for info in some],
        )


@one_thread()
def train_anywhere(out: Path, timesteps: int = 2_000_000, seed: int = 0) -> None:
    if out.exists():
        raise FileExistsError(f"{out} already exists")
    env, rate = Endings(_Varied(seed)), LAYER_SETTINGS["learning_rate"]
    settings: dict[str, Any] = LAYER_SETTINGS | {
        "n_steps": 30,
        "learning_rate": lambda left: rate * max(left, 0),
        "policy_kwargs": LayerPolicy.policy_kwargs(None),
    }
    env.model = model = PPO(LayerPolicy, env, seed=seed, device="cpu", **settings)
    save_network(out, model.learn(timesteps).policy, None, {"seed": seed, "timesteps": timesteps})


if __name__ == "__main__":
    train_anywhere(Path(sys.argv[1]), *map(int, sys.argv[2:]))
