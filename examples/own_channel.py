"""Train under one's own path loss, and compare. Usage: python examples/own_channel.py [STEPS]"""

import sys

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import Scenario


def forest(h, r):
    """In dB, at altitude h and ground distance r: free space at 2.5 GHz, and 0.3 dB for each metre of canopy."""
    distance = np.hypot(h, r)
    through_canopy = distance * np.minimum(20 / h, 1)  # the trees are 20 m tall
    return 40.4 + 20 * np.log10(distance) + 0.3 * through_canopy


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    folder, scenario = (
        f"runs/own-channel-{steps}",
        Scenario(users="clustered", path_loss=forest, max_path_loss=105),
    )
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "centroid", folder], scenario, episodes=max(steps // 3000, 2)))
