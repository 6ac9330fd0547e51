"""Train on one's own observation, and compare. Usage: python examples/own_observation.py [STEPS]"""

import sys

import gymnasium as gym
import numpy as np

from dronecell_agents import compare, train


class Sectors(gym.ObservationWrapper):
    """The drone's altitude, and the share of the users in each of 8 directions, near and far."""

    def __init__(self, env):
        super().__init__(env)
        self.observation_space = gym.spaces.Box(0, 1, (17,), np.float32)

    def observation(self, observation):
        state, scenario = self.unwrapped.state, self.unwrapped.scenario
        east, north = (state.users - state.drones[0, :2]).T
        direction = (np.arctan2(north, east) // (np.pi / 4) % 8).astype(int)
        far = np.hypot(east, north) > scenario.widest.radius
        shares = np.bincount(direction + 8 * far, minlength=16) / len(east)
        return np.append(shares, state.drones[0, 2] / scenario.altitude[1]).astype(np.float32)


def make(**settings):
    return Sectors(gym.make("dronecell_env:DroneCellClustered-v0", **settings))


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    folder = f"runs/own-observation-{steps}"
    train(folder, make, timesteps=steps, hyperparameters={"n_envs": 64, "batch_size": 256})
    print(compare(["optimal", "centroid", folder], make, episodes=max(steps // 3000, 2)))
