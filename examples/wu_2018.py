"""The study of Wu, Zeng and Zhang (2018), on random layouts. Usage: python examples/wu_2018.py [LAYOUTS]

It writes wu-2018.png. With a bandwidth of 1 MHz, a return is the worst mean rate in bit/s/Hz, as in the paper.
"""

import math
import sys

import matplotlib.pyplot as plt
import numpy as np

from dronecell_agents import make_agent
from dronecell_env import DroneCellEnv, Scenario

WU = Scenario.of("DroneCellMaxMin-v0", sinr_threshold=-30)  # the paper has no threshold
WUS_BOUND = math.log2(1001) / 6  # the drone is always right above the user whom it serves
DURATIONS = (30, 60, 90, 120, 180, 240)  # seconds


def started(seed, seconds, at_the_centroid=False, **settings):
    """Return an environment and its first observation. The paper's flights choose their own start.

    Ours need one. The first drone begins above a user at a middling distance from the centroid, and a second one
    above the user who is farthest from there.
    """
    env = DroneCellEnv(WU, steps=30, dt=seconds / 30, **settings)
    users = np.random.default_rng(seed).uniform(-1000, 1000, (6, 2))
    centroid = users.mean(axis=0)
    first = users[np.linalg.norm(users - centroid, axis=1).argsort()[-3]]
    starts = [first, users[np.linalg.norm(users - first, axis=1).argmax()]][: env.scenario.n_drones]
    if seconds < 120 and len(starts) == 1:  # a short flight cannot get far, and so keeps near the middle
        starts = [centroid + (first - centroid) * seconds / 120]
    drones = [(*place, 100) for place in ([centroid] if at_the_centroid else starts)]
    return env, env.reset(options={"users": users, "drone": drones})[0]


def flown(agent, env, observation):
    """Return the agent's return, and its places (steps, drones, 3)."""
    agent, total, places = make_agent(agent, env), 0.0, [env.state.drones]
    for _ in range(env.scenario.steps):
        observation, reward, *_ = env.step(agent.predict(observation)[0])
        total += reward
        places.append(env.state.drones)
    return total, np.array(places)


def static(env):
    return make_agent("circle", env, size=0)


def one_drone(seed, seconds):
    env, observation = started(seed, seconds)
    best = env.best_flight()
    return {
        "our bound": best.bound / 1e6,
        "optimal": best.value / 1e6,
        "sca": flown("sca", env, observation)[0],
        "circle": flown("circle", *started(seed, seconds))[0],
        "static": flown(static, *started(seed, seconds, at_the_centroid=True))[0],
    }


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if len(sys.argv) > 1 else 8)
    figure, (rates, *maps) = plt.subplots(1, 3, figsize=(13, 4.2), layout="constrained")

    results = [[one_drone(seed, seconds) for seed in seeds] for seconds in DURATIONS]
    print(f"{'seconds':12}", *(f"{seconds:6}" for seconds in DURATIONS))
    rates.axhline(WUS_BOUND, color="grey", linestyle=":", label=f"their bound, {WUS_BOUND:.4f}")
    for name, marker in zip(results[0][0], "_os^x", strict=True):
        means = [np.mean([result[name] for result in of_duration]) for of_duration in results]
        rates.plot(DURATIONS, means, marker=marker, linestyle="--" if "bound" in name else "-", label=name)
        print(f"{name:12}", *(f"{mean:6.3f}" for mean in means))
    rates.set(xlabel="duration (s)", ylabel="worst mean rate (bit/s/Hz)", title="One drone")
    rates.set_ylim(0.3, 1.75)
    rates.legend(ncols=3, loc="lower center", frameon=False, fontsize=8)

    print("two drones in one band, over 90 s:")
    for axes, name in zip(maps, ("without power control", "with power control"), strict=True):
        controls = ["schedule"] if "without" in name else ["schedule", "power"]
        envs = [started(seed, 90, n_drones=2, interference=True, controls=controls) for seed in seeds]
        flights = [flown("sca", *env) for env in envs]
        print(f"{name:22} {np.mean([rate for rate, _ in flights]):.3f}")
        rate, places = flights[0]
        axes.plot(places[..., 0], places[..., 1], marker=".")
        axes.plot(*envs[0][0].state.users.T, "k^")
        axes.set(xlim=(-1050, 1050), ylim=(-1050, 1050), aspect=1, xlabel="x (m)", ylabel="y (m)")
        axes.set_title(f"Two drones {name}: {rate:.2f}")
    figure.savefig("wu-2018.png", dpi=110)
