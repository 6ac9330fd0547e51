"""Three drones in one band learn their transmit power. Usage: python examples/power_control.py [STEPS]"""

import sys

from dronecell_agents import compare, train
from dronecell_env import Scenario


def mean_power(links, state):
    return state.controls["power"].mean() if state.controls else 1.0


def sum_rate_in_mbit(links, state):
    return links.rate.sum() / 1e6


if __name__ == "__main__":
    steps = int(sys.argv[1]) if len(sys.argv) > 1 else 400_000
    full_power = Scenario(
        users="clustered", n_users=20, n_drones=3, interference=True, objective="sum-rate", max_path_loss=115
    )
    # A bound takes the full power and no interference, so both are scored against the same one.
    for name, scenario in {
        "full-power": full_power,
        "power-control": full_power.replace(controls=["power"]),
    }.items():
        folder = f"runs/{name}-{steps}"
        train(folder, scenario, timesteps=steps, seed=[0, 1, 2])
        metrics = [mean_power, sum_rate_in_mbit]
        print(
            compare({name: folder}, scenario, episodes=max(steps // 20_000, 1), metrics=metrics), end="\n\n"
        )
