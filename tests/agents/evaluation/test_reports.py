"""A result as figures, records and pages."""

import csv
import sys
import time

import gymnasium as gym
import numpy as np
import pytest
from matplotlib.figure import Figure

from dronecell_agents import compare, make_agent, run
from dronecell_env import flight_bound, waiting


def test_jains_index_is_that_of_the_steps_served():
    env = gym.make("DroneCellMoving-v0", steps=15)
    agent, (observation, _), served = make_agent("optimal", env), env.reset(seed=0), 0
    for _ in range(15):
        observation = env.step(agent.predict(observation)[0])[0]
        served = served + (env.unwrapped.links.rate > 0)
    found = compare("optimal", "DroneCellMoving-v0", steps=15, episodes=1).agents["optimal"]["jain"]
    assert found == pytest.approx(served.sum() ** 2 / len(served) / (served**2).sum())


def test_flight_is_the_share_of_the_bound_on_any_flight():
    result = compare(["hindsight", "hover"], "DroneCellMoving-v0", steps=8, episodes=1, flight_bound=True)
    env = gym.make("DroneCellMoving-v0", steps=8)
    env.reset(seed=0)
    assert result.flight_bounds == [
        [flight_bound(env.unwrapped.scenario, env.unwrapped.state, env.unwrapped.future())]
    ]
    best, worst = (result.agents[name] for name in ("hindsight", "hover"))
    assert worst["flight"] < 0.9 < best["flight"] <= 1 and best["episode"] < best["flight"]


def test_tables_say_who_sees_hidden_users():
    result = compare(["optimal", "explore", "hover"], "DroneCellSearch-v0", steps=2, episodes=1)
    assert [one["sees"] for one in result.agents.values()] == [
        "everything",
        "the known users",
        "the observation",
    ]
    assert "optimal sees everything" in result.to_markdown() and "hover †" not in result.to_markdown()


def test_a_comparison_in_a_notebook_is_a_short_table_whose_names_stay_text():
    result = compare({"<script>&": "hover"}, episodes=200, steps=2)
    page = result._repr_html_()
    assert "<td>&lt;script&gt;&amp;</td>" in page and "<script>" not in page
    assert len(page) < 5000 and len(repr(result)) < 3000


def test_a_sweep_over_a_number_is_drawn_against_it(tmp_path):
    result = compare(["optimal", "hover"], episodes=3, steps=5, vary={"n_users": [20, 5, 10]})
    drawn = result.plot(tmp_path / "sweep.pdf")
    assert isinstance(drawn, Figure) and (tmp_path / "sweep.pdf").read_bytes().startswith(b"%PDF")
    first, second = drawn.axes[0].lines
    by_users = {
        case.settings["n_users"]: one["agents"]["optimal"]["final"]
        for case, one in zip(result.cases, result.summaries, strict=True)
    }
    assert first.get_xydata().tolist() == [[users, by_users[users]] for users in (5, 10, 20)]
    assert first.get_linestyle() != second.get_linestyle() and len(drawn.axes[0].collections) == 2
    assert [row["n_users"] for row in result.records()] == [20] * 6 + [5] * 6 + [10] * 6


def test_the_steps_add_up_to_the_runs_scores():
    flights = run("kmeans", "DroneCellFleet-v0", steps=9)
    rows = flights.records()
    assert [(row["step"], row["drone"]) for row in rows] == list(np.ndindex(10, 3))
    flown, result = rows[3::3], flights["kmeans"]
    assert sum(row["reward"] for row in flown) == pytest.approx(result["return"])
    assert sum(row["revenue"] for row in flown) / sum(row["optimum"] for row in flown) == pytest.approx(
        result["episode"]
    )
    assert [[row[axis] for axis in ("x", "y", "altitude")] for row in rows[-3:]] == result["position"]


def test_run_writes_its_plot_and_its_steps_and_overwrites_neither(cli, tmp_path):
    arguments = ["run", "optimal", "hover", "--steps", 4, "--plot", "flight.svg", "--steps-out", "steps.csv"]
    assert cli(*arguments)[0] == 0 and "<svg" in (tmp_path / "flight.svg").read_text()
    rows = list(csv.DictReader((tmp_path / "steps.csv").read_text().splitlines()))
    assert [row["agent"] for row in rows] == ["optimal"] * 5 + ["hover"] * 5
    status, _, errors = cli(*arguments)
    assert status == 2 and "--force" in errors


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_is_told_what_takes_long(terminal, monkeypatch, capsys):
    monkeypatch.setattr(waiting, "_FIRST_NOTICE", 0.01)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    with waiting.doing("solving"), waiting.doing("a part of that"):
        time.sleep(0.5)
    out, errors = capsys.readouterr()
    assert not out and errors.startswith("solving (") == terminal and "part" not in errors
