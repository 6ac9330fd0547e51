"""An antenna whose beamwidth the agent sets at every step. Usage: python examples/beamwidth.py [EPISODES]"""

import sys

import numpy as np

from dronecell_agents import compare, run
from dronecell_env import Control, Scenario, check_problem


def main_lobe_gain(beamwidth):
    """Return the gain in dB of an antenna that sends all its power into a cone of this many degrees."""
    return 10 * np.log10(2 / (1 - np.cos(np.radians(beamwidth / 2))))


class Beamwidth(Control):
    """The beam points down. A narrow one is stronger, and misses the users outside it."""

    low, high, default, unit = 30, 150, 90, "°"

    def gain(self, setting, drones, users):
        distance = np.linalg.norm(users[..., None, :, :] - drones[..., None, :2], axis=-1)
        needed = 2 * np.degrees(np.arctan2(distance, drones[..., 2:]))
        return np.where(needed <= setting[..., None], main_lobe_gain(setting)[..., None], -np.inf)

    def most_gain(self, lows, highs, users):
        """Take for each user the narrowest beam that holds it, from the nearest and highest place of the box."""
        nearest = users.clip(lows[:, None, :2], highs[:, None, :2])
        needed = 2 * np.degrees(np.arctan2(np.linalg.norm(users - nearest, axis=-1), highs[:, 2:]))
        return np.where(needed <= self.high, main_lobe_gain(needed.clip(self.low, self.high)), -np.inf)


if __name__ == "__main__":
    episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 20
    scenario = Scenario(users="clustered", max_path_loss=90, controls=[Beamwidth()])
    check_problem(scenario)
    # optimal sets the beamwidth too. The others fly with the default.
    print(compare(["optimal", "centroid", "hover"], scenario, episodes=episodes))
    run(["optimal", "centroid"], scenario, video="beamwidth.png")
