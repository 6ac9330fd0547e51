"""Three drones in one band learn their transmit power. Usage: python examples/power_control.py [STEPS]"""

import sys

from dronecell_agents import compare, train
from dronecell_env import Scenario


def mean_power(links, state):
    return state.controls["power"].mean() if state.controls else 1.0


def sum_rate_in_mbit(links, state):
    return links.rate.sum() / 1e6


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 300_000
    # In so small an area the drones cannot keep out of each other's way, so it pays to turn some down.
    crowded = {"area": ((-300, 300), (-300, 300)), "altitude": (200, 200), "n_users": 20, "n_drones": 3}
    full_power = Scenario(**crowded, interference=True, sinr_threshold=10, objective="sum-rate")
    # A bound takes the full power and no interference, so both are scored against the same one.
    for name, scenario in {
        "full-power": full_power,
        "power-control": full_power.replace(controls=["power"]),
    }.items():
        folder = f"runs/{name}-{steps}"
        train(folder, scenario, timesteps=steps, seed=[0, 1, 2])
        metrics = [mean_power, sum_rate_in_mbit]
        print(
            compare({name: folder}, scenario, episodes=max(steps // 10_000, 1), metrics=metrics), end="\n\n"
        )
