import csv
import functools
import json
import shutil
from dataclasses import asdict, replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import reference
from helpers import FIGURE_4
from scipy import stats

from dronecell_agents import compare, make_agent, reproduce_paper
from dronecell_agents.evaluation.flights import Flight
from dronecell_agents.sources import EnvSource
from dronecell_env import Crowd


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
    assert result["return"] == pytest.approx(covered.sum() / 10 / 3)
    assert (result["steps"], result["against_bound"]) == (12, False) and result["decision_seconds"] > 0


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
    grids, centroids = (np.array([e.total_reward for e in flown]) for flown in comparison.flown[0].values())
    difference = comparison.summaries[0]["differences"][0]
    for figures, returns in ((comparison.agents["grid"], grids), (difference, centroids - grids)):
        expected = stats.bootstrap((returns,), np.mean, method="percentile", rng=0).confidence_interval
        assert figures["return"] == pytest.approx(returns.mean())
        assert figures["return_interval"] == pytest.approx(expected, abs=0.01)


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


def test_finished_parts_are_kept_and_other_results_are_not_overwritten(tmp_path, caplog):
    out, options = tmp_path / "out", {"episodes": 60, "steps": 2}
    first = compare(["pso"], out=out, **options)
    assert first.reused == 0 and not caplog.text
    more = compare(["pso", "hover"], out=out, **options)
    assert more.flown[0]["pso"] == first.flown[0]["pso"]  # even the times
    assert json.loads(more.to_json())["reused"] == 2
    assert f"reused 2 of 4 parts from {out}; to fly them all again, pass --force" in caplog.text
    with pytest.raises(FileExistsError, match="--force"):
        compare(["hover"], out=out, **options)
    assert "pso" in (out / "results.md").read_text()
    forced = compare(["hover"], out=out, force=True, **options)
    assert list(forced.agents) == ["hover"] and forced.reused == 0


class Adapter:
    """Flies as a file says, which the key of its parts knows nothing of."""

    def __init__(self, env):
        self.env, self.plan = env, json.loads(Path("plan.json").read_text())

    def predict(self, observation):
        return np.array(self.plan[self.env.unwrapped.state.seed >= 50], float), None


@pytest.mark.parametrize("plan", [[[0, 0, 0], [0, 0, 0]], [[0.01, 0, 0], [-0.01, 0, 0]]])
def test_parts_of_an_agent_that_now_flies_otherwise_are_set_aside(tmp_path, monkeypatch, caplog, plan):
    """The second plan differs only in the second part, and only by its direction."""
    monkeypatch.chdir(tmp_path)
    options = {"episodes": 52, "steps": 2, "max_path_loss": 50}
    Path("plan.json").write_text("[[0.01, 0, 0], [0.01, 0, 0]]")
    compare([Adapter, "hover"], out="out", **options)
    before = Path("out/results.json").read_text()
    Path("plan.json").write_text(json.dumps(plan))
    again = compare([Adapter, "hover"], out="out", **options)
    fresh = compare([Adapter], **options).flown[0]["Adapter"]
    assert [e.last_position for e in again.flown[0]["Adapter"]] == [e.last_position for e in fresh]
    assert again.reused == 2 and "episodes of Adapter no longer come out as they did" in caplog.text
    assert Path("out/replaced/1/results.json").read_text() == before
    assert len(list(Path("out/replaced/1/parts").iterdir())) == 2
    Path("plan.json").unlink()  # an agent that cannot be checked is not trusted, and its parts stay
    broken = compare([Adapter, "hover"], out="out", **options)
    assert (
        list(broken.agents) == ["hover"] and broken.failures and len(list(Path("out/parts").iterdir())) == 5
    )


def test_parts_of_format_1_give_no_return_and_say_how_to_get_it(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[2] / "released/comparison-1", tmp_path / "out")
    old = compare(["optimal", "pso", "hover"], episodes=3, steps=8, out=folder)
    assert [agent["return"] is None for agent in old.agents.values()] == [True, True, False]
    stored = json.loads((folder / "results.json").read_text())
    assert stored["format"] == 4 and "--force" in stored["notes"][0] and "--force" in old.to_markdown()
    assert stored["differences"][1]["return_interval"] is None and "NaN" not in old.to_json()
    assert compare(["optimal"], episodes=3, steps=8, out=folder, force=True).agents["optimal"]["return"] > 0


