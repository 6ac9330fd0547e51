"""The general agent beside `roving-probe`, in scenarios that it never trained on.

Usage: python benchmarks/anywhere.py [AGENT.npz]. With DRONECELL_SAMPLES set, two public files are flown too.
"""

import os
import sys
from pathlib import Path

from dronecell_agents import compare
from dronecell_agents.learning.trained import SHIPPED
from dronecell_env import load_trace, load_users

SCORES = ("final", "episode")
SCENARIOS = {
    **{name: {"environment": name} for name in ("suburban", "urban", "dense-urban", "high-rise")},
    "90 dB, clustered": {"max_path_loss": 90, "users": "clustered"},
    "110 dB, 10 km wide": {"max_path_loss": 110, "area": ((0, 10_000), (0, 6000)), "speed": 60},
    "at most 120 m high": {"altitude": (10, 120)},
    "a battery": {"battery": 8e4},
    "a battery, 20 to 120 m, clustered": {"battery": 7e4, "altitude": (20, 120), "users": "clustered"},
    "2 drones": {"n_drones": 2},
    "5 drones, dense-urban": {"n_drones": 5, "environment": "dense-urban", "n_users": 100},
    "8 drones, 95 dB, clustered": {"n_drones": 8, "max_path_loss": 95, "n_users": 200, "users": "clustered"},
    "moving, suburban": {"mobility": "gauss-markov", "environment": "suburban"},
}
if samples := os.environ.get("DRONECELL_SAMPLES"):
    SCENARIOS["Melbourne"] = {"users": load_users(Path(samples, "users-melbcbd-generated.csv"))}
    SCENARIOS["pedestrians"] = {
        "users": load_trace(Path(samples, "students003.txt"), frame_rate=25),
        **{"dt": 0.4, "max_path_loss": 54, "altitude": (1, 10), "speed": 3, "climb_rate": 1},
    }

if __name__ == "__main__":
    agents = {
        "roving-probe": "roving-probe",
        "general": sys.argv[1] if sys.argv[1:] else SHIPPED / "ppo-anywhere.npz",
    }
    print(
        "| scenario | `final`: `roving-probe` | general agent | `episode`: `roving-probe` | general agent |"
    )
    print("|---|--:|--:|--:|--:|")
    ratios = []
    for name, settings in SCENARIOS.items():
        rule, learner = compare(agents, episodes=200, seed=7, **settings).agents.values()
        cells = [f"{agent[score]:.3f}" for score in SCORES for agent in (rule, learner)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        ratios += [(learner[score] / rule[score], score, name) for score in SCORES]
    print(
        "the lowest ratios:",
        *(f"{ratio:.3f} on {score}, {name};" for ratio, score, name in sorted(ratios)[:3]),
    )
