"""Steps a second, resets included, beside Gymnasium's own environments; how they scale; and start-up.

mobile-env is timed too if it is installed. It needs pygame, which overwrites pygame-ce, so install it with
--no-deps, beside pandas and svgpath2mpl.
"""

import importlib.util
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial

import gymnasium as gym
import numpy as np
from timing import report, seconds

from dronecell_env import Scenario

ENVS = 1024
OTHER_IDS = [
    f"DroneCell{name}-v0" for name in ("Rate", "Fair", "City", "Search", "Forecast", "Offload", "Swarm")
]


def stepper(env: gym.Env | gym.vector.VectorEnv, steps: int) -> Callable[[], None]:
    """Random actions, drawn beforehand. A batch resets itself."""
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(61)]
    single = isinstance(env, gym.Env)

    def run() -> None:
        for step in range(steps):
            _, _, terminated, truncated, _ = env.step(actions[step % len(actions)])
            if single and (terminated or truncated):
                env.reset()

    return run


def batch(
    env_id: str = "DroneCell-v0", envs: int = ENVS, steps: int = 610, **settings: object
) -> Callable[[], None]:
    return stepper(gym.make_vec(env_id, envs, **settings), steps)


def single() -> None:
    steps = 12_000
    ours, peer = seconds(*(stepper(gym.make(name), steps) for name in ("DroneCell-v0", "Pendulum-v1")))
    report("one environment", f"{steps / ours:,.0f}/s", f"Pendulum-v1, {steps / peer:,.0f}/s", peer / ours)
    if importlib.util.find_spec("mobile_env") is None:
        print("mobile-env is not installed, so it is left out")
        return
    for size, users in (("small", 5), ("large", 30)):
        mobile = stepper(gym.make(f"mobile_env:mobile-{size}-central-v0"), 100)
        ours, peer = seconds(stepper(gym.make("DroneCell-v0"), steps), mobile, repeats=3) / (steps, 100)
        report(
            "one environment",
            f"{1 / ours:,.0f}/s",
            f"mobile-env {size}, {users} users, {1 / peer:,.0f}/s",
            peer / ours,
        )


def batches() -> None:
    def against(name: str, ours: Callable[[], None], peer_name: str, peer: Callable[[], None]) -> None:
        mine, theirs = 610 * ENVS / 1e6 / seconds(ours, peer, repeats=11)
        report(name, f"{mine:.1f}M/s", f"{peer_name}, {theirs:.1f}M/s", mine / theirs)

    cartpole = batch("CartPole-v1")
    for observation in ("users", "probes"):
        against(f"1,024, {observation}", batch(observation=observation), "CartPole-v1", cartpole)
        against(
            f"1,024, {observation}, one thread",
            batch(observation=observation, threads=1),
            "CartPole-v1",
            cartpole,
        )
    for observation in ("users", "probes"):
        static = batch(observation=observation)
        moving = {"DroneCellMoving-v0": batch("DroneCellMoving-v0", observation=observation)}
        moving |= {
            name: batch(mobility=name, observation=observation)
            for name in ("random-waypoint", "gauss-markov")
        }
        for name, run in moving.items():
            against(f"1,024, {observation}, {name}", run, "DroneCell-v0", static)


def forest(h: np.ndarray, r: np.ndarray) -> np.ndarray:
    return 40.4 + 20 * np.log10(np.hypot(h, r)) + 8 * np.exp(-np.degrees(np.arctan2(h, r)) / 25)


def other_problems() -> None:
    usual = batch(steps=122)
    cases = {env_id: batch(env_id, steps=122) for env_id in OTHER_IDS}
    for name, run in (cases | {"one's own path loss": batch(steps=122, path_loss=forest)}).items():
        ours, peer = 122 * ENVS / 1e6 / seconds(run, usual, repeats=7)
        ours *= Scenario.of(name).n_drones if name in OTHER_IDS else 1  # in steps of one drone
        report(f"1,024, {name}", f"{ours:.2f}M/s", f"DroneCell-v0, {peer:.1f}M/s", ours / peer)


def scaling() -> None:
    def megabytes(**settings: object) -> float:
        tracemalloc.start()
        run = batch(steps=2, **settings)
        tracemalloc.reset_peak()  # a new batch asks for a large block that it never uses
        run()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    city = {"env_id": "DroneCellCity-v0", "envs": 128}
    cases = [("users", {}, {"n_users": 400}), ("environments", {}, {"envs": 10 * ENVS})]
    for env_id in OTHER_IDS:
        cases.append(
            (f"users, {env_id}", city | {"env_id": env_id}, {"n_users": 10 * Scenario.of(env_id).n_users})
        )
    cases.append(("buildings", city, {"area": 10**0.5 * np.array(Scenario.of("DroneCellCity-v0").area)}))
    for name, base, more in cases:
        large, usual = 1e3 / 61 * seconds(batch(steps=61, **base | more), batch(steps=61, **base), repeats=5)
        report(f"10 × the {name}: a step", f"{large:.2f} ms", f"the usual, {usual:.2f} ms", large / usual)
        large, usual = megabytes(**base | more), megabytes(**base)
        report(f"10 × the {name}: memory", f"{large:.0f} MB", f"the usual, {usual:.1f} MB", large / usual)


def start_up() -> None:
    code = "import gymnasium as g; e = g.make({!r}); e.reset(); e.step(e.action_space.sample())"
    names = ("dronecell_env:DroneCell-v0", "CartPole-v1")
    ours, peer = seconds(
        *(partial(subprocess.run, [sys.executable, "-c", code.format(name)], check=True) for name in names)
    )
    report("start-up, cached", f"{ours:.2f} s", f"CartPole-v1, {peer:.2f} s", ours / peer)


if __name__ == "__main__":
    for part in (single, batches, other_problems, scaling, start_up):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
