"""Hills that block links: a channel that depends on the place. Usage: python examples/hills.py [STEPS]"""

import sys

import numpy as np

from dronecell_agents import compare, train
from dronecell_env import ChannelModel, Scenario, check_problem


class Hills(ChannelModel):
    """Free space at 2.5 GHz, and up to 30 dB more for a link that passes through a cone-shaped hill."""

    def __init__(self, peaks=((-500, 300, 450), (450, -250, 550)), slope=1.2):
        self.peaks, self.slope = peaks, slope

    def loss(self, drones, users):
        return self.least_loss(drones, drones, users)  # a place is a box without a size

    def least_loss(self, lows, highs, users):
        """Each term is taken where the box makes it least."""
        x, y = users[..., None, :, 0], users[..., None, :, 1]
        (west, south, low), (east, north, high) = (
            np.moveaxis(box, -1, 0)[..., None] for box in (lows, highs)
        )
        squared = (x - x.clip(west, east)) ** 2 + (y - y.clip(south, north)) ** 2 + low**2
        depth = 0
        for share in (0.1, 0.3, 0.5, 0.7):  # of the way from the user
            for peak_x, peak_y, height in self.peaks:
                dx = abs(x + share * ((west + east) / 2 - x) - peak_x) + share * (east - west) / 2
                dy = abs(y + share * ((south + north) / 2 - y) - peak_y) + share * (north - south) / 2
                depth = np.maximum(depth, height - self.slope * np.sqrt(dx**2 + dy**2) - share * high)
        return 40.4 + 10 * np.log10(squared) + np.minimum(0.5 * depth, 30)


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    folder = f"runs/hills-{steps}"
    scenario = Scenario(path_loss=Hills(), max_path_loss=98)
    check_problem(scenario)
    train(folder, scenario, timesteps=steps)
    print(compare(["optimal", "mean-model", "pso", folder], scenario, episodes=max(steps // 3_000, 2)))
