"""The gap that `best_flight` proves on the missions, with its default work and with a time limit.

Usage: python benchmarks/flights.py [EPISODES] [SECONDS]
"""

import sys
import time

import numpy as np

from dronecell_env import DroneCellEnv, refine_flight

episodes = int(sys.argv[1]) if len(sys.argv) > 1 else 10
time_limit = float(sys.argv[2]) if len(sys.argv) > 2 else 30.0
print("| id | limit | mean gap | largest gap | seconds | time ÷ that of `sca` | value ÷ that of `sca` |")
print("|---|---|--:|--:|--:|--:|--:|")
for env_id in ("DroneCellMaxMin-v0", "DroneCellCollect-v0"):
    env = DroneCellEnv(env_id)
    env.reset(seed=0)
    env.best_flight(work=100)  # loads the compiled code
    for limit in (None, time_limit):
        rows = []
        for seed in range(episodes):
            env.reset(seed=seed)
            started = time.perf_counter()
            sca = refine_flight(env.scenario, env.state, env.future())
            between = time.perf_counter()
            best = env.best_flight(limit)
            rows.append((best.gap, time.perf_counter() - between, between - started, best.value, sca.value))
        gap, seconds, sca_seconds, value, sca_value = np.mean(rows, axis=0)
        print(
            f"| `{env_id}` | {'default' if limit is None else f'{limit:g} s'} | {gap:.1%} | {max(rows)[0]:.1%} | "
            f"{seconds:.1f} | {seconds / sca_seconds:.0f} | {value / sca_value:.3f} |",
            flush=True,
        )
