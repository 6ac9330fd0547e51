"""Compare agents in two environments, and save the reports. Usage: python examples/compare_agents.py [EPISODES]"""

import sys

from dronecell_agents import compare

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 100
comparison = compare(
    ["optimal", "pso", "kmeans", "centroid"],
    "DroneCellClustered-v0",
    episodes=episodes,
    vary={"environment": ["urban", "dense-urban"]},
    out=f"runs/comparison-{episodes}",
)
print(comparison)
