"""A folder of seeds as one agent: its statistics, tables and curves."""

import csv
import json
import shutil

import numpy as np
import pytest
from scipy.stats import mannwhitneyu

from dronecell_agents import compare, plot_learning, train
from dronecell_agents.evaluation.scores import Episode, TrainingRun
from dronecell_agents.evaluation.statistics import summarise

SMALL = {"steps": 4, "timesteps": 200, "hyperparameters": {"n_envs": 8, "n_steps": 16}}


def flown(scores):
    """Episodes with these scores (runs, episodes)."""
    return [
        Episode(seed, 1, score, 1, score, 1, False, None, 0, 0, 0, score, run=TrainingRun(str(run), 1))
        for run, row in enumerate(scores)
        for seed, score in enumerate(row)
    ]


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    train(folder / "a2c", algorithm="a2c", seed=[0, 1, 10], **SMALL)
    train(folder / "sweep", algorithm="a2c", seed=[0, 1], vary={"n_users": [30, 50]}, **SMALL)
    return folder


def test_the_statistics_are_those_of_a_plain_computation():
    rng = np.random.default_rng(5)
    luck = rng.normal(0, 0.1, 30)
    one, other = (
        rng.normal(mean, 0.05, (runs, 1)) + luck + rng.normal(0, 0.1, (runs, 30))
        for mean, runs in ((0.5, 8), (0.53, 12))
    )
    summary = summarise({"one": flown(one), "other": flown(other)})

    def figures(one, other):
        one, other = one.mean(axis=1), other.mean(axis=1)
        wins = mannwhitneyu(other, one, method="asymptotic").statistic / (8 * 12)
        return one.mean(), np.sort(one)[2:6].mean(), other.mean() - one.mean(), wins

    resampled = []
    for _ in range(2000):
        episodes = rng.integers(30, size=30)
        resampled.append(
            figures(*(runs[rng.integers(len(runs), size=len(runs))][:, episodes] for runs in (one, other)))
        )
    agent, pair = summary["agents"]["one"], summary["differences"][0]
    ours = [(agent, "final"), (agent, "final_iqm"), (pair, "final"), (pair, "final_probability")]
    intervals = np.percentile(resampled, [2.5, 97.5], axis=0).T
    for (found, name), value, interval in zip(ours, figures(one, other), intervals, strict=True):
        assert found[name] == pytest.approx(value)
        assert found[f"{name}_interval"] == pytest.approx(interval, abs=0.06 * np.ptp(interval))
    assert agent["too_few_runs"] and not summary["agents"]["other"]["too_few_runs"]


def test_the_interval_widens_with_the_spread_of_the_seeds():
    scores = np.array([0.969, 0.96, 0.95, 0.9, 0.753])[:, None] + np.linspace(-0.02, 0.02, 50)
    low, high = summarise({"a2c": flown(scores)})["agents"]["a2c"]["final_interval"]
    assert low < 0.84 and 0.95 < high < 0.97


def test_a_tie_counts_half():
    pair = summarise({"one": flown([[0.5], [0.7]]), "other": flown([[0.5], [0.9]])})["differences"][0]
    assert pair["final_probability"] == (0.5 + 0 + 1 + 1) / 4


def test_a_folder_of_seeds_is_one_row(runs, tmp_path):
    folders = [runs / "a2c" / f"seed={seed}" for seed in (0, 1, 10)]
    one_by_one = compare(folders, episodes=5, steps=4)
    together = compare(
        {"optimal": "optimal", "a2c": runs / "a2c"}, episodes=5, steps=4, out=tmp_path, flight_bound=True
    )
    agent = json.loads(together.to_json())["agents"]["a2c"]
    finals = [figures["final"] for figures in one_by_one.agents.values()]
    assert [run["final"] for run in agent["runs"]] == finals and agent["final"] == pytest.approx(
        np.mean(finals)
    )
    assert [(run["folder"], run["trained_timesteps"]) for run in agent["runs"]] == [
        (str(one), 256) for one in folders
    ]
    assert "Too few runs" in str(together) and "final IQM" in str(together)
    assert "says nothing of other seeds" in str(one_by_one) and "IQM" not in str(one_by_one)
    rows = list(csv.DictReader((tmp_path / "episodes.csv").open()))
    assert [row["run"] for row in rows] == [name for name in ["", *map(str, folders)] for _ in range(5)]
    again = compare(
        {"optimal": "optimal", "a2c": runs / "a2c"}, episodes=5, steps=4, out=tmp_path, flight_bound=True
    )
    assert again.reused == 4 and again.agents == together.agents


def test_runs_with_other_settings_are_never_pooled(runs):
    agents = compare({"s": runs / "sweep"}, episodes=2, steps=4).agents
    assert {name: len(agent["runs"]) for name, agent in agents.items()} == {
        "s/n_users=30": 2,
        "s/n_users=50": 2,
    }


def test_a_folder_and_one_of_its_seeds_can_be_listed_together(runs):
    agents = compare([runs / "a2c", runs / "a2c/seed=1"], episodes=2, steps=4).agents
    assert [len(agent["runs"]) for agent in agents.values()] == [3, 1]


def test_a_seed_without_a_model_fails_its_row(runs, tmp_path):
    folder = shutil.copytree(runs / "a2c", tmp_path / "a2c")
    for name in ("agent.npz", "model.zip", "progress.csv"):
        (folder / "seed=1" / name).unlink()
    result = compare(["hover", folder], episodes=2, steps=4)
    assert list(result.agents) == ["hover"] and "seed=1" in result.failures[0].part


def test_a_curve_is_the_mean_of_its_seeds_within_their_band(runs, tmp_path):
    axes = plot_learning({"A2C": runs / "a2c", "s": runs / "sweep"}, tmp_path / "curves.pdf").axes[0]
    tables = [csv.DictReader(file.open()) for file in (runs / "a2c").glob("*/progress.csv")]
    finals = np.array([[float(row["final"]) for row in table] for table in tables])
    assert [line.get_label() for line in axes.lines] == [
        "A2C (3 runs)",
        "s/n_users=30 (2 runs)",
        "s/n_users=50 (2 runs)",
    ]
    assert axes.lines[0].get_xydata() == pytest.approx(np.column_stack([[0, 128, 256], finals.mean(axis=0)]))
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == pytest.approx((finals.min(), finals.max()))
    assert axes.xaxis.get_major_formatter()(5000) == "5,000" and (tmp_path / "curves.pdf").exists()
    with pytest.raises(ValueError, match="holds no run"):
        plot_learning(tmp_path)


def test_the_command_prints_one_table_and_the_rest_on_request(cli, runs, tmp_path):
    brief = cli("compare", "optimal", "hover", "--episodes", 2)[1]
    assert brief.count(" agent ") == 1 and "jain" not in brief and "final is the score at" in brief
    full = cli("compare", "optimal", "hover", "--episodes", 2, "--details")[1]
    assert full.count(" agent ") == 3 and "jain is Jain's index" in full
    assert cli("compare", "hover", runs / "a2c", "--episodes", 2, "--curves", "curves.png")[0] == 0
    assert (tmp_path / "curves.png").exists()
    assert "holds several runs" in cli("run", runs / "a2c")[2]
