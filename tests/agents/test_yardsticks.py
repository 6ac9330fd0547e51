"""Planners, scores and commands under one's own parts: every result says what it is a share of."""

import json

import gymnasium as gym
import numpy as np
import parts
import pytest
from age_of_information import Age, Freshness, Recharging
from bits_per_joule import BitsPerJoule
from fading_and_failure import Fading
from hills import Hills
from worst_rate import WorstRate

from dronecell_agents import OptimumInfo, compare, run, train
from dronecell_agents.registry import AGENTS

QUICK = {"users": "clustered", "n_users": 8, "steps": 4, "speed": 300, "climb_rate": 100}
WORST = QUICK | {"objective": WorstRate(), "max_path_loss": 125}


@pytest.mark.parametrize(
    ("settings", "yardstick", "words"),
    [
        ({}, "optimum", "shares of the proved optimum"),
        ({"path_loss": Hills()}, "optimum", "shares of the proved optimum"),
        ({"processes": [parts.Limits()]}, "optimum", "shares of the proved optimum"),
        ({"objective": parts.LogRate()}, "bound", "shares of a proved upper bound"),
        ({"objective": BitsPerJoule()}, "best found", "shares of the best found"),
        ({"path_loss": parts.Unbounded()}, "best found", "shares of the best found"),
        ({"objective": parts.Count(), "n_drones": 2}, "best found", "shares of the best found"),
    ],
)
def test_optimal_reaches_the_yardstick_that_is_named(settings, yardstick, words):
    result = compare(["optimal"], episodes=2, **QUICK | settings)
    figures, flight = result.agents["optimal"], run("optimal", **QUICK | settings)["optimal"]
    assert (
        figures["yardstick"] == flight["yardstick"] == json.loads(result.to_json())["yardstick"] == yardstick
    )
    assert figures["against_bound"] == (yardstick == "bound") and words in result.to_markdown()
    assert figures["final"] == pytest.approx(1, abs=0.011) and flight["final"] == pytest.approx(1, abs=0.011)
    assert yardstick in result.plot().axes[0].get_xlabel()


def test_under_fading_each_step_is_held_to_its_own_columns():
    figures = compare(
        ["optimal", "mean-model"], episodes=2, processes=[Fading(sigma=8, memory=0)], **QUICK
    ).agents
    assert figures["optimal"]["episode"] == 1 > figures["mean-model"]["episode"]


@pytest.mark.parametrize(
    ("settings", "yardstick", "words"),
    [
        ({"objective": Freshness(), "processes": [Age(), Recharging()]}, None, "There is no yardstick"),
        ({"objective": parts.WorstLoss()}, "bound", "There are no shares"),
    ],
)
def test_without_shares_agents_are_ranked_by_return(settings, yardstick, words, tmp_path):
    result = compare(["hover", "optimal"], episodes=2, out=tmp_path, **QUICK | settings)
    stored, table = json.loads((tmp_path / "results.json").read_text()), result.tables()[0]
    assert stored["yardstick"] == yardstick and "NaN" not in result.to_json()
    assert all(one["final"] is one["episode"] is None for one in stored["agents"].values())
    assert table.header[1] == "return" and [row[0] for row in table.rows] == ["optimal †", "hover"]
    assert words in result.to_markdown() and "final" not in result.to_markdown()
    assert compare(["hover", "optimal"], episodes=2, out=tmp_path, **QUICK | settings).reused == 2
    flight = run("hover", **QUICK | settings)
    assert flight["hover"]["final"] is flight.records()[-1]["score"] is None


def test_a_share_of_the_best_found_may_pass_one(monkeypatch):
    monkeypatch.setattr(
        "dronecell_env.solvers.choosing.best_found", lambda problem, starts, *_, **__: starts[0]
    )
    assert compare(["pso"], episodes=2, objective=BitsPerJoule(), **QUICK).agents["pso"]["final"] > 1


def halved(**settings):
    return gym.wrappers.TransformReward(gym.make("DroneCell-v0", **settings), lambda reward: reward / 2)


def test_with_a_reward_wrapper_the_return_leads_and_the_shares_are_explained(tmp_path):
    note = "Shares are of the scenario's objective (worst rate), not of the wrapper's reward."
    result = compare(["optimal", "hover"], halved, episodes=2, **WORST)
    assert result.tables()[0].header[1:4] == ["return", "final", "episode"]
    assert note in result.to_markdown() and json.loads(result.to_json())["notes"] == [note]
    figure = result.plot()
    assert "return" in figure.axes[0].get_xlabel() and figure.get_supxlabel() == note
    flights = run("hover", halved, **WORST)
    assert flights.plot().get_suptitle() == flights["hover"]["note"] == note


