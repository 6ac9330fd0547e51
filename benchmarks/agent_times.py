"""The slowest pairs of a shipped agent and an id: the seconds that `compare` takes for an episode.

Usage: python benchmarks/agent_times.py [AGENT ...]. The peer is `hover`, which takes only the yardstick's time.
"""

import logging
import sys
import time

from timing import report

from dronecell_agents import compare
from dronecell_agents.registry import AGENTS
from dronecell_env.ids import IDS

SHOWN = 20


def seconds_for_an_episode(agent: str, env_id: str) -> float | None:
    """None if the agent does not fly this id."""
    try:
        compare(agent, env_id, episodes=1, steps=2)  # compiles
        started = time.perf_counter()
        result = compare(agent, env_id, episodes=2)
    except ValueError:
        return None
    return None if result.failures else (time.perf_counter() - started) / 2


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    times = {
        (agent, env_id): seconds_for_an_episode(agent, env_id)
        for env_id in IDS
        for agent in {*(sys.argv[1:] or AGENTS), "hover"}
    }
    flown = {pair: seconds for pair, seconds in times.items() if seconds}
    for agent, env_id in sorted(flown, key=flown.get, reverse=True)[:SHOWN]:
        ours, peer = flown[agent, env_id], flown["hover", env_id]
        report(f"{agent}, {env_id}", f"{ours:.2f} s", f"hover, {peer:.2f} s", ours / peer)
