import csv
import json
import os
import signal
import subprocess
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import reference
from scipy import stats
from test_placement import FIGURE_4

from dronecell_agents import Agent, compare, make_agent, reproduce_paper


class Origin(Agent):
    """Fails where told to, and leaves a mark each time that it is made."""

    def __init__(self, env):
        super().__init__(env)
        if marks := os.environ.get("MARKS"):
            Path(marks, f"{os.getpid()}-{time.monotonic_ns()}").touch()
            time.sleep(float(os.environ.get("PAUSE", 0)))
        if self.scenario.n_users == 13:
            raise RuntimeError("unlucky")
        if self.scenario.n_users == 17:
            os.kill(os.getpid(), signal.SIGKILL)

    def target(self, state):
        return np.zeros(2)


def untimed(comparison):
    return [
        {name: [replace(e, decision_seconds=0) for e in episodes] for name, episodes in flown.items()}
        for flown in comparison.flown
    ]


def test_scores_are_as_defined():
    result = compare(["centroid"], "DroneCellMoving-v0", episodes=3, seed=2, n_users=10, steps=12).agents[
        "centroid"
    ]
    env = gym.make("DroneCellMoving-v0", n_users=10, steps=12).unwrapped
    agent, steps, distance = make_agent("centroid", env), [], 0
    for seed in range(2_000_000, 2_000_003):
        observation, before = env.reset(seed=seed)
        for _ in range(12):
            observation, _, _, _, info = env.step(agent.predict(observation)[0])
            steps.append(
                (info["covered"], reference.best_revenue(env.state.users, np.ones(10), env.scenario))
            )
            distance, before = distance + np.linalg.norm(info["position"] - before["position"]), info
    covered, best = np.array(steps).T
    assert result["episode"] == pytest.approx(covered.sum() / best.sum())
    assert result["final"] == pytest.approx(covered[11::12].sum() / best[11::12].sum())
    assert result["at_optimum"] == np.mean(covered[11::12] == best[11::12])
    assert result["distance"] == pytest.approx(distance / 3)


def test_intervals_agree_with_scipys_bootstrap():
    comparison = compare(["grid", "centroid"], episodes=60, seed=[0, 1], steps=15)
    grid, centroid = (
        np.array([(e.final_covered, e.final_optimum) for e in flown]).T
        for flown in comparison.flown[0].values()
    )
    assert len({episode.seed for episode in comparison.flown[0]["grid"]}) == 120

    def interval(covered):
        found = stats.bootstrap(
            (covered, grid[1]),
            lambda a, b, axis: a.sum(axis) / b.sum(axis),
            paired=True,
            method="percentile",
            rng=0,
        )
        return pytest.approx(found.confidence_interval, abs=0.004)

    assert comparison.agents["centroid"]["final_interval"] == interval(centroid[0])
    assert comparison.summaries[0]["differences"][0]["final_interval"] == interval(centroid[0] - grid[0])


def test_reports_keep_text_as_text(tmp_path):
    name = "=a|b_$x$ <i>&%"
    compare(
        {name: "hover", "hindsight": "hindsight"},
        episodes=2,
        steps=2,
        n_drones=2,
        interference=True,
        out=tmp_path,
    )
    assert name in json.loads((tmp_path / "results.json").read_text())["agents"]
    assert [row["agent"] for row in csv.DictReader((tmp_path / "episodes.csv").read_text().splitlines())][
        :2
    ] == [f"'{name}"] * 2
    markdown = (tmp_path / "results.md").read_text()
    assert r"=a\|b\_\$x\$ \<i\>\&%" in markdown and "clairvoyant" in markdown and "upper bound" in markdown
    assert r"=a\textbar{}b\_\$x\$ \textless{}i\textgreater{}\&\%" in (tmp_path / "results.tex").read_text()
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")


def test_finished_parts_are_kept_and_other_results_are_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setenv("MARKS", str(tmp_path))
    out, options = tmp_path / "out", {"episodes": 60, "steps": 2}
    first = compare([Origin], out=out, **options)
    more = compare([Origin, "hover"], out=out, **options)
    assert len(list(tmp_path.glob("*-*"))) == 2  # the two parts of the first comparison
    assert more.flown[0]["Origin"] == first.flown[0]["Origin"]
    with pytest.raises(FileExistsError, match="--force"):
        compare(["hover"], out=out, **options)
    assert "Origin" in (out / "results.md").read_text()
    assert list(compare(["hover"], out=out, force=True, **options).agents) == ["hover"]


