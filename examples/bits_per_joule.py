"""Bits per joule: an objective without a proof. Usage: python examples/bits_per_joule.py [STEPS]

A user with a poor link costs more than it brings. So the value can gain from more path loss, and scores are shares
of the best found.
"""

import sys

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import Objective, RotaryWing, Scenario, check_problem


class BitsPerJoule(Objective):
    label, unit = "efficiency", "bit/J"
    scale = 5e5

    def __init__(self, watts_per_user=10.0):
        self.watts_per_user = watts_per_user

    def value(self, links, state):
        served = np.count_nonzero(links.serving >= 0, axis=-1)
        return links.rate.sum(axis=-1) / (RotaryWing().watts(speed=0) + self.watts_per_user * served)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
    folder = f"runs/bits-per-joule-{steps}"
    scenario = Scenario(users="clustered", objective=BitsPerJoule())
    check_problem(scenario)
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "mean-model", "pso", folder], scenario, episodes=max(steps // 6_000, 2)))