def test_steps_to_90_is_the_first_step_near_the_optimum():
    options = {"n_users": 12, "steps": 7}
    result = compare(["optimal"], episodes=25, **options).agents["optimal"]
    env, arrivals, ends = gym.make("DroneCell-v0", **options).unwrapped, [], []
    for seed in range(25):
        agent, (observation, info) = make_agent("optimal", env), env.reset(seed=seed)
        covered, best = [info["covered"]], reference.best_revenue(env.state.users, np.ones(12), env.scenario)
        for _ in range(7):
            observation, *_, info = env.step(agent.predict(observation)[0])
            covered.append(info["covered"])
        arrivals += [step for step, count in enumerate(covered) if count >= 0.9 * best][:1]
        ends.append(covered[-1] == best)
    assert 0 < len(arrivals) < 25 and len(set(arrivals)) > 1
    assert (result["reached_90"], result["at_optimum"]) == (len(arrivals) / 25, np.mean(ends))
    assert result["steps_to_90"] == pytest.approx(np.mean(arrivals))


@pytest.mark.parametrize(("weight", "arrival"), [(9, 0), (8.9, None)])
def test_90_percent_is_the_threshold(weight, arrival):
    def make():
        env = gym.make("DroneCell-v0", users=Crowd([(0, 0), (500, 0)], [weight, 10 - weight]), steps=2)
        env.reset = functools.partial(env.reset, options={"drone": (0, 0, 100)})
        return env

    assert compare("hover", make, episodes=1).agents["hover"]["steps_to_90"] == arrival


def sums(episode):
    return asdict(replace(episode, decision_seconds=0, last_position=None))


@pytest.mark.parametrize("wrapped", [False, True])
def test_episodes_score_side_by_side_as_they_do_alone(wrapped):
    """Batteries end them at different steps, and the users move."""

    def make():
        env = gym.make("DroneCellMoving-v0", battery=30_000, n_users=12, energy_weight=0.1)
        return gym.wrappers.TransformReward(env, lambda reward: reward - 1) if wrapped else env

    source = EnvSource.of(make)
    alone = compare("centroid", make, episodes=6).flown[0]["centroid"]
    batch, optima = source.make_batch(6), {}
    assert len({episode.steps for episode in alone}) > 1
    for _ in range(2):  # the second time, the optima are remembered
        together = Flight(make_agent("centroid", batch), batch, range(6), optima).fly()
        for one, other in zip(alone, together, strict=True):
            assert other.last_position == one.last_position and sums(other) == pytest.approx(sums(one))


def test_sums_do_not_depend_on_how_many_steps_are_gathered(monkeypatch):
    def flown():
        batch = gym.make_vec("DroneCellMoving-v0", 6, battery=30_000, n_users=12)
        episodes = Flight(make_agent("centroid", batch), batch, range(6), {}).fly()
        episodes += compare("pso", episodes=2).flown[0]["pso"]
        return [sums(episode) for episode in episodes]

    whole = flown()
    monkeypatch.setattr("dronecell_agents.evaluation.scores._STEPS_PER_SUM", 2)
    assert flown() == [pytest.approx(episode) for episode in whole]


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


def test_covering_everybody_scores_exactly_1_whatever_the_rounding():
    rng = np.random.default_rng(0)
    for _ in range(8):
        crowd = Crowd(rng.uniform(0, 50, (30, 2)), rng.random(30))
        figures = compare("hover", users=crowd, episodes=1, steps=2).agents["hover"]
        assert (figures["final"], figures["episode"], figures["at_optimum"]) == (1, 1, 1)


def test_a_fleets_distance_and_energy_are_those_of_all_its_drones():
    class Climbing:
        def __init__(self, env):
            self.drones = env.unwrapped.scenario.n_drones

        def predict(self, observation):
            return [0, 0, 1] * self.drones, None

    summaries = compare(Climbing, episodes=1, steps=2, vary={"n_drones": [1, 3]}).summaries
    figures = [summary["agents"]["Climbing"] for summary in summaries]
    assert [one["distance"] for one in figures] == [100, 300]
    assert figures[1]["energy"] == pytest.approx(3 * figures[0]["energy"])


@pytest.mark.parametrize("setting", ["path_loss", "mobility"])
def test_parts_belong_to_the_file_of_ones_own_function(tmp_path, monkeypatch, setting):
    monkeypatch.chdir(tmp_path)
    module = tmp_path / f"own_{setting}.py"
    module.write_text(
        "def path_loss(h, r):\n    return 40 + (h + r) / 10\n"
        "def mobility(rng, users, scenario):\n    return users[None].repeat(scenario.steps, 0)\n"
    )
    options = {"episodes": 1, "steps": 2, "out": "out", setting: f"{module.stem}:{setting}"}
    assert [compare("hover", **options).reused for _ in range(2)] == [0, 1]
    module.write_text(module.read_text() + "# edited\n")
    with pytest.raises(FileExistsError):
        compare("hover", **options)


def test_a_batch_says_when_no_user_can_be_reached(caplog):
    def far_away(rng, scenario):
        return rng.uniform(50_000, 51_000, (scenario.n_users, 2))

    result = compare("hover", users=far_away, area=((0, 123), (0, 123)), episodes=3, steps=2)
    assert not result.failures and "no user can be reached" in caplog.text
