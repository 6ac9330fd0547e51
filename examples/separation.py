"""A least distance between drones, as a cost in `info`. Usage: python examples/separation.py [EPISODES]"""

import sys

import gymnasium
from scipy.spatial.distance import pdist

from dronecell_agents import compare
from dronecell_env import DroneCellEnv

LEAST_DISTANCE = 500  # metres


class Separation(gymnasium.Wrapper):
    """Puts the number of pairs of drones that are too close into info["cost"], where safe RL looks for it."""

    def step(self, action):
        *outcome, info = self.env.step(action)
        violations = (pdist(self.unwrapped.state.drones) < LEAST_DISTANCE).sum()
        return *outcome, info | {"cost": int(violations)}


def make():
    return Separation(DroneCellEnv("DroneCellFleet-v0"))


def closest_pair(links, state):
    return pdist(state.drones).min()


if __name__ == "__main__":
    episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
    metrics = {"violations": "cost", "closest pair, m": closest_pair}
    print(compare(["optimal", "ppo", "centroid", "random"], make, episodes=episodes, metrics=metrics))
