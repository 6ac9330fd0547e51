"""Train among users who move in one's own way, and compare. Usage: python examples/own_walk.py [STEPS]"""

import sys

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import Scenario


def to_the_stadium(rng, users, scenario):
    """Everybody walks straight to one place. Gives the positions after each step: (steps, users, 2)."""
    stadium = rng.uniform(
        *np.transpose(scenario.area)
    )  # draw only from rng, so that a seed fixes the episode
    way = stadium - users
    walked = scenario.user_speed * scenario.dt * np.arange(1, scenario.steps + 1)
    share = np.minimum(walked[:, None] / np.linalg.norm(way, axis=1), 1)
    return users + share[:, :, None] * way


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    folder, scenario = f"runs/own-walk-{steps}", Scenario(mobility=to_the_stadium, user_speed=2)
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "hindsight", folder], scenario, episodes=max(steps // 3000, 2)))
