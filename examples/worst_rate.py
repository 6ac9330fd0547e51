"""The worst user's rate: no sum, and still proved. Usage: python examples/worst_rate.py [STEPS]"""

import sys

from dronecell_agents import compare, train
from dronecell_env import Objective, Scenario, check_problem


class WorstRate(Objective):
    label, unit = "worst rate", "bit/s"
    scale = 1e7  # brings the reward near 1
    monotone = True  # more path loss never helps, so the optimum can be proved

    def value(self, links, state):
        return links.rate.min(axis=-1)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 600_000
    folder = f"runs/worst-rate-{steps}"
    scenario = Scenario(users="clustered", objective=WorstRate(), max_path_loss=125)
    check_problem(scenario)
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "mean-model", "centroid", folder], scenario, episodes=max(steps // 6_000, 2)))
