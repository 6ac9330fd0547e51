"""The solvers beside their peers, and on hard crowds. Answers are checked wherever two are at hand."""

import resource
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from peers import angular_sweep, printed_minlp
from timing import report, seconds

from dronecell_env import Clustered, Scenario, place, place_fleet

SCENARIO = Scenario()
RADIUS = SCENARIO.widest.radius


def crowds(count: int, env_id: str = "DroneCell-v0", **settings: Any) -> list[np.ndarray]:
    env = gym.make(env_id, **settings).unwrapped
    return [env.reset(seed=seed) and env.state.users for seed in range(count)]


def mean_time(solve: Callable[[np.ndarray], Any], cases: list[np.ndarray]) -> tuple[float, list[Any]]:
    start = time.perf_counter()
    answers = [solve(users) for users in cases]
    return (time.perf_counter() - start) / len(cases), answers


def paper_sized() -> None:
    cases = crowds(20)
    printed, counts = mean_time(partial(printed_minlp, scenario=SCENARIO), cases)
    peer = f"MINLP as printed, {printed:.2f} s"
    for method, repeats in (("geometric", 100), ("minlp", 1)):
        place(cases[0], SCENARIO, method=method)
        ours, placements = mean_time(partial(place, scenario=SCENARIO, method=method), cases * repeats)
        assert [placement.revenue for placement in placements] == counts * repeats
        report(f"40 users, {method}", f"{ours * 1e3:.3g} ms", peer, printed / ours)
    fleet = partial(place_fleet, scenario=Scenario(n_drones=3))
    for layout in ("uniform", Clustered(clusters=6)):
        cases = crowds(50, n_users=100, users=layout)
        mean_time(fleet, cases)
        runs = [mean_time(fleet, [users]) for users in cases]
        assert all(found[0].optimal for _, found in runs)
        times = [taken for taken, _ in runs]
        name = f"3 drones, 100 {'uniform' if layout == 'uniform' else 'clustered'} users"
        for kind, taken in (("mean", np.mean(times)), ("slowest of 50", max(times))):
            report(f"{name}, {kind}", f"{taken * 1e3:.0f} ms", peer, printed / taken)


def large() -> None:
    angular_sweep(crowds(1)[0], RADIUS)
    for layout in ("clustered", "uniform"):
        (users,) = crowds(1, n_users=10_000, users=layout)
        sweep, (count,) = mean_time(partial(angular_sweep, radius=RADIUS), [users])
        assert place(users, SCENARIO).revenue == count
        (ours,) = seconds(partial(place, users, SCENARIO))
        report(
            f"10,000 {layout} users", f"{ours * 1e3:.1f} ms", f"angular sweep, {sweep:.1f} s", sweep / ours
        )
    for seed, users in enumerate(crowds(3, n_users=1_000_000)):
        ours, (placement,) = mean_time(partial(place, scenario=SCENARIO), [users])
        assert placement.optimal
        report(f"1,000,000 uniform users, seed {seed}", f"{ours:.1f} s", "that sweep on 10,000", ours / sweep)


def hard() -> None:
    count, rng = 100_000, np.random.default_rng(0)
    angles = np.arange(count) * 2 * np.pi / count
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    (uniform,) = crowds(1, n_users=count)
    cases = {
        "uniform": uniform,
        "on one spot": np.ones((count, 2)),
        "on a lattice": np.stack(
            np.meshgrid(*(np.linspace(*side, 316) for side in SCENARIO.area)), -1
        ).reshape(-1, 2),
        "on a ring of the widest radius": RADIUS * circle,
        **{f"on a ring {gap:g} m wider": (RADIUS + gap) * circle for gap in (1e-6, 1e-3, 1)},
        "in 20 clusters 1 m wide": crowds(1, n_users=count, users=Clustered(20, 1))[0],
        "with 5 outliers 1,000 km away": np.vstack([uniform[5:], 1e6 * circle[rng.integers(count, size=5)]]),
    }
    for name, users in cases.items():
        taken, (placement,) = mean_time(partial(place, time_limit=60), [users])
        print(
            f"100,000 users {name:32}{taken:8.2f} s   {placement.revenue:,.0f} covered, optimal={placement.optimal}"
        )


def large_fleet() -> None:
    (users,) = crowds(1, n_users=2000)
    for environment, limit in (("urban", 2), ("dense-urban", 2), ("dense-urban", 20)):
        scenario = Scenario(n_drones=10, environment=environment)
        taken, (best,) = mean_time(partial(place_fleet, scenario=scenario, time_limit=limit), [users])
        print(
            f"10 drones, 2,000 users, {environment}, limit {limit} s: "
            f"{taken:.2f} s, {best.revenue:,.0f} covered, bound {best.bound:,.0f}"
        )


if __name__ == "__main__":
    for part in (paper_sized, large, hard, large_fleet):
        part()
    print(
        f"peak memory of this whole process: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB"
    )
