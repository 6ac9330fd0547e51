"""Fading, and a drone that fails. Usage: python examples/fading_and_failure.py [STEPS]

Both processes ignore the drones, so each step still has a yardstick, taken with the columns that held in it.
"""

import sys

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import Process, Scenario, check_problem


class Fading(Process):
    """Each user's extra loss is normal, in dB, and changes slowly."""

    ignores_drones = True

    def __init__(self, sigma=4.0, memory=0.95):
        self.sigma, self.memory = sigma, memory

    def reset(self, state, rng):
        return {"extra_loss": rng.normal(0, self.sigma, len(state.users))}

    def step(self, state, links, rng):
        new = rng.normal(0, self.sigma, len(state.users))
        return {"extra_loss": self.memory * state.columns["extra_loss"] + np.sqrt(1 - self.memory**2) * new}


class Failure(Process):
    """One drone's radio goes off for good, at a random step."""

    ignores_drones = True

    def reset(self, state, rng):
        self.drone, self.when = rng.integers(len(state.drones)), rng.integers(10, 40)
        return {"active": np.ones(len(state.drones), bool)}

    def step(self, state, links, rng):
        return {"active": np.arange(len(state.drones)) != self.drone} if state.step == self.when else {}


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
    folder = f"runs/fading-{steps}"
    scenario = Scenario(users="clustered", n_drones=2, processes=[Fading(), Failure()])
    check_problem(scenario)
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "mean-model", "kmeans", folder], scenario, episodes=max(steps // 30_000, 2)))
