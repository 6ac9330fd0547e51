"""The ten settings of `spread`, by the cross-entropy method, on episodes that no published result uses.

Usage: python benchmarks/tuning_swarm.py [GENERATIONS]
"""

import inspect
import sys

import gymnasium as gym
import numpy as np

from dronecell_agents import make_agent
from dronecell_agents.baselines.spread import Spread

TRIALS, KEPT, EPISODES = 16, 5, 10
FIRST_SEED = 1000 * 1_000_000
DEFAULTS = {name: one.default for name, one in inspect.signature(Spread).parameters.items() if name != "env"}


def coverage(settings: np.ndarray, generation: int) -> float:
    """The mean reward. All trials of a generation fly the same episodes."""
    batch = gym.make_vec("DroneCellSwarm-v0", EPISODES, threads=1)
    agent = make_agent("spread", batch, **dict(zip(DEFAULTS, settings, strict=True)))
    observations, total = batch.reset(seed=FIRST_SEED + generation * EPISODES)[0], 0.0
    for _ in range(batch.steps):
        observations, rewards, *_ = batch.step(agent.predict(observations)[0])
        total += rewards.mean()
    return total / batch.steps


if __name__ == "__main__":
    rng, mean, deviation = (
        np.random.default_rng(0),
        np.log(list(DEFAULTS.values())),
        np.full(len(DEFAULTS), 0.25),
    )
    for generation in range(int(sys.argv[1]) if len(sys.argv) > 1 else 12):
        noise = rng.normal(size=(TRIALS // 2, len(mean)))
        trials = mean + deviation * np.vstack([noise, -noise])
        scores = np.array([coverage(np.exp(trial), generation) for trial in trials])
        best = trials[np.argsort(-scores)[:KEPT]]
        mean, deviation = best.mean(axis=0), 0.7 * deviation + 0.3 * best.std(axis=0, ddof=1)
        settings = ", ".join(
            f"{name}={value:.3g}" for name, value in zip(DEFAULTS, np.exp(mean), strict=True)
        )
        print(f"mean {scores.mean():.3f}, best {scores.max():.3f}: {settings}", flush=True)
