"""Steps a second, resets included, beside Gymnasium's own environments; how they scale; and start-up."""

import importlib.util
import subprocess
import sys
import tracemalloc
from collections.abc import Callable
from functools import partial

import gymnasium as gym
from timing import report, seconds

import dronecell_env  # noqa: F401 (importing registers the ids)

ENVS = 1024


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
    report(
        "one environment", f"{steps / ours:,.0f}/s", f"Pendulum-v1, {steps / peer:,.0f}/s", peer / ours, "≥ 1"
    )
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
    def against(
        name: str, ours: Callable[[], None], peer_name: str, peer: Callable[[], None], target: str = ""
    ) -> None:
        mine, theirs = 610 * ENVS / 1e6 / seconds(ours, peer, repeats=11)
        report(name, f"{mine:.1f}M/s", f"{peer_name}, {theirs:.1f}M/s", mine / theirs, target)

    cartpole = batch("CartPole-v1")
    for observation, target in (("users", "≥ 2"), ("probes", "≥ 0.4")):
        against(f"1,024, {observation}", batch(observation=observation), "CartPole-v1", cartpole, target)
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
            against(f"1,024, {observation}, {name}", run, "DroneCell-v0", static, "≥ 0.33")


def scaling() -> None:
    def megabytes(**settings: object) -> float:
        tracemalloc.start()
        batch(steps=2, **settings)()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak / 1e6

    for name, larger in (("users", {"n_users": 400}), ("environments", {"envs": 10 * ENVS})):
        large, usual = 1e3 / 122 * seconds(batch(steps=122, **larger), batch(steps=122))
        report(
            f"ten times the {name}: a step", f"{large:.2f} ms", f"the usual, {usual:.2f} ms", large / usual
        )
        large, usual = megabytes(**larger), megabytes()
        report(
            f"ten times the {name}: memory", f"{large:.0f} MB", f"the usual, {usual:.1f} MB", large / usual
        )


def start_up() -> None:
    code = "import gymnasium as g; e = g.make({!r}); e.reset(); e.step(e.action_space.sample())"
    names = ("dronecell_env:DroneCell-v0", "CartPole-v1")
    ours, peer = seconds(
        *(partial(subprocess.run, [sys.executable, "-c", code.format(name)], check=True) for name in names)
    )
    report("start-up, cached", f"{ours:.2f} s", f"CartPole-v1, {peer:.2f} s", ours / peer, "≤ 4")


if __name__ == "__main__":
    for part in (single, batches, scaling, start_up):
        part()
