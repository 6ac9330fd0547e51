"""Train with one's own reward, and compare by it. Usage: python examples/own_reward.py [STEPS]

From this folder, `dronecell compare optimal runs/own-reward-300000 --env own_reward:make` does the comparison.
"""

import sys

import gymnasium as gym

from dronecell_agents import compare, train


class StayLow(gym.Wrapper):
    """Each 100 m of altitude costs as much as losing 8% of the users."""

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        return observation, reward - 8e-4 * info["position"][2], terminated, truncated, info


def make(**settings):
    return StayLow(gym.make("dronecell_env:DroneCellClustered-v0", **settings))


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    folder = f"runs/own-reward-{steps}"
    train(folder, make, timesteps=steps)
    print(compare(["optimal", folder], make, episodes=max(steps // 3000, 2)))