@pytest.mark.parametrize("agent", ["grid", "pso", "kmeans"])
def test_planners_follow_the_objective(agent):
    own = compare([agent, "mean-model"], episodes=3, objective=BitsPerJoule(), **QUICK).agents
    assert own[agent]["final"] > 1.15 * own["mean-model"]["final"]


@pytest.mark.parametrize("agent", sorted(AGENTS.keys() - {"minlp", "sca", "tsp", "circle"}))
def test_every_agent_flies_own_parts(agent):
    for settings in (
        WORST | {"n_drones": 2, "mobility": "groups"},
        QUICK | {"path_loss": Hills(), "n_drones": 2, "sensing": 104, "processes": [parts.Blinking()]},
    ):
        settings |= {
            "steps": 3,
            "n_users": 4,
            "speed": 100,
            "processes": [*settings.get("processes", ()), Age()],
        }
        result = compare([agent], episodes=1, **settings)
        assert not result.failures and result.agents[agent]["steps"] == 3


def test_processes_give_what_one_does():
    settings = WORST | {"processes": [Fading()], "episodes": 2}
    here, there = (compare(["pso"], jobs=jobs, **settings).agents["pso"] for jobs in (1, 2))
    assert here["episode"] == there["episode"] > 0


def test_optimum_info_names_its_yardstick():
    info = OptimumInfo(gym.make("DroneCell-v0", processes=[Age()])).reset(seed=0)[1]
    assert info["yardstick"] is None and np.isnan(info["regret"])


@pytest.mark.parametrize("observation", ["users", "layers"])
def test_a_run_is_trained_resumed_and_flown_with_or_without_its_parts(observation, tmp_path):
    settings = QUICK | {"objective": Freshness(), "processes": [Age()], "observation": observation}
    kept = train(
        tmp_path, timesteps=16, hyperparameters={"n_envs": 2, "n_steps": 4, "batch_size": 8}, **settings
    )
    assert (
        not kept.failures and kept.runs[tmp_path]["return"] > 0 and not train(tmp_path, resume=True).failures
    )
    assert not compare([tmp_path], episodes=1, **settings).failures
    (failure,) = compare([tmp_path], episodes=1, **QUICK | {"observation": observation}).failures
    assert "does not fit" in failure.error


def test_the_commands_take_parts_by_name(cli, tmp_path):
    np.savetxt(tmp_path / "users.csv", [(0, 0), (900, 0), (0, 700)], delimiter=",")
    worst = ("--objective", "worst_rate:WorstRate", "--max-path-loss", 125)
    assert "worst rate" in (said := cli("solve", "users.csv", *worst)[1]) and "proved optimal" in said
    found = json.loads(
        cli("solve", "users.csv", "--path-loss", "parts:Unbounded", "--json", "--out", "a.geojson")[1]
    )
    assert (found["optimal"], found["bound"], found["yardstick"]) == (False, None, "best found")
    assert len(json.loads((tmp_path / "a.geojson").read_text())["features"]) == 2
    fading = (
        "--processes",
        "fading_and_failure:Fading sigma=9",
        "--processes",
        "parts:Limits,parts:Blinking",
    )
    flown = json.loads(cli("run", "hover", "--steps", 3, *worst, *fading, "--json")[1])
    processes = [Fading(sigma=9), parts.Limits(), parts.Blinking()]
    assert (
        flown
        == {"agent": "hover"}
        | run("hover", steps=3, objective=WorstRate(), max_path_loss=125, processes=processes)["hover"]
    )
    assert (
        "no optimum to compare with; return"
        in cli("run", "hover", "--steps", 2, "--processes", "age_of_information:Age")[1]
    )


@pytest.mark.parametrize("agent", ["sca", "tsp", "circle"])
def test_a_flight_is_planned_for_own_parts_unless_the_drones_change_the_future(agent):
    settings = WORST | {"n_drones": 2, "mobility": "groups", "steps": 3, "n_users": 4}
    assert not compare([agent], episodes=1, **settings).failures
    (failure,) = compare([agent], episodes=1, **settings | {"processes": [Age()]}).failures
    assert "can change what a step may earn" in failure.error
