"""Age of information, with recharging. Usage: python examples/age_of_information.py [STEPS]

Both processes depend on the drone. A step's optimum would then reward letting the data grow old, so there is no
share, and agents are ranked by their return.
"""

import sys

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import Objective, Process, Scenario, check_problem


class Age(Process):
    """The steps since each user was last served."""

    def reset(self, state, rng):
        return {"age": np.ones(len(state.users))}

    def step(self, state, links, rng):
        return {"age": np.where(links.serving >= 0, 1, state.columns["age"] + 1)}


class Recharging(Process):
    """A laser in the middle of the area gives 6 kJ in each step to a drone within 500 m of it."""

    def step(self, state, links, rng):
        in_the_beam = np.hypot(state.drones[:, 0], state.drones[:, 1]) <= 500
        return {"energy": np.maximum(state.energy - 6000 * in_the_beam, 0)}


class Freshness(Objective):
    """The mean of 1 ÷ age after this step. It is never negative, so an empty battery is no way out."""

    label = "freshness"
    monotone = True

    def value(self, links, state):
        return np.where(links.serving >= 0, 1, 1 / (state.columns["age"] + 1)).mean(axis=-1)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 400_000
    folder = f"runs/age-{steps}"
    scenario = Scenario(
        objective=Freshness(), processes=[Age(), Recharging()], battery=80_000, observation="layers"
    )
    check_problem(scenario)
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "near-probe", "hover", folder], scenario, episodes=max(steps // 8_000, 2)))
