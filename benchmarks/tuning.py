"""Each baseline's settings, tried on episodes that no published result uses. The defaults are the best here.

Usage: python benchmarks/tuning.py [AGENT ...]
"""

import itertools
import sys
from functools import partial

from dronecell_agents import compare, make_agent

TUNING_SEED = 1000
PAPERS = ("DroneCell-v0", "DroneCellClustered-v0", "DroneCellFleet-v0")
# For each agent: the ids, the score, and the values to try.
TRIALS = {
    # With fewer than a handful of users in a cluster, k-means would be a search over the users' own places.
    "kmeans": (PAPERS, "final", {"clusters": [1, 2, 3, 4, 5, 6, 8, 12]}),
    "greedy": (PAPERS, "final", {"softness": [0.01, 0.03, 0.1, 0.3, 1.0, 3.0]}),
    "pso": (
        PAPERS,
        "final",
        {"particles": [25, 50, 100, 200], "inertia": [0.2, 0.4, 0.7], "pull": [1.0, 1.5]},
    ),
    "roving-probe": (
        ["DroneCellOffload-v0"],
        "final",
        {"height": [0.2, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.8]},
    ),
    "near-probe": (
        ["DroneCellFair-v0"],
        "episode",
        {"discount": [0.82, 0.86, 0.9, 0.93], "passing": [0, 0.2, 0.5], "momentum": [0, 0.05, 0.12]},
    ),
    "feedback": (
        ["DroneCellCity-v0"],
        "episode",
        {"spread": [0.06, 0.12, 0.25], "trying": [0.3, 0.45, 0.7], "lift": [1.0, 1.15, 1.3]},
    ),
    "sweep": (
        ["DroneCellSearch-v0"],
        "episode",
        {"spacing": [2.0, 3.2], "margin": [1.0, 1.25, 1.45, 1.65], "patience": [0.6, 1.0, 1.5]},
    ),
    "explore": (
        ["DroneCellSearch-v0"],
        "episode",
        {"bonus": [4, 5, 7], "fading": [0.5, 1.0], "travel": [0.01, 0.025], "optimism": [0, 0.5]},
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or TRIALS:
        ids, score, ranges = TRIALS[name]
        trials = [dict(zip(ranges, values, strict=True)) for values in itertools.product(*ranges.values())]
        agents = {str(options): partial(make_agent, name, **options) for options in trials}
        for agent in agents.values():
            agent.takes_batches = True
        results = [compare(agents, env, episodes=100, seed=TUNING_SEED).agents for env in ids]
        print(f"\n{name}: {score} on {', '.join(ids)}, and their mean")
        for trial in agents:
            scores = [result[trial][score] for result in results]
            print(
                f"  {trial:75}",
                *(f"{value:.3f}" for value in (*scores, sum(scores) / len(scores))),
                flush=True,
            )
