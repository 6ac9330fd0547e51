"""The search over boxes, for the sum rate and among buildings, and the bounds for fair service and for a flight.

With DRONECELL_SAMPLES set to the folder of the public sample files, three real districts are solved too.
"""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from timing import report

from dronecell_env import Objective, Scenario, Yardstick, flight_bound, load_users, place

DISTRICTS = {
    "tokyo-otemachi": 240,
    "nantes-centre": 110,
    "montpellier-pas-du-loup": 30,
}  # the lowest altitudes


class WorstRate(Objective):
    monotone = True

    def value(self, links: Any, state: Any) -> np.ndarray:
        return links.rate.min(axis=-1)


def timed(call: Callable[..., Any], *arguments: Any, **keywords: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = call(*arguments, **keywords)
    return time.perf_counter() - start, answer


def median_ms(solve: Callable[[Any], Any], env_id: str, episodes: int = 30, **settings: Any) -> float:
    env, times = gym.make(env_id, **settings).unwrapped, []
    for seed in range(episodes):
        env.reset(seed=seed)
        times.append(timed(solve, env)[0])
    return 1e3 * float(np.median(times))


def peak_megabytes(solve: Callable[[Any], Any], env_id: str, **settings: Any) -> float:
    env = gym.make(env_id, **settings).unwrapped
    env.reset(seed=0)
    tracemalloc.start()
    solve(env)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def proved(env: Any) -> None:
    assert env.optimum().optimal


def ids() -> None:
    def minlp(env: Any) -> None:
        place(env.state.users, Scenario(), method="minlp")

    def service_bound(env: Any) -> None:
        Yardstick(env.scenario, env.future()).possible(env.state)

    def whole_flight(env: Any) -> None:
        flight_bound(env.scenario, env.state, env.future())

    for users in ("clustered", "uniform"):
        ours, peer = (median_ms(solve, "DroneCellRate-v0", users=users) for solve in (proved, minlp))
        report(
            f"sum rate, 40 {users} users", f"{ours:.0f} ms", f"minlp for coverage, {peer:.0f} ms", peer / ours
        )
    for name, env_id, more in (
        ("limits of 94 and 100 dB", "DroneCellClustered-v0", {"max_path_loss": (94, 100)}),
        ("throughput", "DroneCellOffload-v0", {}),
    ):
        ours, peer = median_ms(proved, env_id, 100, **more), median_ms(proved, "DroneCellRate-v0")
        report(name, f"{ours:.0f} ms", f"the sum rate, {peer:.0f} ms", peer / ours)
    own = {"objective": WorstRate(), "max_path_loss": 125}
    for env_id in ("DroneCellRate-v0", "DroneCellCity-v0"):
        ours, peer = median_ms(proved, env_id, **own), median_ms(proved, env_id, objective="sum-rate")
        report(f"own worst rate, {env_id}", f"{ours:.0f} ms", f"the sum rate, {peer:.0f} ms", peer / ours)
    city = Scenario.of("DroneCellCity-v0")
    for name, solve, env_id, more in (
        ("sum rate, 10 × the users", proved, "DroneCellRate-v0", {"n_users": 400}),
        ("fair bound, 10 × the users", service_bound, "DroneCellFair-v0", {"n_users": 400}),
        ("city, 10 × the users", proved, "DroneCellCity-v0", {"n_users": 10 * city.n_users}),
        ("city, 10 × the buildings", proved, "DroneCellCity-v0", {"area": 10**0.5 * np.array(city.area)}),
    ):
        usual, large = median_ms(solve, env_id, 50), median_ms(solve, env_id, 7, **more)
        report(name, f"{large:,.0f} ms", f"the usual, {usual:.1f} ms", large / usual)
        usual, large = peak_megabytes(solve, env_id), peak_megabytes(solve, env_id, **more)
        report("    memory", f"{large:.2f} MB", f"the usual, {usual:.2f} MB", large / usual)
    print(f"the bound on a flight: {median_ms(whole_flight, 'DroneCellMoving-v0', 5):,.0f} ms an episode")


def districts(folder: Path) -> None:
    for name, lowest in DISTRICTS.items():
        crowd = load_users(folder / f"{name}-users.csv")
        for altitude in ((lowest, 1000), (lowest, lowest + 10)):
            scenario = Scenario(users=crowd, buildings=folder / f"{name}.geojson", altitude=altitude)
            taken, best = min((timed(place, crowd, scenario) for _ in range(2)), key=lambda run: run[0])
            mean = place(crowd, Scenario(altitude=altitude))
            env = gym.make("DroneCell-v0", scenario=scenario)
            covered = env.reset(seed=0, options={"drone": mean.position})[1]["covered"]
            print(
                f"{name} {altitude}: the paper's place promises {mean.revenue:.0f} and covers "
                f"{covered}; the optimum is {best.revenue:.0f}, "
                f"proved={best.optimal}, {taken:.2f} s"
            )
    crowd = load_users(folder / "tokyo-otemachi-users.csv")
    tokyo = Scenario(users=crowd, buildings=folder / "tokyo-otemachi.geojson", altitude=(240, 1000))
    many = np.random.default_rng(0).uniform(crowd.xy.min(axis=0), crowd.xy.max(axis=0), (1000, 2))
    many = type(crowd)(many, crs=crowd.crs)
    for limit in (1, 10):
        taken, best = timed(place, many, tokyo, time_limit=limit)
        print(
            f"1,000 users in Tokyo, limit {limit} s: {taken:.2f} s, "
            f"{best.revenue:.0f} covered, bound {best.bound:.0f}"
        )


if __name__ == "__main__":
    if "districts" not in sys.argv:
        ids()
    if samples := os.environ.get("DRONECELL_SAMPLES"):
        districts(Path(samples))
