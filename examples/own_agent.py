"""Write an agent, and score it. Usage: python examples/own_agent.py [EPISODES]

From this folder, `dronecell compare optimal own_agent:Densest` does the same.
"""

import sys

import numpy as np

from dronecell_agents import Agent, compare


class Densest(Agent):
    """Hovers over the user who has the most weight nearby."""

    def target(self, state):
        near = np.linalg.norm(state.users[:, None] - state.users, axis=2) <= self.radius
        return state.users[np.argmax(near @ state.weights)]


if __name__ == "__main__":
    print(compare(["optimal", Densest], episodes=int(sys.argv[1]) if len(sys.argv) > 1 else 100))
