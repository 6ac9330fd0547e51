"""Each baseline's settings, tried on episodes that no published result uses. The defaults are the best here."""

import itertools
from functools import partial

from dronecell_agents import compare, make_agent

TUNING_SEED = 1000
TRIALS = {
    # With fewer than a handful of users in a cluster, k-means would be a search over the users' own places.
    "kmeans": {"clusters": [1, 2, 3, 4, 5, 6, 8, 12]},
    "greedy": {"softness": [0.01, 0.03, 0.1, 0.3, 1.0, 3.0]},
    "pso": {"particles": [25, 50, 100, 200], "inertia": [0.2, 0.4, 0.7], "pull": [1.0, 1.5]},
}

if __name__ == "__main__":
    for name, ranges in TRIALS.items():
        trials = [dict(zip(ranges, values, strict=True)) for values in itertools.product(*ranges.values())]
        agents = {str(options): partial(make_agent, name, **options) for options in trials}
        ids = ("DroneCell-v0", "DroneCellClustered-v0", "DroneCellFleet-v0")
        results = [compare(agents, env, episodes=100, seed=TUNING_SEED, jobs=2).agents for env in ids]
        print(f"\n{name}: final on {', '.join(ids)}, and their mean")
        for trial in agents:
            finals = [result[trial]["final"] for result in results]
            print(f"  {trial:55}", *(f"{final:.3f}" for final in (*finals, sum(finals) / len(finals))))