def test_processes_give_the_same_and_a_failure_loses_nothing_else():
    agents, options = ["pso", "test_comparison:Origin"], {"episodes": 3, "steps": 5}
    here = compare(agents, vary={"n_users": [13, 5]}, **options)
    spread = compare(agents, vary={"n_users": [17, 13, 5]}, jobs=2, **options)
    assert untimed(spread)[1:] == untimed(here)
    assert [list(flown) for flown in spread.flown] == [["pso"], ["pso"], agents]
    assert [failure.error.split(":")[0] for failure in spread.failures] == [
        "BrokenProcessPool",
        "RuntimeError",
    ]
    assert here.failures[0].part == "test_comparison:Origin n_users=13"


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on the loopback address, without dashboards."""
    (marks := tmp_path / "marks").mkdir()
    variables = os.environ | {"PYTHONPATH": str(Path(__file__).parent), "MARKS": str(marks), "PAUSE": "0.3"}
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        tmp_path / "at.json",
    ]
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path]
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", "dask", *role, *local], env=variables, stderr=subprocess.DEVNULL
        )
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        from distributed import Client

        with Client(scheduler_file=tmp_path / "at.json", timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            yield client.scheduler.address, processes[1:], marks
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_gives_the_same_though_a_worker_is_killed(cluster, tmp_path):
    address, workers, marks = cluster

    def kill_one_at_work():
        for _ in range(6000):
            if list(marks.glob(f"{workers[0].pid}-*")):
                return workers[0].kill()
            time.sleep(0.01)

    killer = threading.Thread(target=kill_one_at_work)
    killer.start()
    agents, options = ["test_comparison:Origin", "pso"], {"episodes": 2, "seed": range(6), "steps": 5}
    spread = compare(agents, scheduler=address, **options)
    killer.join()
    assert (
        workers[0].wait(5) == -signal.SIGKILL and len(list(marks.iterdir())) > 6
    )  # its part was flown again
    assert not spread.failures and untimed(spread) == untimed(compare(agents, **options))

    from dronecell_agents import train

    there, here = (
        train(tmp_path / str(bool(at)), timesteps=8000, steps=10, scheduler=at) for at in (address, None)
    )
    assert (
        [row["episode"] for row in there.runs.values()]
        == [row["episode"] for row in here.runs.values()]
        != []
    )


def test_the_papers_figures(tmp_path):
    files = reproduce_paper(tmp_path)
    assert all(file.stat().st_size > 300 for file in files)

    def rows(name):
        return list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))

    best = [float(row["alpha"]) for row in rows("figure2") if row["is_optimum"] == "True"]
    assert best == pytest.approx([0.37068, 0.91436, 1.40813, 3.87194], abs=2e-5)
    assert [row["kind"] for row in rows("figure3")] == ["user"] * 25 + ["drone"] * 4
    expected = [cell for cells in FIGURE_4.values() for cell in cells]
    for row, (mean, deviation) in zip(rows("figure4"), expected, strict=True):
        assert float(row["mean"]) == pytest.approx(mean, abs=3 * deviation / 10)
    urban = [float(row["mean"]) for row in rows("clustering") if row["environment"] == "urban"]
    assert urban == sorted(urban, reverse=True)
    with pytest.raises(FileExistsError):
        reproduce_paper(tmp_path)


def test_kept_parts_never_stand_in_for_another_agent(tmp_path):
    def final(name, **options):
        agents = {"mine": lambda env: make_agent(name, env)}
        return compare(agents, episodes=2, out=tmp_path, **options).agents["mine"]["final"]

    assert final("hover") < 1
    with pytest.raises(FileExistsError):
        final("optimal")
    assert final("optimal", force=True) == 1


def test_namesakes_memory_and_ones_own_bugs():
    class Counting:
        def predict(self, observation, state=None, episode_start=None):
            assert episode_start.tolist() == [state is None]
            return [0, 0, (state or 0) < 2], (state or 0) + 1

    class Broken:
        def predict(self, observation):
            return np.ones(2) + np.ones(3)

    comparison = compare(
        [lambda env: Counting(), lambda env: Broken()], episodes=2, vary={"n_users": np.arange(3, 4)}
    )
    assert json.loads(comparison.to_json())["cases"][0]["settings"] == {"n_users": 3}
    assert comparison.agents["<lambda>"]["distance"] == 100
    assert "FAILED <lambda> (2) n_users=3: RuntimeError: the agent raised ValueError at " + __file__ in str(
        comparison
    )


def test_a_sweep_over_the_clusters_width():
    cases = compare("hover", "DroneCellFleet-v0", episodes=1, steps=1, vary={"sigma": [5, 50]}).cases
    assert [(case.scenario.users.clusters, case.scenario.users.sigma) for case in cases] == [(6, 5), (6, 50)]
