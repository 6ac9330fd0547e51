"""Frames a second in rgb_array mode, as a ratio to CartPole-v1's, and to the flat view of DroneCell-v0.

With DRONECELL_SAMPLES set to the folder of the public sample files, central Tokyo is measured too.
"""

import os
import time
from pathlib import Path

import gymnasium

import dronecell_env  # noqa: F401 (registers the ids)

FRAMES = 120
REPEATS = 5
CASES = {
    "CartPole-v1": ("CartPole-v1", {}),
    "DroneCell-v0": ("DroneCell-v0", {}),
    "DroneCellMoving-v0": ("DroneCellMoving-v0", {}),
    "DroneCellFleet-v0": ("DroneCellFleet-v0", {}),
    "10,000 users": ("DroneCell-v0", {"n_users": 10_000}),
    "DroneCell-v0, 3-D": ("DroneCell-v0", {"view": "3d"}),
    "DroneCellCity-v0": ("DroneCellCity-v0", {}),
    "DroneCellCity-v0, 3-D": ("DroneCellCity-v0", {"view": "3d"}),
}
if folder := os.environ.get("DRONECELL_SAMPLES"):
    TOKYO = {
        "users": Path(folder, "tokyo-otemachi-users.csv"),
        "buildings": Path(folder, "tokyo-otemachi.geojson"),
        "altitude": (240, 1000),
    }
    CASES |= {"Tokyo": ("DroneCell-v0", TOKYO), "Tokyo, 3-D": ("DroneCell-v0", TOKYO | {"view": "3d"})}


def frame_rate(env: gymnasium.Env, seed: int) -> float:
    """In CPU time, over random flights. Solving for the optimum is part of render(), so it counts."""
    env.reset(seed=seed)
    env.action_space.seed(seed)
    spent = 0.0
    for _ in range(FRAMES):
        *_, terminated, truncated, _ = env.step(env.action_space.sample())
        start = time.process_time()
        env.render()
        spent += time.process_time() - start
        if terminated or truncated:
            env.reset()
    return FRAMES / spent


def main() -> None:
    envs = [gymnasium.make(env_id, render_mode="rgb_array", **changes) for env_id, changes in CASES.values()]
    # The cases take turns, so that a busy spell slows them alike. The first round loads code and fonts.
    rounds = [[frame_rate(env, seed) for env in envs] for seed in range(REPEATS + 1)][1:]
    rates = [sorted(column)[REPEATS // 2] for column in zip(*rounds, strict=True)]
    print(f"{'':24}{'size':>10}{'frames/s':>10}{'CartPole':>10}{'flat':>8}")
    for name, env, rate in zip(CASES, envs, rates, strict=True):
        height, width, _ = env.render().shape
        print(f"{name:24}{f'{width}×{height}':>10}{rate:10.0f}{rate / rates[0]:9.2f}×{rate / rates[1]:7.2f}×")


if __name__ == "__main__":
    main()
